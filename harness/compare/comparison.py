"""Two sides, compared check by check."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from harness.compare.setting import Difference, differences
from harness.compare.sides import Side, apart
from harness.compare.values import Sample, Shift, sample, shift
from harness.compare.verdicts import Outcome, flaws_of_a_check, flaws_of_a_run, worsening
from harness.records.meta import folded
from harness.records.run import Check
from harness.reports.wording import is_comparison
from harness.trend.history import Saved

ABSENT = "absent"  # in place of the verdict of a check that a run does not have


@dataclass(frozen=True)
class Results:
    """What one side's runs have of one check."""

    found: list[tuple[Saved, Check | None]]

    @cached_property
    def checks(self) -> list[Check]:
        return [check for _, check in self.found if check]

    @cached_property
    def verdicts(self) -> Counter[str]:
        return Counter(check.verdict if check else ABSENT for _, check in self.found)

    @cached_property
    def sample(self) -> Sample | None:
        return sample(self.checks)

    @cached_property
    def limits(self) -> dict[tuple[object, ...], Check]:
        """A check for each limit that was applied."""
        return {(check.min, check.max, check.unit, check.advisory): check for check in self.checks}

    @property
    def outcomes(self) -> list[Outcome]:
        return [(saved.run.serial, flaws_of_a_check(check)) for saved, check in self.found]

    @property
    def shares(self) -> dict[str, float]:
        """Of each verdict. To be absent and to be not covered are both to have no result."""
        counts = self.verdicts.items()
        return {
            verdict: n / len(self.found) for verdict, n in counts if verdict not in (ABSENT, "not_covered")
        }


@dataclass(frozen=True)
class Row:
    a: Results
    b: Results

    @property
    def check(self) -> Check:
        """The newest, for its names."""
        return (self.b.checks or self.a.checks)[-1]

    @cached_property
    def shift(self) -> Shift | None:
        return shift(self.a.sample, self.b.sample) if self.a.sample and self.b.sample else None

    @cached_property
    def worse(self) -> str | None:
        return worsening(self.a.outcomes, self.b.outcomes)

    @property
    def verdict_changed(self) -> bool:
        return bool(self.worse) or self.a.shares != self.b.shares

    @property
    def value_changed(self) -> bool:
        if self.shift is None:
            return bool(self.a.sample or self.b.sample)
        return self.shift.of_the_mean or bool(self.shift.strays) or self.other_differences

    @property
    def other_differences(self) -> bool:
        """Two EDIDs can each be one byte from the datasheet's, and not the same byte."""
        ours, theirs = (
            {tuple(each.details) for each in side.checks if each.value} for side in (self.a, self.b)
        )
        return is_comparison(self.check) and bool(ours and theirs) and ours != theirs

    @cached_property
    def changed(self) -> bool:
        return self.verdict_changed or self.value_changed

    @property
    def limit_changed(self) -> bool:
        return bool(self.a.limits and self.b.limits) and self.a.limits.keys() != self.b.limits.keys()


@dataclass(frozen=True)
class Comparison:
    a: Side
    b: Side
    rows: list[Row]
    differences: list[Difference]
    notes: list[str]
    worse_as_a_whole: str | None  # of the runs' own verdicts

    @property
    def worse(self) -> bool:
        return bool(self.worse_as_a_whole) or any(row.worse for row in self.rows)

    @property
    def changed(self) -> list[Row]:
        """Those that got worse come first."""
        return sorted((row for row in self.rows if row.changed), key=lambda row: not row.worse)


def compare(a: Side, b: Side) -> Comparison:
    a, b, notes = apart(a, b)
    first, second = (
        [(each, folded(each.run.serial or ""), {c.key: c for c in each.run.checks}) for each in side.saved]
        for side in (a, b)
    )
    keys = dict.fromkeys(key for _, _, checks in (*second, *first) for key in checks)
    rows = [Row(_results(first, key), _results(second, key)) for key in keys]
    before, after = ([(run.serial, flaws_of_a_run(run)) for run in side.runs] for side in (a, b))
    return Comparison(a, b, rows, differences(a, b), notes, worsening(before, after))


def _results(runs: list[tuple[Saved, str, dict[str, Check]]], key: str) -> Results:
    """A partial run that lacks this check is left out, if another run of the same unit has it."""
    having = {unit for _, unit, checks in runs if key in checks}
    return Results(
        [
            (saved, checks.get(key))
            for saved, unit, checks in runs
            if key in checks or not (saved.run.partial and unit in having)
        ]
    )
