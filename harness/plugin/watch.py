"""Judging captures as they arrive, so that a failure is in the record however the run ends."""

from collections.abc import Sequence

from harness.bench.session import Session
from harness.checks.coverage import not_covered
from harness.checks.needs import AtHand
from harness.checks.verdict import badness, judge
from harness.evidence.readings import sure_failures
from harness.evidence.store import Store
from harness.plugin.cases import Case
from harness.records.new import now
from harness.records.run import Check
from harness.reports.folder import RunFolder


class Watch:
    def __init__(self, folder: RunFolder, session: Session, cases: Sequence[tuple[Case, Check]]) -> None:
        """A limit that holds all the time can fail even on a bench that could not show that it is met."""
        self._folder, self._session = folder, session
        have = AtHand(session.panel, session.bench, session.attended)
        self._watched = [
            (planned, check)
            for case, check in cases
            if (planned := case.planned) and planned.transition and not planned.limit.not_checked
            if planned.all_the_time or not not_covered(planned, have)
        ]

    def judge(self, arrived: Store) -> None:
        """Only a failure is recorded here, since more evidence cannot undo one."""
        signals = {signal for each in arrived.attempts if each.capture for signal in each.signals}
        for planned, blank in self._watched:
            how = planned.procedure.captures
            seen = planned.limit.parts or (how and signals.issuperset(how.probes.signals))
            if seen and (failures := sure_failures(planned, self._session.panel, arrived)):
                check, worst = judge(
                    planned, blank.model_copy(update={"started": now(), "finished": now()}), failures
                )
                known = next(each for each in self._folder.run.checks if each.key == check.key)
                if check.verdict == "fail" and badness(check) < badness(known):
                    self._session.update()
                    self._folder.put(check, worst)
