"""Whether a check's value moved by more than its uncertainty and the scatter from run to run explain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean

from harness.records.run import Check

_CHANCE = 0.05  # as for every uncertainty
_CHANCE_OF_A_STRAY = 0.01  # for all of B's runs together
_ROUNDING = 1e-9  # of a value, so that readings with no uncertainty survive being averaged


@dataclass(frozen=True)
class Sample:
    """What one side measured of one check."""

    readings: list[tuple[float, float]]  # value, uncertainty
    unit: str
    bound: str | None
    mean: float
    uncertainty: float  # of one reading. It is mostly the instruments', so more runs do not lessen it
    scatter: float  # the standard deviation; 0 for one reading

    def __len__(self) -> int:
        return len(self.readings)

    @property
    def span(self) -> tuple[float, float]:
        return min(self.readings)[0], max(self.readings)[0]


@dataclass(frozen=True)
class Shift:
    """From A to B."""

    difference: float  # of the means
    uncertainty: float
    strays: int  # B's readings that lie outside what A leads one to expect

    @property
    def of_the_mean(self) -> bool:
        return abs(self.difference) > self.uncertainty


def sample(checks: Sequence[Check]) -> Sample | None:
    """Of the readings that are of the same kind as the newest."""
    valued = [check for check in checks if check.has_a_value]
    if not valued:
        return None
    kind = valued[-1].unit, valued[-1].bound
    readings = [
        (each.value or 0.0, each.uncertainty or 0.0) for each in valued if (each.unit, each.bound) == kind
    ]
    mean = fmean(value for value, _ in readings)
    scatter = math.hypot(*(value - mean for value, _ in readings)) / math.sqrt(max(len(readings) - 1, 1))
    return Sample(readings, *kind, mean, fmean(doubt for _, doubt in readings), scatter)


def shift(a: Sample, b: Sample) -> Shift | None:
    """None where the two are not the same kind of number."""
    if (a.unit, a.bound) != (b.unit, b.bound):
        return None
    rounding = _ROUNDING * abs(a.mean)
    # A single run of B is held to A's whole scatter, and a group to that of A's mean.
    of_a = _reach(a, _CHANCE) * math.sqrt(1 / len(a) + (len(b) == 1))
    of_b = _reach(b, _CHANCE) / math.sqrt(len(b))
    # One wild run widens its group's scatter so much that the mean seems not to have moved.
    expected = _reach(a, _CHANCE_OF_A_STRAY / len(b)) * math.sqrt(1 + 1 / len(a))
    strays = sum(
        abs(value - a.mean) > math.hypot(a.uncertainty, doubt, expected, rounding)
        for value, doubt in b.readings
    )
    return Shift(b.mean - a.mean, math.hypot(a.uncertainty, b.uncertainty, of_a, of_b, rounding), strays)


def _reach(values: Sample, chance: float) -> float:
    """The scatter times Student's t, two-sided, by Wallace's approximation. It errs wide for two or three runs."""
    if not (freedom := len(values) - 1):
        return 0.0
    normal = NormalDist().inv_cdf(1 - chance / 2) * (8 * freedom + 3) / (8 * freedom + 1)
    return values.scatter * math.sqrt(freedom * math.expm1(normal**2 / freedom))
