"""A pytest session's runs: when each opens, and that each is closed whatever happens."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pytest

from harness.bench.backend import BenchSelection, choose
from harness.bench.config.bench import Bench
from harness.bench.interrupts import Interrupts
from harness.bench.operator import Person
from harness.errors import InputError
from harness.plugin.alluredir import AllureDir
from harness.plugin.built_in_cases import is_built_in
from harness.plugin.cases import Case, Library, case_of
from harness.plugin.panel_run import PanelRun
from harness.plugin.progress import Progress
from harness.plugin.unjudged import Unjudged
from harness.plugin.verify import Verify
from harness.station.line import Line
from instruments.errors import BenchError
from instruments.roles import Operator
from panelhil.pytest_private import terminal_released


@contextmanager
def reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise pytest.UsageError(error) from None  # which pytest lets through without a traceback


def panel_folders(config: pytest.Config) -> list[str]:
    """One that pytest.ini names is found from the folders below that file too."""
    return [
        each if Path(each).exists() or not (config.rootpath / each).is_dir() else str(config.rootpath / each)
        for each in config.option.panel_dir
    ]


class Conductor:
    def __init__(self, config: pytest.Config) -> None:
        self._config, self._options = config, config.option
        folders = panel_folders(config)
        self.library = Library(folders, config.option.markexpr, self._bench, config.option.unattended)
        self.interrupts = Interrupts()
        self.current: PanelRun | None = None
        self.verify: Verify | None = None
        self.folders: list[Path] = []  # of the runs that have ended
        self.unconfirmed: list[str] = []
        self.deselected: set[str] = set()  # panels of which a case was left out
        self.expected: list[str] = []  # the panels that have cases
        self.alluredir = AllureDir(config)
        self.unjudged = Unjudged()
        self._selection: BenchSelection | None = None
        self._progress: Progress | None = None
        given = config.invocation_params.plugins or ()
        self._line = next((each for each in given if isinstance(each, Line)), None)  # to `panelhil station`

    @property
    def began(self) -> bool:
        return self._progress is not None

    def expect(self, panels: list[str]) -> None:
        self.expected = panels
        self.alluredir.expect(panels)

    @cached_property
    def _named(self) -> BenchSelection:
        return choose(self._options.bench, self._options.sim_seed, self._options.sim_set)

    def _bench(self) -> Bench | None:
        """A bad bench file is reported when a case is about to run, and does not stop pytest from listing them."""
        with suppress(InputError):
            return self._named.bench
        return None

    def choose(self, panels: list[str], parallel: bool) -> BenchSelection:
        if self._selection is None:
            selection = self._named
            if not selection.twin and parallel:
                raise InputError(
                    f"-n: {selection.bench.path} is a real bench, which has one user. "
                    "Only `--bench sim` runs in parallel"
                )
            if not selection.twin and len(panels) > 1:
                markers = ", ".join(f"panel_{name}" for name in panels)
                raise InputError(
                    f"{selection.bench.path}: a real bench takes exactly one panel; give -m with one of {markers}"
                )
            for name in panels:
                selection.check(self.library.plans()[name][0])
            self._selection = selection
        return self._selection

    @contextmanager
    def running(self, item: pytest.Item, case: Case, following: pytest.Item | None) -> Iterator[None]:
        try:
            self.alluredir.claim_the_present_test()
            self.interrupts.check()
            if self.current and self.current.panel is not case.panel:
                self.close(None)
            if self.current is None:
                self._open(item, case)
            assert self.current and self._progress
            self._progress.next(self.current.planned[item.nodeid].key, case.planned)
            self.verify = Verify(self.current, case, item)
            with self.verify.listening():
                yield
            self.interrupts.check()
            if not case_of(following):
                self.close(None, item.session)
        except BaseException as error:
            self.close(self.interrupts.reason or f"cut short by {type(error).__name__}: {error}".rstrip(": "))
            raise

    def calling(self, item: pytest.Item) -> AbstractContextManager[None]:
        """Round the test function of a case."""
        if not (self.verify and self.current and case_of(item)):
            return nullcontext()
        if not is_built_in(item):
            run = self.current.folder.run
            run.lab_cases = [*(run.lab_cases or ()), item.nodeid]
        return self.verify.calling()

    def close(self, aborted: str | None, session: pytest.Session | None = None) -> None:
        if self._progress:
            self._progress.powering_down()
        if self.current and not aborted and not self.interrupts.reason:
            self.current.session.tidy()
        with self.interrupts.held():
            run, self.current = self.current, None
            if run is None:
                return
            if any(check.verdict == "not_run" for check in run.folder.run.checks):
                if session and session.shouldfail:
                    run.narrow(f"it stopped at a failure ({session.shouldfail})")
                elif not run.session.guard.stopped:
                    aborted = aborted or "pytest ended before the last case"
            try:
                run.close(lambda: self.interrupts.reason or aborted)
            finally:
                self.unconfirmed += run.session.guard.unconfirmed
                self.folders.append(run.folder.path)
                if self._progress:
                    self._progress.close()
                if self._line:
                    self._line.send(unconfirmed=self.unconfirmed)

    def _open(self, item: pytest.Item, case: Case) -> None:
        items = [other for other in item.session.items if (its := case_of(other)) and its.panel is case.panel]
        selection = self.choose([case.panel.name], parallel=hasattr(self._config, "workerinput"))
        selection = replace(selection, rehearsal=bool(self._line))
        operator = self._operator(selection)
        with self.interrupts.held():
            self.interrupts.install()
            self.current = PanelRun(
                case.panel, items, selection, self._options, operator, self.alluredir.path
            )
            self.alluredir.begun(case.panel.name)
            self.current.folder.run.lab_cases = []
            for check in self.unjudged.checks(case.panel, item.session.items):
                self.current.folder.put(check)
            if case.panel.name in self.deselected:
                self.current.narrow("some of its test cases were deselected")
            if self._line:
                self._join(self._line, self.current)
        self.interrupts.check()
        cases = [its for other in items if (its := case_of(other))]
        self._progress = Progress(self._config, self.current, cases, self._line)
        self.current.open(self._progress.held_up)

    def _operator(self, selection: BenchSelection) -> Operator | None:
        if self._line:
            return self._line
        person = Person(self._terminal)
        return person if selection.bench.layout.attended and not selection.twin and person.present() else None

    def _join(self, line: Line, run: PanelRun) -> None:
        line.send(folder=str(run.folder.path))
        line.waiting = self._waiting
        line.stop_through(self.interrupts)
        if self.interrupts.reason:
            # Stopped before it began. It still takes the bench, so that its record can say that all is off.
            with suppress(BenchError):
                run.session.connect(0, print, everything=False)

    def _waiting(self) -> AbstractContextManager[None]:
        return self._progress.waiting() if self._progress else nullcontext()

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        with terminal_released(self._config), self._waiting():
            yield


CONDUCTOR = pytest.StashKey[Conductor]()
