"""One channel of one record, whether it came from a scope, the simulator or a file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Accuracy:
    """Bounds on a channel's systematic errors. The defaults are what is assumed of a saved file."""

    gain: float = 0.03  # fraction of `full_scale`, or else of the distance from `centre`
    offset: float = 0.0  # in the waveform's unit
    centre: float = 0.0  # the value that has no gain error
    probe: float = 0.01  # fraction of the value
    timebase: float = 100e-6
    full_scale: float = 0.0  # the screen's height, where the maker states `gain` as a fraction of that

    @property
    def slope(self) -> float:
        """The error of a difference, as a fraction of it. That of the whole screen may build up over half of it."""
        return self.gain * (2 if self.full_scale else 1)

    def of_level(self, value: float) -> float:
        return (
            self.gain * (self.full_scale or abs(value - self.centre)) + self.offset + self.probe * abs(value)
        )

    def of_difference(self, difference: float) -> float:
        return (self.slope + self.probe) * abs(difference)

    def from_zero(self, error: float) -> "Accuracy":
        """Once the channel's reading of zero has been taken out, every level is a difference."""
        return replace(self, gain=self.slope, offset=error, centre=0.0, full_scale=0.0)

    def scaled(self, factor: float) -> "Accuracy":
        return replace(
            self,
            offset=self.offset * factor,
            centre=self.centre * factor,
            full_scale=self.full_scale * factor,
        )


@dataclass(frozen=True, eq=False)
class Waveform:
    """Finite samples in time order. A sample's value is `sample * scale + shift`.

    Scope codes stay integers, so that a deep record takes one or two bytes a point.
    """

    name: str
    samples: NDArray[Any]
    start: float  # time of the first sample
    interval: float  # with `times`: the finest time step that the record resolves
    unit: str = "V"  # "V", "A" or "logic"
    scale: float = 1.0  # positive
    shift: float = 0.0
    times: Floats | None = None  # only where samples are not evenly spaced
    held: bool = False  # a list of transitions: each value holds until the next
    screen: tuple[float, float] | None = None  # values beyond these may be clipped
    zeroed: bool = False  # the channel's offset was measured on a dead rail and taken out
    accuracy: Accuracy = field(default_factory=Accuracy)
    peak_detect: bool = False  # each sample stands for the extremes of its whole interval
    clocked: bool = False  # with `times`: `interval` is the instrument's own sample interval
    # Where it was moved onto another instrument's time axis: for each edge that both saw, its time, how far the
    # two axes may be apart there, and how fast they may drift further.
    seam: tuple[tuple[float, float, float], ...] = ()

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def sampled(self) -> bool:
        """It was looked at once in each `interval`, so a narrower pulse may be missing."""
        return self.clocked or not self.held

    @property
    def samples_taken(self) -> int:
        """A logic analyser took more samples than its list of transitions has rows."""
        return round((self.end - self.start) / self.interval) + 1 if self.held and self.clocked else len(self)

    @property
    def end(self) -> float:
        return float(self.time_at(len(self) - 1))

    def values(self, first: int = 0, stop: int | None = None) -> Floats:
        return np.asarray(self.samples[first:stop], dtype=np.float64) * self.scale + self.shift

    def scaled(self, factor: float) -> "Waveform":
        """With every value multiplied by a positive factor."""
        screen = self.screen and (self.screen[0] * factor, self.screen[1] * factor)
        accuracy = self.accuracy.scaled(factor)
        return replace(
            self, scale=self.scale * factor, shift=self.shift * factor, screen=screen, accuracy=accuracy
        )

    def later(self, seconds: float) -> "Waveform":
        times = None if self.times is None else self.times + seconds
        return replace(self, start=self.start + seconds, times=times)

    def between(self, start: float, end: float) -> "Waveform":
        first, stop = self.index_at(start), self.index_at(end) + 1
        times = None if self.times is None else self.times[first:stop]
        return replace(self, samples=self.samples[first:stop], start=float(self.time_at(first)), times=times)

    def time_at(self, index: float | NDArray[Any]) -> Floats:
        """The time of a sample, or of a point between two."""
        position = np.asarray(index, dtype=np.float64)
        if self.times is None:
            return np.asarray(self.start + position * self.interval)
        left = np.clip(position.astype(np.int64), 0, max(len(self) - 2, 0))
        right = np.minimum(left + 1, len(self) - 1)
        return np.asarray(self.times[left] + (position - left) * (self.times[right] - self.times[left]))

    def index_at(self, time: float) -> int:
        """The first sample at or after this time, kept inside the record."""
        if self.times is None:
            index = int(np.ceil((time - self.start) / self.interval))
        else:
            index = int(np.searchsorted(self.times, time))
        return min(max(index, 0), len(self) - 1)
