"""Where a signal passes from one state to the other, with hysteresis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.analysis.shape.levels import Levels
from instruments.waveform import Floats, Waveform

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Transitions:
    before: Indices  # the last sample in the old state
    after: Indices  # the first sample in the new one
    rising: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.after)

    def without(self, brief: NDArray[np.bool_]) -> "Transitions":
        """These transitions, less the marked ones of the states between them."""
        if not brief.any():
            return self
        kept = np.flatnonzero(np.append(~brief, True))
        states = self.rising[kept]
        kept = kept[states != np.append(~self.rising[0], states[:-1])]
        return Transitions(self.before[kept], self.after[kept], self.rising[kept])

    def times(self, wave: Waveform, level: float) -> Floats:
        """When each transition passes the level, on a straight line between its two ends."""
        if wave.held:
            return wave.time_at(self.after)
        first, last = (wave.samples[ends].astype(np.float64) for ends in (self.before, self.after))
        share = ((level - wave.shift) / wave.scale - first) / (last - first)
        return wave.time_at(self.before + share * (self.after - self.before))


def find_transitions(wave: Waveform, lower: float, upper: float) -> Transitions:
    """A state is entered at or beyond its threshold, and kept until the other one is reached."""
    bottom, top = ((level - wave.shift) / wave.scale for level in (lower, upper))
    if wave.samples.dtype.kind != "f":  # comparing with a float would convert the whole record
        bottom, top = int(np.floor(bottom)), int(np.ceil(top))
    starts_high, ends_high = _runs(wave.samples >= top)
    starts_low, ends_low = _runs(wave.samples <= bottom)
    starts = np.concatenate((starts_high, starts_low))
    order = np.argsort(starts, kind="stable")
    high = order < len(starts_high)
    changes = np.flatnonzero(high[1:] != high[:-1])
    ends = np.concatenate((ends_high, ends_low))
    return Transitions(ends[order[changes]], starts[order[changes + 1]], high[changes + 1])


def logic_transitions(wave: Waveform, levels: Levels) -> Transitions:
    if levels.swing <= 0:
        none = np.zeros(0, np.int64)
        return Transitions(none, none, np.zeros(0, np.bool_))
    return find_transitions(wave, levels.at(0.3), levels.at(0.7))


def _runs(inside: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The first and last index of each run of True."""
    bounds = np.flatnonzero(inside[1:] != inside[:-1]) + 1
    bounds = np.concatenate(([0] * int(inside[0]), bounds, [len(inside)] * int(inside[-1]))).astype(np.int64)
    return bounds[0::2], bounds[1::2] - 1
