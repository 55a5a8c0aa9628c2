"""Judging captures as they arrive, so that a failure is in the record however the run ends."""

from collections.abc import Sequence
from contextlib import suppress

from harness.bench.session import Session
from harness.checks.verdict import badness, judge, surely_fails
from harness.errors import NotCovered
from harness.evidence.readings import read
from harness.evidence.store import Store
from harness.plugin.cases import Case
from harness.records.new import now
from harness.records.run import Check
from harness.reports.folder import RunFolder


class Watch:
    def __init__(self, folder: RunFolder, session: Session, cases: Sequence[tuple[Case, Check]]) -> None:
        """A lab's test answers for its own row, unless that holds all the time."""
        self._folder, self._session = folder, session
        self._watched = [
            (planned, check)
            for case, check in cases
            if (planned := case.planned) and planned.transition and (case.built_in or planned.all_the_time)
        ]

    def judge(self, arrived: Store) -> None:
        """Only a failure is recorded here, since more evidence cannot undo one."""
        arrived = Store(each for each in arrived.attempts if each.capture)
        signals = {signal for each in arrived.attempts for signal in each.signals}
        for planned, blank in self._watched:
            how = planned.procedure.captures
            if not (how and signals.issuperset(how.probes.signals)) and not planned.limit.parts:
                continue
            with suppress(NotCovered):
                found = read(planned, self._session.panel, arrived, taken_for=blank.key)
                if failures := [each for each in found if surely_fails(planned.limit, each)]:
                    check, worst = judge(
                        planned, blank.model_copy(update={"started": now(), "finished": now()}), failures
                    )
                    known = next(each for each in self._folder.run.checks if each.key == check.key)
                    if check.verdict == "fail" and badness(check) < badness(known):
                        self._session.update()
                        self._folder.put(check, worst)
