"""Drift, jumps and process capability of one check's values, oldest first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from instruments.waveform import Floats

WINDOWS = (60, 30, 12, 6)  # a long one sees a slow drift, a short one a drift that has just begun
FEWEST_FOR_CPK = 25
# In standard deviations. A night asks this of every window of every check, so chance must be very rare.
SIGNIFICANT = 4.5


@dataclass(frozen=True)
class Drift:
    slope: float  # a run
    limit: float
    runs_left: float  # until the limit lies within the uncertainty
    window: int


@dataclass(frozen=True)
class Jump:
    usual: float
    limit: float


def drift(
    values: Sequence[float], uncertainty: float, low: float | None, high: float | None, horizon: int
) -> Drift | None:
    """A steady movement that is no accident of the noise, and that would reach a limit within the horizon."""
    for window in dict.fromkeys(min(size, len(values)) for size in WINDOWS):
        if window < WINDOWS[-1]:
            return None
        recent = np.array(values[-window:])
        earlier, later = np.triu_indices(window, 1)
        steps = recent[later] - recent[earlier]
        # Theil-Sen: the median slope, which one wild night does not move.
        slope = float(np.median(steps / (later - earlier)))
        limit = high if slope > 0 else low
        if slope == 0 or limit is None:
            continue
        now = float(np.median(recent + slope * np.arange(window)[::-1]))
        room = max((limit - now) * math.copysign(1, slope) - uncertainty, 0)
        moved = abs(slope) * (window - 1)
        if room <= abs(slope) * horizon and moved > min(uncertainty, room):
            by_rank = abs(np.sign(steps).sum()) / math.sqrt(window * (window - 1) * (2 * window + 5) / 18)
            if max(by_rank, _straightness(recent)) > SIGNIFICANT:
                return Drift(slope, limit, room / abs(slope), window)
    return None


def _straightness(values: Floats) -> float:
    """The t statistic of a fitted line's slope as a normal deviate, by Wallace's approximation."""
    freedom = len(values) - 2
    unexplained = max(1 - float(np.corrcoef(np.arange(len(values)), values)[0, 1]) ** 2, 1e-15)
    return math.sqrt(-freedom * math.log(unexplained)) * (8 * freedom + 1) / (8 * freedom + 3)


def jump(values: Sequence[float], uncertainty: float, low: float | None, high: float | None) -> Jump | None:
    """A newest value far beyond all recent ones, which has lost half the margin that they had."""
    *before, newest = values[-31:]
    if len(before) < WINDOWS[-1]:
        return None
    usual = float(np.median(before))
    limit = high if newest > usual else low
    beyond = max(newest - max(before), min(before) - newest)
    if limit is None or beyond <= 4 * (max(before) - min(before)) + 2 * uncertainty:
        return None
    was_inside = (limit - usual) * (newest - usual) > 0
    return Jump(usual, limit) if was_inside and abs(newest - usual) >= abs(limit - usual) / 2 else None


def capability(values: Sequence[float], low: float | None, high: float | None) -> tuple[float, float] | None:
    """Cpk, from the spread between successive runs, and Ppk, from the whole spread, which drift lowers."""
    if len(values) < FEWEST_FOR_CPK or min(values) == max(values) or (low is None and high is None):
        return None
    mean = float(np.mean(values))
    room = min(math.inf if low is None else mean - low, math.inf if high is None else high - mean)
    within = float(np.mean(np.abs(np.diff(values)))) / 1.128  # d2, for ranges of two
    return room / (3 * within), room / (3 * float(np.std(values, ddof=1)))
