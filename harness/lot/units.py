"""Runs sorted into units, and the yield that those give.

    units = units_of(runs)
    yield_of(units).passed, units[0].serial, units[0].verdict, units[0].runs

Only a whole run on a bench can clear a unit. Any run can fail it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from harness.records.meta import folded
from harness.records.run import Check, Run, RunVerdict, unmet
from harness.reports.wording import verdict_of

# "partial": nothing went wrong, but the unit has had no whole run on a bench.
UnitVerdict = RunVerdict | Literal["partial"]
WORST_FIRST: tuple[UnitVerdict, ...] = ("fail", "aborted", "error", "inconclusive", "partial", "pass")


@dataclass(frozen=True)
class Unit:
    serial: str | None  # as its first run spells it
    runs: list[Run]  # oldest first

    @property
    def name(self) -> str:
        return self.serial or f"no serial ({self.runs[0].id})"

    @cached_property
    def verdicts(self) -> list[RunVerdict]:
        """Of each of its runs."""
        return [verdict_of(run) for run in self.runs]

    @cached_property
    def deciding(self) -> Run | None:
        """Its last whole run."""
        return next((run for run in reversed(self.runs) if is_whole(run)), None)

    @cached_property
    def current(self) -> list[Run]:
        """The deciding run and all that followed it. With no deciding run, every run."""
        return self.runs[next((n for n, run in enumerate(self.runs) if run is self.deciding), 0) :]

    @cached_property
    def unresolved(self) -> list[Check]:
        """What failed, was inconclusive, or was required and not judged, and no later whole run has put right."""
        found: dict[str, Check] = {}
        superseded = len(self.runs) - len(self.current)
        for number, run in enumerate(self.runs):
            lacking = unmet(run.checks, run.required) if run.required else ()
            for check in run.checks:
                if check.verdict not in ("fail", "inconclusive") and check.key not in lacking:
                    continue
                if number < superseded and self.deciding and _settles(self.deciding, check):
                    continue
                if check.verdict == "fail" or check.key not in found or found[check.key].verdict != "fail":
                    found[check.key] = check
        return list(found.values())

    @cached_property
    def verdict(self) -> UnitVerdict:
        """Where the unit stands in the end."""
        found: list[UnitVerdict] = [*self.verdicts[-len(self.current) :]]
        found += ["fail" if check.verdict == "fail" else "inconclusive" for check in self.unresolved]
        return worst(found if self.deciding else [*found, "partial"])

    @cached_property
    def first_verdict(self) -> UnitVerdict:
        """Of its first test. A partial run that passed is no test of the whole unit, and is passed over."""
        judged = zip(self.runs, self.verdicts, strict=True)
        tests = [(run.started, verdict) for run, verdict in judged if is_whole(run) or verdict != "pass"]
        return worst([verdict for started, verdict in tests if started == tests[0][0]] or ["partial"])

    @property
    def passed_on_a_retest(self) -> bool:
        return self.verdict == "pass" and set(self.verdicts) != {"pass"}


@dataclass(frozen=True)
class Yield:
    units: int
    passed: int
    passed_first_time: int


def units_of(runs: Iterable[Run]) -> list[Unit]:
    """In the order in which they were first tested. A run with no serial is a unit of its own."""
    histories: dict[tuple[str, bool, str, str], list[Run]] = {}
    nameless: dict[str, str] = {}  # a run's id: that of the run which measured it
    for run in in_order(runs):
        if not (serial := folded(run.serial or "")):
            nameless[run.id] = nameless.get(run.rejudged_from or "", run.id)
        unit = (run.panel, run.simulated, serial, "" if serial else nameless[run.id])
        histories.setdefault(unit, []).append(run)
    return [
        Unit((its[0].serial or "").strip() if serial else None, its)
        for (_, _, serial, _), its in histories.items()
    ]


def yield_of(units: Sequence[Unit]) -> Yield:
    return Yield(
        units=len(units),
        passed=sum(unit.verdict == "pass" for unit in units),
        passed_first_time=sum(unit.first_verdict == "pass" for unit in units),
    )


def in_order(runs: Iterable[Run]) -> list[Run]:
    """Oldest first, with a copied run taken once. Of two that began together, the worse counts as the later."""
    by_id: dict[str, list[Run]] = {}
    for run in runs:
        if run not in (namesakes := by_id.setdefault(run.id, [])):
            namesakes.append(run)
    distinct = (run for namesakes in by_id.values() for run in namesakes)
    return sorted(distinct, key=lambda run: (run.started, -WORST_FIRST.index(run.verdict), run.id))


def is_whole(run: Run) -> bool:
    """Whether it set out to test all of a unit. Saved files, and a run that was judged again, test nothing anew."""
    return run.origin == "bench" and not run.partial


def worst(verdicts: Iterable[UnitVerdict]) -> UnitVerdict:
    return min(verdicts, key=WORST_FIRST.index)


def _settles(run: Run, earlier: Check) -> bool:
    again = [check for check in run.checks if check.id == earlier.id]
    # A saved capture's checks have no condition, and stand for the row at any.
    if earlier.condition or any(check.condition is None for check in again):
        again = [check for check in again if check.condition == earlier.condition]
    if earlier.verdict in ("fail", "inconclusive"):  # a pass against another limit says nothing of this one
        return any(
            (check.verdict, check.min, check.max) == ("pass", earlier.min, earlier.max) for check in again
        )
    return any(check.judged for check in again)
