"""The settled levels of a waveform, its noise, and whether it is clipped."""

import math
from dataclasses import dataclass

import numpy as np

from harness.reading import Reading, Trace
from instruments.waveform import Floats, Waveform

SIGMAS = 3.0  # expands a noise term
_MOST_SAMPLES = 1 << 17


@dataclass(frozen=True)
class Level:
    value: float
    noise: float  # standard deviation of one sample
    error: float  # what noise and quantisation leave unknown of `value`


@dataclass(frozen=True)
class Levels:
    low: Level
    high: Level  # the same as `low` where the signal does not swing
    noise: float  # from one sample to the next
    step: float  # of the converter; 0 where none shows
    minimum: float
    maximum: float
    floor: float  # all but 0.5 % of the samples lie above it

    @property
    def swing(self) -> float:
        return self.high.value - self.low.value

    @property
    def largest_offset(self) -> float:
        """That a scope may have: a tenth of a division, which is up to 3.2 steps of an 8-bit converter."""
        return 3.2 * self.step

    def at(self, fraction: float) -> float:
        return self.low.value + fraction * self.swing


def find_levels(wave: Waveform) -> Levels:
    """Levels are modes, not extremes, so overshoot, spikes and slow tails do not move them."""
    minimum, maximum = (float(v) * wave.scale + wave.shift for v in (wave.samples.min(), wave.samples.max()))
    if wave.unit == "logic" or minimum == maximum:
        step = wave.scale if wave.unit != "logic" and wave.samples.dtype.kind != "f" else 0.0
        return Levels(
            Level(minimum, 0, step / 2), Level(maximum, 0, step / 2), 0, step, minimum, maximum, minimum
        )
    picked = _spread_out(len(wave) - 1)
    values = wave.samples[picked].astype(np.float64) * wave.scale + wave.shift
    following = wave.samples[picked + 1].astype(np.float64) * wave.scale + wave.shift
    ordered = np.sort(np.append(values, following[-1]))
    step = _step(wave, ordered)
    noise = _noise(following - values, step)
    lower, upper = np.split(ordered, [_best_split(ordered)])
    reach = 0.1 * float(upper.mean() - lower.mean())
    low, high = (settled(part, step, max(reach, 4 * noise)) for part in (lower, upper))
    if high.value - low.value > 8 * max(low.noise, high.noise):
        # A signal that changes at nearly every sample passes for noise, but its two levels are quiet.
        noise = min(noise, 2 * max(low.noise, high.noise, step))
    if high.value - low.value <= max(6 * noise, 2.5 * step):
        low = high = settled(ordered, step, math.inf)
    return Levels(low, high, noise, step, minimum, maximum, float(ordered[len(ordered) // 200]))


def clipping(wave: Waveform, levels: Levels, tolerated: int = 2) -> str | None:
    """Why the record counts as clipped. A spike of `tolerated` samples off the screen is let through."""
    if wave.screen is None:
        # A file names no screen, but a top with none of the noise of the bottom gives clipping away.
        noisy = levels.low.noise > 0.5 * levels.step > 0
        flat_top = (
            levels.high.noise < 0.01 * levels.step and levels.maximum - levels.high.value < levels.step / 2
        )
        return (
            f"{wave.name} looks clipped: its top is flat and its base is noisy"
            if noisy and flat_top
            else None
        )
    bottom, top = wave.screen
    if bottom <= levels.minimum and levels.maximum <= top:
        return None
    below, above = ((edge - wave.shift) / wave.scale for edge in wave.screen)
    outside = np.count_nonzero(wave.samples < below) + np.count_nonzero(wave.samples > above)
    return f"{wave.name} is clipped: {outside} samples are off the screen" if outside > tolerated else None


def level_reading(wave: Waveform, levels: Levels, level: Level) -> Reading:
    figure = Trace((wave,), thresholds=((wave.name, level.value, "level"),))
    uncertainty = wave.accuracy.of_level(level.value) + level.error
    return Reading(level.value, uncertainty, wave.unit, doubt=clipping(wave, levels), figure=figure)


def _spread_out(count: int) -> np.ndarray:
    """Indices over the whole record, jittered so that they cannot beat with a periodic signal."""
    if count <= _MOST_SAMPLES:
        return np.arange(count)
    jitter = np.random.default_rng(0).random(_MOST_SAMPLES)
    return ((np.arange(_MOST_SAMPLES) + jitter) * (count / _MOST_SAMPLES)).astype(np.int64)


def _step(wave: Waveform, ordered: Floats) -> float:
    gaps = np.diff(ordered)
    gaps = gaps[gaps > 0]
    # Gaps between the two levels of a clean signal are not converter steps.
    gaps = gaps[gaps < 0.05 * max(abs(ordered[0]), abs(ordered[-1]))]
    if wave.samples.dtype.kind == "f":
        return float(np.median(gaps)) if len(gaps) else 0.0
    return max(wave.scale, float(gaps.min())) if len(gaps) > 2 else wave.scale


def _noise(differences: Floats, step: float) -> float:
    size = np.abs(differences)
    quiet = size[size <= 5 * float(np.median(size)) + 2.5 * step]
    return math.sqrt(float(np.mean(quiet**2)) / 2)


def _best_split(ordered: Floats) -> int:
    """Where sorted values part into two groups that lie furthest apart for their size (Otsu)."""
    count = np.arange(1, len(ordered), dtype=np.float64)
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    return int(np.argmax(sums**2 / (count * (len(ordered) - count)))) + 1


def settled(ordered: Floats, step: float, reach: float) -> Level:
    """The mean of the values round the mode, looking no further from it than `reach`."""
    near = ordered
    for _ in range(2):
        half = len(near) // 2
        first = int(np.argmin(near[half:] - near[: len(near) - half]))
        near = near[first : first + half + 1]
    value, width = float(near[len(near) // 2]), 4 * float(near[-1] - near[0])
    for _ in range(4):
        width = min(width, reach) + 1.5 * step
        inside = ordered[
            np.searchsorted(ordered, value - width) : np.searchsorted(ordered, value + width, "right")
        ]
        near = inside if len(inside) else near
        value, noise = float(near.mean()), float(near.std())
        width = 3.5 * noise
    # The foot of a slow edge is among those samples. If it is exponential, the next band out tells how much.
    band = min(width, reach) + 1.5 * step
    beyond = int(np.diff(np.searchsorted(ordered, [value - 2 * band, value + 2 * band]))[0]) - len(near)
    foot = max(beyond, 0) / len(near) * band / math.log(2)
    # Averaging beats the converter's step only where noise dithers it. Slow wander caps what averaging gains.
    undithered = step / 2 if noise < step / 2 else 0.0
    return Level(value, noise, SIGMAS * noise / math.sqrt(min(len(near), 1000)) + undithered + foot)
