"""When a signal is on and when it is off, whether it is a rail, a logic line or a train of pulses."""

from dataclasses import dataclass

import numpy as np

from instruments.waveform import Floats

MOST_EDGES = 200  # a rail or a marker with more than this is not the signal that it is named for


@dataclass(frozen=True, eq=False)
class Phases:
    changes: Floats  # the times at which it goes on or off, by turns
    starts_on: bool

    @property
    def ever_on(self) -> bool:
        return self.starts_on or bool(len(self.changes))

    @property
    def offs(self) -> list[float]:
        return [float(time) for time in self.changes[int(not self.starts_on) :: 2]]

    def is_on(self, time: float) -> bool:
        return self.starts_on != bool(np.searchsorted(self.changes, time, "right") % 2)

    def stays(self, start: float, end: float) -> bool:
        return not np.any((self.changes > start) & (self.changes < end))

    def on_between(self, start: float, end: float) -> bool:
        return self.is_on(start) or not self.stays(start, end)

    def spans(self) -> Floats:
        """A row for each time that it is on. The record's own ends count as infinitely far."""
        bounds = np.concatenate(([-np.inf] * self.starts_on, self.changes, [np.inf]))
        return bounds[: len(bounds) // 2 * 2].reshape(-1, 2)

    def backwards(self) -> "Phases":
        return Phases(-self.changes[::-1], self.is_on(np.inf))
