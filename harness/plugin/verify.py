"""The `verify` fixture, and what becomes of a case in the record and in pytest's report."""

import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest

from harness.bench.power.states import State
from harness.checks.plan import Planned
from harness.checks.verdict import (
    badness,
    judge,
    judge_unplanned,
    says_nothing,
    stamped,
    standing_for,
    unmeasured,
)
from harness.errors import NotCovered, Refused, Stopped
from harness.plugin.allure_calls import Listener
from harness.plugin.assertions import watching
from harness.plugin.cases import Case
from harness.plugin.panel_run import PanelRun
from harness.reading import Reading
from harness.records.annotations import Annotations
from harness.records.new import now
from harness.records.run import SEVERITY, Check, Verdict
from harness.reports.junit import meta_properties, properties
from harness.reports.wording import count
from harness.specs.limit import Limit
from instruments.errors import BenchError


class Verify:
    def __init__(self, run: PanelRun, case: Case, item: pytest.Item) -> None:
        self._run, self._case, self._item = run, case, item
        self._own = run.planned[item.nodeid].model_copy(update={"started": now()})
        self._results: dict[str, Check] = {}
        self._allure = Listener(item, run.folder.attach)
        self._unproven: Check | None = None
        self._asserted: list[str] = []
        self._captures = len(run.folder.waveforms.files)  # that were taken before the test's own code ran

    @contextmanager
    def listening(self) -> Iterator[None]:
        """What the case tells Allure goes with each of its checks, however the case ends."""
        try:
            with self._allure.listening():
                yield
        finally:
            keys = self._results.keys() or {self._own.key}
            mine = [check for check in self._run.folder.run.checks if check.key in keys]
            for check in mine if self._allure.found != Annotations() else ():
                check.allure = self._allure.found
                self._run.folder.put(check)

    @contextmanager
    def calling(self) -> Iterator[None]:
        self._captures = len(self._run.folder.waveforms.files)
        self._allure.read_title()
        root = self._item.config.rootpath
        elsewhere: list[BaseException | None] = []  # pytest only warns of what is raised in another thread
        usual, threading.excepthook = threading.excepthook, lambda raised: elsewhere.append(raised.exc_value)
        try:
            with nullcontext() if self._case.planned else watching(self._item.path, root, self._asserted):
                yield
        finally:
            threading.excepthook = usual
        for error in elsewhere:
            if error and not isinstance(error, SystemExit):
                raise error

    def __call__(self, limit: Limit, reading: Reading | Sequence[Reading]) -> None:
        """Judge a reading, or the worst of several, and record it. Ends the case unless it passes."""
        __tracebackhide__ = True
        planned, panel = self._case.planned, self._run.panel
        if not self._case.built_in:
            reading = stamped(reading, self._run.session.guard.conditions)
        if planned and limit in (planned.limit, panel.limits.get(planned.limit.id)):
            self._own.connector_volts = self._run.at_connector.value if self._run.at_connector else None
            check, worst = judge(planned, self._own, reading)
            if check.verdict == "not_covered" and says_nothing(planned, worst):
                self._unproven = (
                    check  # the test goes on, since it may yet measure under the row's conditions
                )
                return
        else:
            check, worst = judge_unplanned(panel, limit, reading, self._further)
        if check.verdict == "fail" and (silent := self._run.session.probes.never_shown(limit.signals)):
            check.details.append(
                f"The {silent} probe has shown no signal in this run. Check that it is connected."
            )
        self._keep(check, worst)
        if check.verdict not in ("pass", "recorded"):
            pytest.fail(check.bench_note, pytrace=False)

    def _further(self, planned: Planned) -> Check:
        """The entry of a limit other than the case's own."""
        own = self._own
        facts = {"condition": own.key, "case": own.case, "started": own.started, "by_the_lab": own.by_the_lab}
        return planned.new_check().model_copy(update=facts)

    def conclude(self, report: pytest.TestReport, error: BaseException | None) -> None:
        """Called after each phase. The record decides the outcome, whatever the case caught or expected."""
        report.panelhil = True  # type: ignore[attr-defined]
        if report.when == "call" or error:
            self._account_for(error, report.when == "teardown")
            self._rewrite(report)

    def _account_for(self, error: BaseException | None, in_teardown: bool) -> None:
        verdicts = {check.verdict for check in self._results.values()}
        if isinstance(error, pytest.fail.Exception) and verdicts - {"pass", "recorded"}:
            error = None  # our own
        if error:
            verdict, reason = _meaning(error)
            if reason.startswith(_UNEXPECTED):
                frames = traceback.extract_tb(error.__traceback__)
                lines = [frame.lineno for frame in frames if Path(frame.filename) == self._item.path]
                reason += f" ({self._item.path.name}, line {lines[-1]})" if lines else ""
            known = self._results.get(self._own.key, self._own)
            self._keep(unmeasured(known, "error" if in_teardown else verdict, reason))
            if (
                verdict == "error"
                and not isinstance(error, BenchError | Refused)
                and self._run.session.guard.state is not State.DOWN
            ):
                self._run.session.guard.shut_down()
        elif self._own.key not in self._results:
            if self._unproven:
                self._keep(self._unproven)
            elif self._asserted:
                self._own.details = self._asserted
                self._keep(
                    unmeasured(self._own, "recorded", f"{count(len(self._asserted), 'assertion')} held")
                )
            elif "panelhil_run" not in getattr(self._item, "fixturenames", ()) and not self._case.planned:
                self._keep(unmeasured(self._own, "recorded", "it passed, and did not use the bench"))
            elif not (self._case.planned or verdicts):
                self._keep(unmeasured(self._own, "error", "the test case ran no verify and no assert"))
            elif self._case.planned:
                self._keep(
                    unmeasured(self._own, "error", "the test case verified nothing that it was planned for")
                )
            else:
                self._keep(unmeasured(self._own, "recorded", "see the checks that it verified"))

    def _keep(self, check: Check, reading: Reading | None = None) -> None:
        """A check can only get worse: nothing is retried into a pass."""
        earlier = next(
            (c for c in self._run.folder.run.checks if c.key == check.key and c.verdict != "not_run"), None
        )
        ours = check.key in self._results
        # A failure that was recorded as its capture arrived gives way to the case's own, fuller account of it.
        if earlier and (badness(earlier) < badness(check) or (ours and badness(earlier) == badness(check))):
            self._results[check.key] = (
                standing_for(earlier, [earlier, check]) if ours and reading else earlier
            )
            if ours and reading:
                self._run.folder.put(self._results[check.key])
            return
        if earlier and ours and reading:
            check = standing_for(check, [earlier, check])
        check.finished = now()
        # It may have made its reading from a capture itself.
        if check.topic == "lab" or not self._case.planned:
            check.waveforms = check.waveforms or self._run.folder.waveforms.files[self._captures :]
        self._results[check.key] = check
        self._run.session.update()
        self._run.folder.put(check, reading)

    def _rewrite(self, report: pytest.TestReport) -> None:
        worst = min(self._results.values(), key=lambda check: SEVERITY.index(check.verdict))
        report.__dict__.pop("wasxfail", None)
        self._item.user_properties[:] = [p for check in self._results.values() for p in properties(check)]
        self._item.user_properties += meta_properties(self._run.folder.run)
        if worst.verdict in ("pass", "recorded"):
            return
        if worst.verdict == "not_covered":
            report.outcome, report.longrepr = (
                "skipped",
                (str(self._item.path), report.location[1] or 0, f"{worst.key}: {worst.reason}"),
            )
            return
        if not (worst.reason or "").startswith(_UNEXPECTED):  # for those, the traceback is the useful part
            line = (
                worst.bench_note
                if worst.verdict in ("fail", "inconclusive")
                else f"{worst.key}: {worst.reason}"
            )
            report.longrepr = "\n  ".join((line, *worst.remarks))
        report.outcome = "failed"
        if worst.verdict in ("error", "not_run") and report.when == "call":
            # To pytest and its JUnit file, only a failure outside the call is an error. The screen puts this right.
            report.when = "setup"


_UNEXPECTED = "the test case raised"


def _meaning(error: BaseException) -> tuple[Verdict, str]:
    if isinstance(error, NotCovered | pytest.skip.Exception):
        return "not_covered", str(error) or "skipped"
    if isinstance(error, Stopped):
        return "not_run", "the run was stopped"
    if isinstance(error, Refused):
        return "error", f"the guard refused: {error}"
    if isinstance(error, BenchError):
        return "error", str(error)
    if isinstance(error, pytest.FixtureLookupError):
        return "error", f"{_UNEXPECTED} an error: there is no fixture {error.argname!r}"
    failed = isinstance(error, AssertionError | pytest.fail.Exception)
    return (
        "fail" if failed else "error",
        f"{_UNEXPECTED} {type(error).__name__}: {' '.join(str(error).split())}",
    )
