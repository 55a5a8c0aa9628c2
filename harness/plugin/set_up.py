"""Putting the probes and the rails where a case needs them."""

from collections.abc import Sequence
from contextlib import suppress

from harness.bench.session import Session
from harness.checks.coverage import not_covered
from harness.checks.plan import Planned, plan
from harness.errors import NotCovered, Refused
from harness.measure.connector import NotFollowing
from harness.measure.toolset import Toolset
from harness.plugin.cases import Case
from harness.reading import Reading
from harness.specs.quantity import Family
from instruments.errors import BenchError


class SetUp:
    def __init__(self, session: Session, tools: Toolset, cases: Sequence[Case]) -> None:
        self._session, self._tools, have = session, tools, tools.scope.evidence.have
        last = (
            case
            for case in cases
            if case.judged_last and case.planned and not not_covered(case.planned, have)
        )
        self._waiting = sorted(last, key=lambda case: case.set_up_order)
        self._collected: set[Case] = set()
        self._captured = [
            each for each in plan(session.panel) if each.transition and not not_covered(each, have)
        ]

    def for_case(self, case: Case) -> Reading | None:
        """Returns what a probe read on the rail that the case names.

        The captures of the cases that are judged last are taken on the way, so that no probe has to go back for them.
        """
        evidence = self._tools.scope.evidence
        while self._waiting and (case.judged_last or self._waiting[0].set_up_order < case.set_up_order):
            earlier = self._waiting.pop(0)
            assert earlier.planned
            with suppress(NotCovered, Refused, BenchError):  # its own case tries again, and reports that
                evidence.share()
                self._set_up(earlier)
                evidence.share(earlier.planned)
                if self._untrim(
                    earlier.planned
                ):  # the other rows want the trim, so this takes a cycle of its own
                    evidence.keep_apart(earlier.planned.key, earlier.planned)
                self._tools.sequence.collect(earlier.planned)
                self._collected.add(earlier)
        evidence.share()
        if case in self._collected:
            return None
        seen = self._set_up(case)
        return None if case.planned and self._untrim(case.planned) else seen

    def _untrim(self, planned: Planned) -> bool:
        """Returns whether there was a trim to take back."""
        guard = self._session.guard
        trimmed = [rail for rail in planned.requires.untrimmed if rail in guard.conditions.trims]
        for rail in trimmed:
            guard.set_voltage(rail, planned.volts[rail])
        return bool(trimmed)

    def _set_up(self, case: Case) -> Reading | None:
        planned, panel, guard = case.planned, self._session.panel, self._session.guard
        if self._session.attended:
            self._place(case)
        volts = planned.volts if planned else panel.nominal
        trimmed = self._named_rails(planned) if planned else []
        lowered = ["vled"] if case.built_in and planned and planned.lowers_vled else []
        for rail in (rail for rail in volts if rail in guard.volts and rail not in (*trimmed, *lowered)):
            guard.set_voltage(rail, volts[rail])
        if panel.board.power_cut and not case.turn.last:
            self._tools.sequence.light()
        if not planned:
            return None
        seen = {rail: self._apply(planned, rail) for rail in trimmed}
        return next((seen[rail] for rail in (*planned.limit.at, planned.rail) if rail and rail in seen), None)

    def _named_rails(self, planned: Planned) -> list[str]:
        """Rows that share captures are set up alike, so that it does not matter which of them comes first."""
        alike = [each for each in self._captured if each.captured_under == planned.captured_under]
        named = {rail for each in (planned, *alike) for rail in each.requires.volts}
        return [rail for rail in self._session.guard.volts if rail in named]

    def _place(self, case: Case) -> None:
        probes = self._session.probes
        moves = probes.moves(case.turn.probes)
        if case.turn.last or any(probe.unit == "A" for probe in moves):
            self._tools.connector.remember()
        if moves:
            probes.place(moves)

    def _apply(self, planned: Planned, rail: str) -> Reading | None:
        """A voltage on which the limit depends must be shown to reach the panel. Any other is trimmed if it can be."""
        limit, volts, connector = planned.limit, planned.volts[rail], self._tools.connector
        # A trim would hide the drop that the source's row of the range is there to find.
        finds_the_drop = (
            limit.family is Family.RANGE and limit.quantity.rail == rail and limit.owner != "panel"
        )
        if not finds_the_drop and (rail in limit.at or (limit.owner == "panel" and rail == planned.rail)):
            return connector.apply(rail, volts)
        if not (finds_the_drop and not planned.transition) and rail not in self._session.bench.regulated:
            with suppress(NotFollowing, NotCovered):
                return connector.apply(rail, volts)
        self._session.guard.set_voltage(rail, volts)
        return None
