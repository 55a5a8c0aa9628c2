"""The lowest and the highest that a signal gets in some stretches of a record, allowing for noise and pick-up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.analysis.shape.levels import Levels
from harness.analysis.shape.smoothing import block_means, moving_mean
from harness.reading import Reading, Trace
from instruments.units import show
from instruments.waveform import Floats, Waveform

Stretches = NDArray[np.int64]  # a row for each: its first sample, and the one after its last
_PIECE = 200_000  # samples
_AVERAGED = 1e-3  # seconds. Anything briefer counts only where it stands clear of the noise


@dataclass(frozen=True)
class _Peak:
    """The true peak lies between `least` and `most`."""

    least: float
    most: float
    index: int
    brief: bool = False  # `most` comes from samples that may be pick-up


def extremes(
    wave: Waveform, levels: Levels, stretches: Stretches, shortest: float, high: bool = True
) -> tuple[Reading, Reading] | None:
    """The lowest and the highest, in stretches in which the signal should be `high`, or else low.

    An excursion of under `shortest` seconds is set aside. Where the samples cannot show how long one lasted,
    the uncertainty spans both answers. None if the stretches are too short to tell anything.
    """
    stretches = stretches[stretches[:, 1] > stretches[:, 0]]
    lengths = stretches[:, 1] - stretches[:, 0]
    # So many samples in a row may last `shortest`, and so many surely do.
    may = 1 if wave.peak_detect else max(math.floor(shortest / wave.interval + 1e-3), 1)
    must = math.ceil(shortest / wave.interval - 1e-3) + 1
    if lengths.sum() < must:
        return None
    parts = [wave.samples[first:stop] for first, stop in stretches.tolist()]
    # A sample at the usual level parts each from the next, or spikes at their ends would add up to a longer one.
    code = (levels.high.value if high else levels.low.value) - wave.shift
    usual = np.array([code / wave.scale]).astype(wave.samples.dtype)
    samples = (
        parts[0] if len(parts) == 1 else np.concatenate([each for part in parts for each in (part, usual)])
    )
    means, size = block_means(samples)
    noise, ends = max(levels.noise, levels.step / 3) / wave.scale, np.cumsum(lengths + 1)
    found = []
    for sign, word in ((-1, "lowest"), (1, "highest")):
        peak = _peak(
            samples, sign, sign * means, size, noise, may, must, max(_AVERAGED / wave.interval, 8 * must)
        )
        n = int(np.searchsorted(ends, peak.index, "right"))
        time = float(wave.time_at(stretches[n, 1] - (ends[n] - 1 - peak.index)))
        found.append(_reading(wave, levels, peak, sign, word, time))
    return found[0], found[1]


def everywhere(wave: Waveform) -> Stretches:
    return np.array([[0, len(wave)]])


def _peak(
    samples: NDArray[Any],
    sign: int,
    means: Floats,
    size: int,
    noise: float,
    may: int,
    must: int,
    usual: float,
) -> _Peak:
    """In the converter's codes, turned by `sign` so that the peak is a maximum."""
    sigmas = math.sqrt(2 * math.log(max(len(samples), 2))) + 0.7  # that noise alone may reach in this many

    def of_means(means: Floats) -> tuple[_Peak, float]:
        peak, level, width = None, 0.0, min(max(round(usual / size), 1), len(means))
        while peak is None or width * size >= max(may, 2):
            smooth, scatter = moving_mean(means, width), noise / math.sqrt(width * size)
            at = int(np.argmax(smooth))
            top, index = float(smooth[at]), (2 * at + width) * size // 2
            if peak is None:
                peak, level = _Peak(top - sigmas * scatter, top + scatter, index), top
            elif (least := top - sigmas * scatter) > level:
                least = least if width * size >= must else peak.least
                peak = _Peak(max(peak.least, least), max(peak.most, top + 2 * scatter), index)
            width //= 4
        return peak, level

    peak, level = of_means(means)
    furthest = sign * float(samples.max() if sign > 0 else samples.min())
    if furthest - sigmas * noise <= level:
        return peak
    (maybe, index), (surely, _) = _held(samples, (may, must), sign)
    peak, level = of_means(np.minimum(means, surely + 4 * noise))  # so that pick-up lifts no mean
    least = max(peak.least, surely - (sigmas / math.sqrt(must) + 0.5) * noise)
    if maybe - sigmas / math.sqrt(may) * noise <= level:
        return replace(peak, least=min(least, peak.most))
    most = max(peak.most, maybe + (2 if may < 10 else 3) * noise)
    return _Peak(least, most, index, brief=maybe - surely > 2 * sigmas * noise)


def _held(samples: NDArray[Any], counts: tuple[int, int], sign: int) -> list[tuple[float, int]]:
    """For each count, the smaller first: the furthest level that so many samples in a row all reach, and where."""
    nearer: Callable[..., NDArray[Any]] = np.minimum if sign > 0 else np.maximum
    best = [(-math.inf, 0)] * len(counts)
    for first in range(0, max(len(samples) - counts[-1], 0) + 1, _PIECE):  # a piece stays in the cache
        piece, width = samples[first : first + _PIECE + counts[-1]], 1
        for n, count in enumerate(counts):
            while width < count:
                step = min(width, count - width)
                piece, width = nearer(piece[:-step], piece[step:]), width + step
            if (level := sign * float(piece.max() if sign > 0 else piece.min())) > best[n][0]:
                best[n] = (level, first + int(np.argmax(piece == sign * level)) + count // 2)
    return best


def _reading(wave: Waveform, levels: Levels, peak: _Peak, sign: int, word: str, time: float) -> Reading:
    value = sign * (peak.least + peak.most) / 2 * wave.scale + wave.shift
    undithered = levels.step / 2 if levels.noise < levels.step / 2 else 0.0
    uncertainty = (peak.most - peak.least) / 2 * wave.scale + undithered + wave.accuracy.of_level(value)
    note = f"the {word}, at {show(float(f'{time:.5g}'), 's')}"
    if peak.brief:
        reached = show(float(f"{sign * peak.most * wave.scale + wave.shift:.2g}"), wave.unit)
        note += f"; it reaches {reached} too briefly for this sample rate to tell it from pick-up"
    figure = Trace((wave,), cursors=((time, word),), thresholds=((wave.name, value, word),))
    return Reading(value, uncertainty, wave.unit, note=note, figure=figure)
