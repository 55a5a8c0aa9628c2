"""The time at which one edge passes one level, and how well that is known."""

import math
from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.shape.levels import SIGMAS, Levels
from harness.analysis.shape.smoothing import median_of_five, moving_mean
from harness.analysis.shape.transitions import Transitions
from instruments.waveform import Floats, Waveform

# The fit takes the samples within this share of the swing on each side of the level; a fast edge needs more.
_BANDS = (0.06, 0.08)
_FIT_SIGMAS = 2.7
_MOST_FITTED = 2000


@dataclass(frozen=True)
class Edge:
    time: float
    level: float
    noise: float = 0.0  # expanded; adds in quadrature
    bound: float = 0.0  # a worst case; adds as it is
    fault: str | None = None  # what is wrong with the shape of the edge
    reached: bool = True  # if not, `time` is when the signal came closest
    doubt: str | None = None  # why the record does not show where it is


def time_between(start: Edge, end: Edge, timebase: float) -> tuple[float, float]:
    """The interval, negative in the wrong order, and its uncertainty."""
    seconds = end.time - start.time
    return seconds, math.hypot(start.noise, end.noise) + start.bound + end.bound + timebase * abs(seconds)


def across_the_seam(edge: Edge, wave: Waveform) -> Edge:
    """With the error of the joining, if its waveform was moved onto another instrument's time axis."""
    errors = (error + drift * abs(edge.time - time) for time, error, drift in wave.seam)
    return replace(edge, bound=edge.bound + min(errors, default=0.0))


def logic_crossing(wave: Waveform, levels: Levels, found: Transitions, n: int, fraction: float) -> Edge:
    """Where transition `n` passes a fraction of the swing."""
    before, after, level = int(found.before[n]), int(found.after[n]), levels.at(fraction)
    if wave.held:
        return Edge(float(wave.time_at(after)), level, bound=wave.interval / 2)
    reach = 12 * (after - before) + 8
    first = max(before - reach, (int(found.after[n - 1]) + before + 1) // 2 if n else 0)
    last = (after + int(found.before[n + 1])) // 2 if n + 1 < len(found) else len(wave) - 1
    error = (1 - fraction) * levels.low.error + fraction * levels.high.error
    rising = bool(found.rising[n])
    # Beside a pulse of a sample or two, there is nothing to fit, and the smoothing would take the pulse away.
    narrow = before - first < 3 or last - after < 3
    stop = min(after + reach, last) + 1
    edge = None if narrow else crossing(wave, levels, first, stop, rising, level, error, levels.swing)
    if edge:
        return edge
    early, late = (float(wave.time_at(end)) for end in (before, after))
    share = min(max(fraction if rising else 1 - fraction, 0.0), 1.0)
    bound = max(share, 1 - share) * (late - early) + wave.interval * wave.peak_detect
    return Edge(early + share * (late - early), level, bound=bound)


def crossing(
    wave: Waveform,
    levels: Levels,
    first: int,
    stop: int,
    rising: bool,
    level: float,
    error: float,
    swing: float,
) -> Edge | None:
    """Where the one edge in `first:stop` passes `level`, which is itself known to within `error`."""
    sign = 1.0 if rising else -1.0
    raw = sign * (wave.values(first, stop) - level)  # now always a rise through zero
    steady = median_of_five(raw) if len(raw) > 8 else raw
    noise = max(levels.noise, levels.step / math.sqrt(12))
    raw = np.where(np.abs(raw - steady) > 5 * noise, steady, raw)
    if not raw.min() < 0 <= raw.max():
        return None
    for band in _BANDS:
        low, high = _passage(raw, -band * swing), _passage(raw, band * swing)
        if high - low >= 12:
            break
    if high - low >= 6:
        at, spread = _fitted(raw[low:high], noise, error)
        at, resolved = at + low, True
    else:
        at, spread = _bracketed(raw, SIGMAS * noise + error)
        resolved = False
    ends = wave.time_at(np.clip(first + at + np.array([-spread, 0, spread]), 0, len(wave) - 1))
    seconds = float(np.max(np.diff(ends)))
    # A fit cannot place an edge more finely than a small part of one sample.
    noise_part, bound = (seconds, 0.1 * wave.interval) if resolved else (0.0, seconds)
    return Edge(float(ends[1]), level, noise_part, bound + wave.interval * wave.peak_detect)


def _passage(values: Floats, level: float) -> int:
    """The index that best parts the samples below a level from those above it."""
    return int(np.argmin(np.cumsum(np.append(0, np.where(values < level, -1, 1)))))


def _bracketed(values: Floats, doubt: float) -> tuple[float, float]:
    """A fast edge lies somewhere between the last sample surely below and the first surely above."""
    after = min(max(_passage(values, 0), 1), len(values) - 1)
    rise = values[after] - values[after - 1]
    at = after - 1 + (float(np.clip(-values[after - 1] / rise, 0, 1)) if rise > 0 else 0.5)
    below, above = np.flatnonzero(values[:after] < -doubt), np.flatnonzero(values[after:] > doubt)
    earliest = below[-1] if len(below) else 0
    latest = after + above[0] if len(above) else len(values) - 1
    return at, float(max(at - earliest, latest - at))


def _fitted(values: Floats, noise: float, error: float) -> tuple[float, float]:
    """A slow edge lies where a curve through the samples cannot be told from the level.

    On a shelf or a flat tail that stretch is long, and so the uncertainty is.
    """
    block = -(-len(values) // _MOST_FITTED)
    means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    count = len(means)
    terms = 4 if count >= 60 else 3 if count >= 14 else 2
    design = np.vander(np.linspace(-1, 1, count), terms)
    inverse = np.linalg.inv(design.T @ design)
    weights = inverse @ design.T @ means
    residual = means - design @ weights
    # A few residuals are a poor guide to the noise: only what they show beyond their own scatter counts.
    seen = math.sqrt(float(residual @ residual) / (count - terms)) * (1 - 1.5 / math.sqrt(count - terms + 2))
    scatter = max(noise / math.sqrt(block), seen)
    width = max(count // 6, 1)
    white = noise / math.sqrt(width * block)
    misfit = max(float(np.abs(moving_mean(residual, width)).max()) - SIGMAS * white, 0.0)
    grid = np.linspace(-1, 1, 1001)
    basis = np.vander(grid, terms)
    curve = basis @ weights
    doubt = (
        np.hypot(_FIT_SIGMAS * scatter * np.sqrt(np.einsum("ij,jk,ik->i", basis, inverse, basis)), error)
        + misfit
    )
    best = min(_passage(curve, 0), len(grid) - 1)
    unsure = np.append(np.flatnonzero(np.abs(curve) <= doubt), best)
    samples_a_point = (count - 1) * block / (len(grid) - 1)
    spread = max(best - unsure.min(), unsure.max() - best) + 1
    return best * samples_a_point + (block - 1) / 2, float(spread * samples_a_point)
