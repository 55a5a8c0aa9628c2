"""The `sequence` fixture: rows that are read from captures of the source's transitions."""

from functools import partial

from harness.bench.power.states import State
from harness.bench.session import Session
from harness.checks.coverage import not_covered
from harness.checks.plan import Planned, planned_at
from harness.conditions import Conditions, Transition
from harness.errors import NotCovered
from harness.evidence.readings import read
from harness.measure.scope import Oscilloscope
from harness.measure.transitions.recorder import Recorder
from harness.measure.unpowered import level_while_unpowered
from harness.reading import Reading
from harness.specs.limit import Limit


class Sequences:
    def __init__(self, session: Session, scope: Oscilloscope, cycles: int) -> None:
        self._session, self._scope, self._evidence = session, scope, scope.evidence
        self._recorder = Recorder(session, scope, cycles)

    def measure(self, limit: Limit) -> list[Reading]:
        """Every occurrence of an interval or other sequence row, at the rail voltages now set.

        A lab's test gets new captures each time that it asks.
        """
        planned, evidence = self._planned(limit), self._evidence
        if planned.transition is None:
            raise NotCovered(f"{limit.id} is not read from a power sequence")
        if reason := not_covered(planned, evidence.have):
            raise NotCovered(reason)
        with evidence.asking() as store:
            fill = partial(self._recorder.fill, store, planned.captured_under)
            return read(planned, self._session.panel, store, fill, evidence.taken_for)

    def while_unpowered(self, limit: Limit) -> list[Reading]:
        """A pin's level while the source holds VDD off."""
        if self._planned(limit).transition:
            return self.measure(limit)
        return [level_while_unpowered(self._session, self._scope, limit.signals[0])]

    def collect(self, planned: Planned) -> None:
        """Take the captures of a check that is judged later."""
        assert planned.procedure.captures
        with self._evidence.asking() as store:
            self._recorder.fill(store, planned.captured_under, planned.procedure.captures.probes)
        self._evidence.retain(store)

    def light(self) -> None:
        """Where each power-up costs a power cut, a run lets none go by uncaptured."""
        guard = self._session.guard
        if self._session.panel.board.power_cut and guard.state is not State.LIT:
            with self._evidence.asking() as store:
                self._recorder.take_all(store, Conditions(Transition.POWER_UP, self._volts))
        guard.light()

    @property
    def _volts(self) -> dict[str, float]:
        return {**self._session.panel.nominal, **self._session.guard.volts}

    def _planned(self, limit: Limit) -> Planned:
        """A built-in case that is judged last had its captures taken earlier, at its own voltages."""
        present = self._evidence.planned
        if present and present.limit is limit and self._evidence.taken_for is None:
            return present
        return planned_at(self._session.panel, limit, self._volts)
