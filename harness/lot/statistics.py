"""Each check over a lot: which units it stopped, and how its values are spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.lot.units import Unit
from harness.records.run import Check
from harness.reports.wording import is_comparison
from harness.trend.findings import limits_of

FEWEST_FOR_PPK = 10
_ONE_SIDED_95 = 1.645  # standard deviations


@dataclass(frozen=True)
class Failure:
    """A check that failed or was inconclusive, in any run of these units."""

    check: Check
    failed: list[Unit]
    inconclusive: list[Unit]  # and it never failed there
    unresolved: list[Unit]


@dataclass(frozen=True)
class Spread:
    checks: list[Check]  # the first measurement of each unit

    @property
    def check(self) -> Check:
        return self.checks[0]

    @cached_property
    def values(self) -> list[float]:
        return [check.value for check in self.checks if check.value is not None]

    @cached_property
    def verdicts(self) -> list[str]:
        return [check.verdict for check in self.checks]

    @cached_property
    def mean(self) -> float:
        return float(np.mean(self.values))

    @cached_property
    def deviation(self) -> float | None:
        """The sample's standard deviation. What only the rounding of floats causes is none."""
        if len(self.values) < 2:
            return None
        deviation = float(np.std(self.values, ddof=1))
        return deviation if deviation > 1e-9 * abs(self.mean) else 0.0

    @property
    def why_no_ppk(self) -> str | None:
        if limits_of(self.check) == (None, None):
            return "no limit"
        if len(self.values) < FEWEST_FOR_PPK:
            return "too few units"
        return None if self.deviation else "no spread"

    @property
    def ppk(self) -> float | None:
        if self.why_no_ppk or not self.deviation:
            return None
        low, high = limits_of(self.check)
        room = min(
            math.inf if low is None else self.mean - low, math.inf if high is None else high - self.mean
        )
        return room / (3 * self.deviation)

    @property
    def least_ppk(self) -> float | None:
        """The lower 95 % confidence bound for normally distributed values, by Bissell's approximation."""
        if (ppk := self.ppk) is None:
            return None
        units = len(self.values)
        return ppk - _ONE_SIDED_95 * math.sqrt(1 / (9 * units) + ppk**2 / (2 * (units - 1)))


def spreads(units: Sequence[Unit]) -> list[Spread]:
    """From each unit's first value of each check. Retests would count a unit twice, or trim the tails."""
    found: dict[tuple[str, str | None], list[Check]] = {}
    for unit in units:
        first = {
            (check.id, check.condition): check
            for run in reversed(unit.runs)
            for check in run.checks
            if check.has_a_value and not check.bound
        }
        for key, check in first.items():
            found.setdefault(key, []).append(check)
    return [Spread(checks) for checks in found.values() if not is_comparison(checks[0])]


def failures(units: Sequence[Unit]) -> list[Failure]:
    """The check that stopped the most units comes first."""
    found: dict[str, Failure] = {}
    for unit in units:
        bad = [
            check for run in unit.runs for check in run.checks if check.verdict in ("fail", "inconclusive")
        ]
        failed = {check.key for check in bad if check.verdict == "fail"}
        unresolved = {check.key for check in unit.unresolved}
        for key, check in {check.key: check for check in bad}.items():
            failure = found.setdefault(key, Failure(check, [], [], []))
            (failure.failed if key in failed else failure.inconclusive).append(unit)
            if key in unresolved:
                failure.unresolved.append(unit)
    return sorted(found.values(), key=lambda each: (-len(each.failed), -len(each.inconclusive)))
