"""From panel files to pytest cases: one for each check of each panel."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import fitted
from harness.checks.needs import AtHand
from harness.checks.plan import Planned, checks_of, plan
from harness.checks.schedule import Turn, schedule
from harness.errors import InputError
from harness.records.run import Check
from harness.specs.library import markers, panel_files
from harness.specs.limit import Limit
from harness.specs.load import load_panel
from harness.specs.panel import Panel
from harness.specs.quantity import Family

CASE = "panelhil_case"  # the fixture that all the others rest on
BUILT_IN_CASES = Path(__file__).resolve().parents[2] / "testcases"


@dataclass(frozen=True, eq=False)
class Case:
    panel: Panel
    planned: Planned | None = None  # None for a lab's test with no `check` marker
    place: int = 10**6  # in the order of the record
    turn: Turn = field(default_factory=Turn)
    built_in: bool = False

    @property
    def judged_last(self) -> bool:
        """A limit that holds all the time waits for every capture. Its own are taken at its place in `set_up_order`."""
        return self.built_in and bool(self.planned and self.planned.all_the_time)

    @property
    def order(self) -> tuple[object, ...]:
        return self.panel.name, self.judged_last, *self.set_up_order

    @property
    def set_up_order(self) -> tuple[int, bool, list[tuple[str, float]], int]:
        """The checks at one corner go together, so that the supply is set once for all of them."""
        volts = self.planned.volts.items() if self.planned else [("~", 0.0)]  # a lab's own tests come last
        corner = sorted(each for each in volts if each not in self.panel.nominal.items())
        return self.turn.number, self.turn.last, corner, self.place


class Library:
    def __init__(
        self, folders: list[str], expression: str, bench: Callable[[], Bench | None], unattended: bool
    ) -> None:
        """`bench` gives the bench that the panels will be on, or None if its file is bad."""
        self._bench, self._unattended = bench, unattended
        self.files = panel_files(Path(folder) for folder in folders)
        self.markers = markers(self.files)
        self._words = re.findall(r"[^\s()]+", expression)
        self._plans: dict[str, tuple[Panel, list[Case]]] | None = None

    def check_markers(self) -> None:
        for word in self._words:
            looks_like_one = word.lower().startswith(("panel_", "panel-")) or f"panel_{word}".lower() in map(
                str.lower, self.markers
            )
            if looks_like_one and word not in self.markers:
                known = ", ".join(self.markers)
                raise InputError(f"-m {word}: no such panel marker; the known ones are {known}")

    @property
    def named(self) -> list[str]:
        return list(dict.fromkeys(name for marker, name in self.markers.items() if marker in self._words))

    def plans(self) -> dict[str, tuple[Panel, list[Case]]]:
        """Only the panels that the marker expression can select are read, so a broken file blocks no other."""
        if self._plans is None:
            only_named = self.named and not {"or", "not"} & set(self._words)
            names = self.named if only_named else list(self.files)
            panels = [load_panel(self.files[name]) for name in names]
            self._plans = {panel.name: self._cases(panel) for panel in panels}
        return self._plans

    def _cases(self, panel: Panel) -> tuple[Panel, list[Case]]:
        bench = self._bench()
        panel = fitted(panel, bench) if bench else panel
        own = panel.of_family(Family.LAB)
        checks = [*plan(panel), *(each for limit in own for each in checks_of(panel, limit))]
        turns = [Turn()] * len(checks)
        if bench:
            turns = schedule(checks, AtHand(panel, bench, bench.layout.attended and not self._unattended))
        return panel, [Case(panel, each, n, turns[n]) for n, each in enumerate(checks)]

    def parametrize(self, metafunc: pytest.Metafunc) -> None:
        marks = list(metafunc.definition.iter_markers())
        patterns = [
            (pattern, bool(mark.kwargs.get("throughout")))
            for mark in marks
            if mark.name == "check"
            for pattern in mark.args
        ]
        only = {mark.name for mark in marks if mark.name.startswith("panel_")}
        if unknown := only - self.markers.keys():
            pytest.fail(
                f"{metafunc.definition.nodeid}: no panel has the marker {min(unknown)}", pytrace=False
            )
        cases, built_in = [], metafunc.definition.path.resolve().parent == BUILT_IN_CASES
        for panel, planned in self.plans().values():
            if only and panel.name not in map(self.markers.get, only):
                continue
            matching = [
                replace(case, built_in=built_in)
                for case in planned
                if case.planned
                and any(_asks_for(case.planned, *pattern) for pattern in patterns)
                and not (built_in and _is_named_freely(case.planned.limit, patterns))
            ]
            cases += matching if patterns else [Case(panel)]
        parameters = [pytest.param(case, id=_name(case), marks=self._marks(case.panel)) for case in cases]
        metafunc.parametrize(CASE, parameters, indirect=True)

    def _marks(self, panel: Panel) -> list[pytest.MarkDecorator]:
        return [getattr(pytest.mark, marker) for marker, name in self.markers.items() if name == panel.name]


def case_of(item: pytest.Item | None) -> Case | None:
    case = getattr(getattr(item, "callspec", None), "params", {}).get(CASE)
    return case if isinstance(case, Case) else None


def planned_checks(items: list[pytest.Item]) -> dict[str, Check]:
    """The record's entry for each case of one panel, by node id. No two share a key."""
    checks: dict[str, Check] = {}
    keys: set[str] = set()
    for item in sorted(
        items, key=lambda item: (its.place, not its.built_in) if (its := case_of(item)) else (0, False)
    ):
        case = case_of(item)
        assert case
        name = item.name.replace(f"[{case.panel.name}]", "")
        check = (
            case.planned.new_check()
            if case.planned
            else Check(id=f"lab.{name}", title="The test case itself")
        )
        if check.key in keys:
            check.condition = ", ".join(filter(None, (check.condition, item.nodeid)))
        keys.add(check.key)
        check.case, check.by_the_lab = item.nodeid, not case.built_in
        checks[item.nodeid] = check
    return checks


def _asks_for(planned: Planned, pattern: str, throughout: bool) -> bool:
    """A test of a row's steady state is not run for the same row over a whole record, unless it says so."""
    return planned.limit.quantity.throughout == throughout and fnmatchcase(planned.limit.id, pattern)


def _is_named_freely(limit: Limit, patterns: list[tuple[str, bool]]) -> bool:
    """A lab's row or an interval may be called "inrush" too. A built-in "*.inrush" is not meant for it."""
    free = limit.family is Family.LAB or limit.id.startswith("sequence.")
    return free and not any(pattern.startswith(limit.id.partition(".")[0]) for pattern, _ in patterns)


def _name(case: Case) -> str:
    parts = (case.planned.limit.id, case.planned.condition) if case.planned else ()
    return "-".join(filter(None, (case.panel.name, *parts)))
