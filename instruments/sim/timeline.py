"""Quantities with a history, so that a scope can look back at them. Arrays of times are always sorted."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from instruments.waveform import Floats

T = TypeVar("T")


class History(Generic[T]):
    def __init__(self, initial: T) -> None:
        self.times = [-1e9]
        self.states = [initial]

    def put(self, time: float, state: T) -> None:
        """From `time` on. Whatever was planned for later is dropped."""
        keep = bisect_right(self.times, time)
        self.times[keep:], self.states[keep:] = [time], [state]

    def state(self, time: float) -> T:
        return self.states[bisect_right(self.times, time) - 1]

    def pieces(self, t: Floats) -> list[tuple[slice, T]]:
        first, last = (bisect_right(self.times, float(end)) for end in (t[0], t[-1]))
        cuts = [0, *np.searchsorted(t, self.times[first:last]).tolist(), len(t)]
        return [(slice(cuts[n], cuts[n + 1]), state) for n, state in enumerate(self.states[first - 1 : last])]


@dataclass(frozen=True)
class _Move:
    start: float
    origin: float
    target: float
    seconds: float  # the whole of a ramp, or the time constant of a decay
    decay: bool


class Timeline(History[_Move]):
    """A level that steps, ramps or decays to new values."""

    def __init__(self, initial: float = 0.0) -> None:
        super().__init__(_Move(-1e9, initial, initial, 0.0, False))

    def move(self, time: float, target: float, seconds: float = 0.0, decay: bool = False) -> None:
        self.put(time, _Move(time, self.at(time), target, seconds, decay))

    def at(self, time: float) -> float:
        return float(self(np.array([time]))[0])

    def corners(self) -> list[float]:
        return [t for m in self.states[1:] for t in (m.start, m.start + m.seconds * (8 if m.decay else 1))]

    def __call__(self, t: Floats) -> Floats:
        values = np.empty(len(t))
        for part, move in self.pieces(t):
            values[part] = move.target
            if move.seconds:
                end = move.start + move.seconds * (30 if move.decay else 1)
                moving = slice(part.start, part.start + int(np.searchsorted(t[part], end)))
                progress = (t[moving] - move.start) / move.seconds
                left = np.exp(-progress) if move.decay else 1 - progress
                values[moving] += (move.origin - move.target) * left
        return values


@dataclass(frozen=True)
class Drive:
    """What is put on a logic pin: `low`, pulsed to `high` for a share `duty` of each period."""

    low: float = 0.0
    high: float = 0.0
    duty: float = 0.0
    hertz: float = 1.0
    origin: float = 0.0

    def share_above(self, threshold: float) -> float:
        return self.duty * (self.high > threshold) + (1 - self.duty) * (self.low > threshold)

    @property
    def levels(self) -> list[float]:
        return [self.high] * (self.duty > 0) + [self.low] * (self.duty < 1)


class Pin(History[Drive]):
    def __init__(self, initial: Drive | None = None) -> None:
        super().__init__(initial or Drive())

    def __call__(self, t: Floats) -> Floats:
        volts = np.empty(len(t))
        for part, drive in self.pieces(t):
            if 0 < drive.duty < 1:
                phase = (t[part] - drive.origin) * drive.hertz
                volts[part] = np.where(phase - np.floor(phase) < drive.duty, drive.high, drive.low)
            else:
                volts[part] = drive.high if drive.duty else drive.low
        return volts
