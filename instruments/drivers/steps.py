"""Choosing a scope's settings from the steps that it offers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from instruments.roles import Acquisition, Input

ONE_TWO_FIVE = (1.0, 2.0, 5.0)
_FINEST = 1e-3  # volts a division at the input; finer steps only magnify
_USABLE = 3.95  # divisions either side of mid-screen
# As shares of the screen. At slow sweeps a Rigol DHO is reported not to trigger in the first 1 % of it.
_LEAD, _TAIL = 0.012, 0.007
_SPARSEST = 0.8  # share of the points that must lie in the window, since the next depth is ten times more


@dataclass(frozen=True)
class Vertical:
    scale: float  # volts a division, at the tip
    centre: float  # volts at mid-screen
    ratio: float

    def shows(self, wanted: Input) -> bool:
        return max(wanted.high - self.centre, self.centre - wanted.low) <= _USABLE * self.scale * (1 + 1e-9)


@dataclass(frozen=True)
class Horizontal:
    scale: float  # seconds a division
    width: float  # seconds across the screen
    centre: float  # seconds from the trigger to mid-screen
    points: int  # across the screen


def steps(least: float, mantissas: Sequence[float] = ONE_TWO_FIVE) -> Iterator[float]:
    """1, 2, 5, 10, ... times a power of ten, without end, from the first that is at least `least`."""
    for decade in count(math.floor(math.log10(least))):
        for mantissa in mantissas:
            if (step := float(f"{mantissa}e{decade}")) >= least * (1 - 1e-9):
                yield step


def verticals(wanted: Input, reach: Sequence[tuple[float, float]]) -> Iterator[Vertical]:
    """Every setting that shows the window, the finest first.

    `reach` lists, at 1X and in rising order, a scale and the largest offset that goes with scales up to it.
    """
    middle = (wanted.low + wanted.high) / 2
    for step in steps(_FINEST):
        if step > reach[-1][0]:
            return
        limit = wanted.ratio * next(offset for scale, offset in reach if step <= scale)
        vertical = Vertical(step * wanted.ratio, min(max(middle, -limit), limit), wanted.ratio)
        if vertical.shows(wanted):
            yield vertical


def horizontal(acquisition: Acquisition, divisions: int, mantissas: Sequence[float]) -> Horizontal:
    """The narrowest screen that holds the window. Spare time goes at the end, where it need not be read."""
    window = acquisition.before + acquisition.after
    scale = next(steps(max(window / (1 - _LEAD - _TAIL) / divisions, 5e-9), mantissas))
    width = scale * divisions
    points = math.ceil(acquisition.points * max(_SPARSEST * width / window, 1))
    return Horizontal(scale, width, (0.5 - _LEAD) * width - acquisition.before, points)


def depth(depths: Sequence[int], points: float) -> int:
    return next((each for each in depths if each >= points), depths[-1])
