"""One panel's run: its record, its bench, and the instruments that its cases share."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import pytest

from harness.bench.backend import Backend, BenchSelection
from harness.bench.session import Session
from harness.bench.sim.stand_in import PROVES_NOTHING
from harness.bench.sim.twin import is_stand_in
from harness.checks.coverage import not_covered
from harness.checks.plan import plan
from harness.checks.procedure import OnEdid
from harness.errors import NotCovered, Stopped
from harness.files import write_atomically
from harness.measure.toolset import Toolset
from harness.plugin.cases import Case, case_of, planned_checks
from harness.plugin.set_up import SetUp
from harness.plugin.watch import Watch
from harness.reading import Reading
from harness.records.meta import parse_meta
from harness.records.new import input_file, new_run, require
from harness.reports.folder import RunFolder
from harness.specs.panel import Panel
from harness.specs.quantity import Family
from instruments.errors import BenchError
from instruments.roles import Operator


class PanelRun:
    def __init__(
        self,
        panel: Panel,
        items: list[pytest.Item],
        selection: BenchSelection,
        options: argparse.Namespace,
        person: Operator | None,
        more_allure: Path | None,
    ) -> None:
        """Writes the planned checks, and connects to nothing."""
        self.panel, self._options = panel, options
        self.planned = planned_checks(items)
        for check in self.planned.values():
            check.test_condition = check.owner == "source" and selection.bench.is_the_source
        run = new_run(
            panel,
            [check.model_copy() for check in self.planned.values()],
            [input_file("bench", selection.bench.path)],
            simulated=selection.twin or selection.bench.layout.simulated,
            serial=options.serial,
            operator=options.operator,
            meta=parse_meta(options.meta),
            bench=selection.bench.name,
            identity_override=options.ignore_identity,
            sim_seed=selection.seed if selection.twin else None,
            sim_settings=list(selection.settings),
        )
        whole = {each.key for each in plan(panel)} | {limit.id for limit in panel.of_family(Family.LAB)}
        selected = {check.key for check in run.checks} | {
            check.id for check in run.checks if check.topic == "lab"
        }
        if left_out := whole - selected:
            own = sorted(key for key in left_out if key.startswith("lab."))
            which = f"; no test case of the lab's own ran for {', '.join(own)}" if own else ""
            reason = f"{len(left_out)} of the panel's {len(whole)} checks were not selected{which}"
            run.partial, run.partial_reason = True, reason
        keys = dict.fromkeys([*(each.key for each in plan(panel)), *(check.key for check in run.checks)])
        require(run, list(keys), options.require, options.plan)
        self.folder = RunFolder(Path(options.report_dir).resolve(), run, not options.no_plots, more_allure)
        self._files = ExitStack()
        log = self._files.enter_context((self.folder.path / "bus.log").open("a", encoding="utf-8"))
        self.session = Session(
            Backend(selection, panel, person, options.unattended), panel, run, log, self.folder.waveforms.keep
        )
        self._remarks = [PROVES_NOTHING] * (selection.twin and is_stand_in(panel))
        run.assumptions += self._remarks
        self.failure: str | None = None  # why the bench could not be opened
        self.tools = Toolset(self.session, options.cycles)
        self.at_connector: Reading | None = None  # the rail that the present case's condition names
        self._evidence = self.tools.scope.evidence
        cases = [(case, self.planned[item.nodeid]) for item in items if (case := case_of(item))]
        self._evidence.on_arrival = Watch(self.folder, self.session, cases).judge
        self._evidence.share()
        self._set_up = SetUp(self.session, self.tools, [case for case, _ in cases])

    def narrow(self, reason: str) -> None:
        run = self.folder.run
        run.partial, run.partial_reason = True, run.partial_reason or reason

    def open(self, tell: Callable[[str], None]) -> None:
        session = self.session
        for remark in self._remarks:
            tell(remark)
        try:
            self.tools.connect(self._options.wait_for_bench, tell)
            self.folder.save()
            self.tools.start(self.folder.path)
        except Exception as error:
            self.failure = (
                str(error) if isinstance(error, BenchError) else f"the bench did not open: {error!r}"
            )
        if isinstance(session.edid, bytes):
            write_atomically(self.folder.path / "edid.bin", session.edid)
        session.update()
        self.folder.save()

    def begin(self, item: pytest.Item, case: Case) -> None:
        """Raises if the case cannot run, and otherwise puts the probes in place and the rails at its condition."""
        planned, guard = case.planned, self.session.guard
        self.at_connector = None
        self._evidence.share()
        guard.restore()
        unattended = item.get_closest_marker("operator") and not self.session.attended
        if reason := (planned and not_covered(planned, self._evidence.have)) or (
            unattended and "needs an operator"
        ):
            raise NotCovered(reason)
        if self.failure:
            raise BenchError(self.failure)
        if not (planned and isinstance(planned.procedure.reader, OnEdid)):
            if guard.stopped:
                raise Stopped(guard.stopped)
            self.at_connector = self._set_up.for_case(case)
        if case.built_in:
            self._evidence.share(planned)
        else:
            self._evidence.keep_apart(self.planned[item.nodeid].key, planned)

    def close(self, interrupted: Callable[[], str | None]) -> None:
        """`interrupted` is asked after the power-down, since a signal may come during it."""
        with self._files:
            self.session.close()
        guard = self.session.guard
        self.folder.finish(interrupted() or (None if self.failure else guard.stopped), self.failure)
