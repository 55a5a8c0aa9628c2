"""Roughly how much bench time a run has left."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from harness.bench.session import Session
from harness.checks.coverage import not_covered
from harness.checks.needs import AtHand, Person
from harness.checks.procedure import OnEdid
from harness.conditions import Conditions
from harness.plugin.cases import Case

# Seconds, as the simulated benches take them.
_OPENING, _CLOSING, _CAPTURE, _READING = 14.0, 2.0, 6.0, 1.1
_TRUSTED = 30.0  # seconds of the run after which its own pace counts as much as those figures


class Estimate:
    def __init__(self, cases: Sequence[Case], session: Session, cycles: int) -> None:
        self._clock, self._began = session.clock, session.clock.now()
        self._costs, self._warm_up = [_OPENING], [0.0]  # step 0 opens the bench
        captured: list[tuple[Conditions, int]] = []
        have = AtHand(session.panel, session.bench, session.attended)
        for case in cases:
            planned, cost, warm_up = case.planned, _READING, 0.0
            if planned and (
                case.judged_last or isinstance(planned.procedure.reader, OnEdid) or not_covered(planned, have)
            ):
                cost = 0.0
            elif planned and planned.transition:
                shot = planned.captured_under, case.turn.number
                cost = 0.0 if case.built_in and shot in captured else _CAPTURE * (1 if captured else cycles)
                captured.append(shot)
            elif (
                planned
                and any(isinstance(need, Person) for need in planned.procedure.needs)
                and not any(self._warm_up)
            ):
                warm_up = case.panel.warm_up or 0.0
            self._costs.append(cost)
            self._warm_up.append(warm_up)

    def left(self, step: int) -> float:
        """At the start of this step."""
        taken = max(self._clock.now() - self._began - sum(self._warm_up[:step]), 0.0)
        pace = (taken + _TRUSTED) / (sum(self._costs[:step]) + _TRUSTED)
        return pace * sum(self._costs[step:]) + sum(self._warm_up[step:]) + _CLOSING

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The time that a person takes says nothing of the bench's pace."""
        since = self._clock.now()
        yield
        self._began += self._clock.now() - since

    def takes_time(self, step: int) -> bool:
        return bool(self._costs[step])
