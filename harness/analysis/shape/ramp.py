"""One rise or one fall of a rail. A fall is read backwards in time, so both run from off to on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.analysis.shape.crossing import Edge, crossing
from harness.analysis.shape.levels import SIGMAS, Level, Levels, settled
from harness.analysis.shape.smoothing import block_means, median_of_five, moving_mean
from instruments.waveform import Floats, Waveform

OFF = 0.1  # a rail is off below this share of its settled voltage
BATTERY = 5.5  # volts. A rail that keeps more has gone from the adapter to the battery, and is not off
SETTLING = 0.005  # seconds after 90 % in which a rail may still ring
_QUICKEST = 50e-6  # seconds. Its capacitors keep a rail from going away and back in less
_SMOOTHED = 200e-6  # seconds
_TOP = 0.3  # seconds beside an edge from which its settled voltage is taken
_PLATEAU = 0.02  # seconds for which a rail must rest at a level, for that to be more than a shelf on its edge
_DIP = 0.05  # a fall-back of this share, beyond the noise, is a dip
_BAND = 0.085  # of the rail, on each side of a threshold: what `crossing` may want to see


class Outline:
    """A rail's waveform, thinned out and smoothed. Its points are blocks of `size` samples."""

    def __init__(self, wave: Waveform, levels: Levels) -> None:
        self.wave, self.levels = wave, levels
        means, self.size = block_means(wave.samples)
        self.interval = self.size * wave.interval
        spiky = 2 * self.interval <= _QUICKEST * 1.001 and not wave.peak_detect
        self.plain = (median_of_five(means) if spiky else means) * wave.scale + wave.shift
        self.width = min(max(round(_SMOOTHED / self.interval), 1), 15) | 1
        self.smooth = moving_mean(np.pad(self.plain, self.width // 2, mode="edge"), self.width)
        self.noise = max(levels.noise, levels.step / 3) / math.sqrt(self.size)  # of `plain`
        self.base = self._base()
        self.zero, self.zero_error = _zero(wave, levels, self.base)

    def _base(self) -> Level:
        """What the rail reads when it is off. On a long tail, its commonest level there is not yet that."""
        usual, width = self.levels.low, len(self.plain) // 50 + 1
        lowest, error = float(moving_mean(self.plain, width).min()), 4 * self.noise / math.sqrt(width)
        if 0 < usual.value - 2 * error - self.levels.step / 2 > lowest > -self.levels.largest_offset:
            return Level(lowest, usual.noise, error + self.levels.step / 2)
        return usual

    def points(self, seconds: float) -> int:
        return math.ceil(seconds / self.interval)

    def time(self, point: float) -> float:
        return float(self.wave.time_at(min(point * self.size + (self.size - 1) / 2, len(self.wave) - 1)))

    def edge(self, first: int, stop: int, rising: bool, top: Level, fraction: float) -> Edge:
        """The one crossing between these points, from the samples themselves."""
        swing, pad = top.value - self.zero, self.width + 4
        error = (1 - fraction) * self.zero_error + fraction * top.error
        level, first = self.zero + fraction * swing, max(first - pad, 0)
        found = crossing(
            self.wave, self.levels, first * self.size, (stop + pad) * self.size, rising, level, error, swing
        )
        early, late = self.time(first), self.time(stop + pad)
        return found or Edge((early + late) / 2, level, bound=(late - early) / 2)


@dataclass(frozen=True, eq=False)
class Ramp:
    outline: Outline
    rising: bool
    off: int  # the far end of the off time, as a point of the outline
    middle: int  # where the rail passes half its voltage
    on: int  # the far end of the on time

    def point(self, n: int) -> int:
        """From a place on the ramp to a point of the outline."""
        return self.off + n if self.rising else self.off - n

    def edge(self, fraction: float) -> Edge:
        outline, share, half = self.outline, self._share, self._half
        level, name = outline.zero + fraction * (self.top.value - outline.zero), outline.wave.name
        if (floor := float(share[: half + 1].min())) >= fraction:
            return self._unreached(level, floor, fraction)
        # A low threshold counts where the rail leaves it for the last time, and a high one where it first gets there.
        under = int(np.flatnonzero(share[: half + 1] < fraction)[-1])
        over = under + _first(share[under:] >= fraction)
        above = np.flatnonzero(share[:under] > fraction + self._hysteresis)
        start = int(above[-1]) + 1 if len(above) else 0  # after any earlier bump
        start += int(np.argmin(share[start : under + 1])) if len(above) else 0
        below = np.flatnonzero(share[start : under + 1] <= fraction - _BAND)
        first = start + int(below[-1]) if len(below) else start
        patience = over + 3 * abs(over - half) + 4 if fraction > 0.5 else len(share)
        last = over + _first(share[over:patience] >= fraction + _BAND)
        ends = sorted((self.point(first), self.point(last)))
        edge = outline.edge(ends[0], ends[1] + 1, self.rising, self.top, fraction)
        doubt = None if self.settles else f"{name} has not settled where the capture {self._boundary}"
        return replace(edge, fault=self._dip if self.rising else None, doubt=doubt)

    @property
    def top(self) -> Level:
        return self._settling[0]

    @property
    def settles(self) -> bool:
        return self._settling[1]

    @cached_property
    def settled_from(self) -> int:
        """The place from which the rail must be in its operating range."""
        eighty, ninety = (self._half + _first(self._share[self._half :] >= each) for each in (0.8, 0.9))
        outline = self.outline
        return ninety + max(outline.points(SETTLING), 3 * (ninety - eighty), outline.width + 2)

    @property
    def _half(self) -> int:
        return abs(self.middle - self.off)

    @property
    def _boundary(self) -> str:
        return "ends" if self.rising else "starts"

    @property
    def _hysteresis(self) -> float:
        outline = self.outline
        return 0.01 + 8 * outline.noise / math.sqrt(outline.width) / (self.top.value - outline.zero)

    def _along(self, values: Floats) -> Floats:
        return values[self.off : self.on + 1] if self.rising else values[self.on : self.off + 1][::-1]

    def _at_the_end(self, point: int) -> bool:
        return point in (0, len(self.outline.smooth) - 1)

    @cached_property
    def _share(self) -> Floats:
        outline = self.outline
        return (self._along(outline.smooth) - outline.zero) / (self.top.value - outline.zero)

    @cached_property
    def _settling(self) -> tuple[Level, bool]:
        outline = self.outline
        upper = self._along(outline.smooth)[self._half :]
        later = upper[np.minimum(np.arange(len(upper)) + outline.points(0.1), len(upper) - 1)]
        climbed = self._half + _first(later - upper < 0.02 * later)
        top = self._level(climbed, climbed + outline.points(_TOP))
        top = self._other_working_level(top) or top
        ninety = _first(
            upper >= 0.9 * (max(top.value, upper[-1]) if len(upper) < outline.points(0.1) else top.value)
        )
        rest = self._along(outline.plain)[self._half + ninety :]
        if not self._at_the_end(self.on) or len(rest) > max(12 * (ninety + 1), outline.points(4 * SETTLING)):
            # An RC edge is within 0.1 % of its end after three times what it took from 50 % to 90 %.
            brief = outline.points(SETTLING)
            return _either(top, rest[brief : 2 * brief + 3 * ninety], brief, outline.noise), True
        # The record stops soon after the edge. The rail has settled if the last two quarters of that time agree.
        if (quarter := len(rest) // 4) < 1:
            return top, False
        last, before = float(rest[-quarter:].mean()), float(rest[-2 * quarter : -quarter].mean())
        noise, drift = SIGMAS * outline.noise * math.sqrt(2 / quarter), abs(last - before)
        if drift > noise:
            top = replace(top, value=last, error=1.5 * drift + noise)
        return top, drift < 0.01 * last + noise and (noise < 0.01 * last or len(rest) > 2 * (ninety + 1))

    def _level(self, first: int, last: int) -> Level:
        """The commonest between these places, from the samples themselves."""
        outline, wave = self.outline, self.outline.wave
        ends = sorted(self.point(min(n, abs(self.on - self.off))) for n in (first, last))
        samples = wave.samples[ends[0] * outline.size : (ends[1] + 1) * outline.size]
        values = np.sort(samples[:: len(samples) // 10_000 + 1].astype(np.float64) * wave.scale + wave.shift)
        return settled(values, outline.levels.step, max(0.1 * float(values[-1]), 4 * outline.levels.noise))

    def _other_working_level(self, usual: Level) -> Level | None:
        """Where the rail rests beside the edge, if it steps soon after, as when a charger is plugged in."""
        first, middle, last = (self._half + self.outline.points(n * _PLATEAU / 2) for n in (1, 2, 3))
        values = self._along(self.outline.plain)
        if last > len(values) or middle == first or last == middle:
            return None
        near, far, top = float(values[first:middle].mean()), float(values[middle:last].mean()), usual.value
        lower, higher = min(0.8 * top, 1.2 * BATTERY) < near < 0.93 * top, near > 1.2 * top > 1.2 * BATTERY
        return self._level(first, last) if abs(far - near) < 0.01 * near and (lower or higher) else None

    def _unreached(self, level: float, floor: float, fraction: float) -> Edge:
        outline, share = self.outline, self._share
        if not self._at_the_end(self.off):
            fault = f"{outline.wave.name} falls only to {floor:.0%} and never gets below {fraction:.0%}"
            first, last = sorted((self.off, self.middle))
            lowest = first + int(np.argmin(outline.smooth[first : last + 1]))
            return Edge(outline.time(lowest), level, fault=fault, reached=False)
        # An RC fall is below 10 % after less than three times what it took from 90 % to 50 %.
        stalled = self._half > 4 * _first(share[self._half :] >= 0.9) + 3
        doubt = f"{outline.wave.name} gets no lower than {floor:.0%} in the capture" if stalled else None
        return Edge(outline.time(self.off), level, doubt=doubt, reached=False)

    @cached_property
    def _dip(self) -> str | None:
        outline, swing = self.outline, self.top.value - self.outline.zero
        resting = self._share[: self._half + 1]
        start = int(np.flatnonzero(resting <= max(OFF, float(resting.min())))[-1])
        share = (self._along(outline.plain)[start : self.settled_from] - outline.zero) / swing
        width = max(int(np.count_nonzero((share > 0.2) & (share < 0.8))) // 50, 3)
        smooth = moving_mean(share, width)
        reached = np.minimum(np.maximum.accumulate(smooth), 0.9)  # ringing round the top is no dip
        drop = np.where(reached > OFF, reached - smooth, 0.0)
        worst = int(np.argmax(drop))
        if drop[worst] <= _DIP + 8 * outline.noise / swing / math.sqrt(max(width, 4)):
            return None
        return f"{outline.wave.name} dips on the way up, from {reached[worst]:.0%} to {smooth[worst]:.0%}"


def _either(usual: Level, beside: Floats, width: int, noise: float) -> Level:
    """A rail that droops once it is loaded has two levels, and either may be called its settled voltage."""
    if not len(beside):
        return usual
    droop = float(moving_mean(beside, width).max()) - usual.value
    if not 0.002 * usual.value + 4 * noise / math.sqrt(min(width, len(beside))) < droop < 0.2 * usual.value:
        return usual
    return replace(usual, value=usual.value + droop / 2, error=usual.error + 0.6 * droop)


def _zero(wave: Waveform, levels: Levels, base: Level) -> tuple[float, float]:
    if wave.zeroed:
        return 0.0, wave.accuracy.offset
    if abs(base.value) <= max(0.05 * levels.high.value, levels.largest_offset) and levels.swing:
        # Either the scope's offset or a residual voltage: the uncertainty has to allow for both.
        return base.value, abs(base.value) + base.error
    return 0.0, wave.accuracy.of_level(0.0)


def _first(marks: np.ndarray) -> int:
    """The first that is set, or else the last of all."""
    return int(np.argmax(marks)) if marks.any() else max(len(marks) - 1, 0)
