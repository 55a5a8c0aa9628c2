"""What the terminal, or the station, shows while a run goes on: a header, and then the present step."""

import os
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pytest

from harness.checks.plan import Planned
from harness.plugin.cases import Case
from harness.plugin.estimate import Estimate
from harness.plugin.panel_run import PanelRun
from harness.reports.wording import plain
from harness.signoff.rules import foreseen
from harness.station.line import Line
from panelhil.pytest_private import hide_progress

_TICK = 0.25  # seconds
_CLEAR = b"\r\x1b[K"


class Progress:
    """On a terminal, one line is kept up to date. In a log, each step that takes time has a line."""

    def __init__(self, config: pytest.Config, run: PanelRun, cases: list[Case], line: Line | None) -> None:
        self._run, self._total, self._number = run, len(cases), 0
        self._estimate = Estimate(cases, run.session, config.option.cycles)
        self._reporter: Any = (
            None if hasattr(config, "workerinput") else config.pluginmanager.get_plugin("terminalreporter")
        )
        self._step = self._title = self._hold_up = ""
        self._ends = 0.0
        self._screen: int | None = None
        self._drawing, self._over, self._paused = threading.Lock(), threading.Event(), False
        if not self._reporter:
            return
        hide_progress(self._reporter)
        self.tell("", *header(run))
        alone = config.option.verbose <= 0 and config.option.capture != "no" and not config.option.usepdb
        if alone and os.name == "posix" and os.environ.get("TERM") != "dumb" and sys.stdout.isatty():
            # During a test, pytest takes standard output for itself.
            self._screen = os.dup(sys.stdout.fileno())
            threading.Thread(target=self._tick, daemon=True).start()
        self._begin("opening the bench", "Opening the bench", run.panel.nominal)
        if line:
            threading.Thread(target=self._report, args=[line], daemon=True).start()

    def next(self, key: str, planned: Planned | None) -> None:
        self._number += 1
        due = dict(planned.volts if planned else self._run.panel.nominal)
        if planned and planned.lowers_vled and "vled" in self._run.session.bench.supplied:
            due["vled"] = self._run.panel.rails["vled"].min or 0.0
        self._begin(key, planned.limit.title if planned else key, due)

    def powering_down(self) -> None:
        """Nothing is written here: a terminal that does not read must not hold up the power-down."""
        self._step, self._title, self._ends = "powering down", "Powering down", 0.0

    def held_up(self, reason: str) -> None:
        """Another run has the bench."""
        self._hold_up = reason
        self.tell(reason)

    def tell(self, *lines: str) -> None:
        with self.paused(), suppress(OSError):
            for line in lines if self._reporter else ():
                self._reporter.write_line(plain(line))
                self._reporter.flush()

    @contextmanager
    def paused(self) -> Iterator[None]:
        try:
            with self._drawing, suppress(OSError):
                self._paused = True
                if self._screen is not None:
                    os.write(self._screen, _CLEAR)
            yield
        finally:
            self._paused = False

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For a person. The time left stands still."""
        since = time.monotonic()
        with self.paused(), self._estimate.paused():
            yield
        if self._ends:
            self._ends += time.monotonic() - since

    def close(self) -> None:
        self._over.set()
        with self.paused(), self._drawing:
            if self._screen is not None:
                os.close(self._screen)
            self._screen = None

    def _begin(self, step: str, title: str, due: Mapping[str, float]) -> None:
        """`due` are the voltages that the step is about to set."""
        self._step, self._title = step, title
        self._ends = time.monotonic() + self._estimate.left(self._number)
        if self._screen is None and self._estimate.takes_time(self._number):
            self.tell(self._line(200, due))

    def _left(self) -> str:
        left = self._ends - time.monotonic()
        minutes = f"{round(left / 60)} min" if left > 90 else f"{max(5 * round(left / 5), 5)} s"
        return f"about {minutes} left" if self._ends else ""

    def _line(self, width: int, rails: Mapping[str, float]) -> str:
        volts = " ".join(f"{rail} {rails[rail]:g} V" for rail in ("vdd", "vled") if rail in rails)
        state = f"  {volts}  {self._left()}" if self._ends else ""
        return plain(f"[{self._number}/{self._total}] {self._step}")[: max(width - len(state), 20)] + state

    def _tick(self) -> None:
        while not self._over.wait(_TICK):
            with self._drawing, suppress(OSError):
                if self._screen is not None and not self._paused:
                    width = (os.get_terminal_size(self._screen).columns or 80) - 1
                    os.write(
                        self._screen,
                        _CLEAR + self._line(width, self._run.session.guard.volts)[:width].encode(),
                    )

    def _report(self, line: Line) -> None:
        """In a thread of its own: a station that does not read must not hold up the run."""
        sent = None
        while True:
            step = {"number": self._number, "total": self._total, "title": self._title, "left": self._left()}
            if self._hold_up and not self._run.session.locked:
                step |= {"title": self._hold_up, "left": ""}
            if step != sent:
                line.send(step=(sent := step))
            if self._over.wait(_TICK):
                return


def header(run: PanelRun) -> list[str]:
    record = run.folder.run
    reasons = [
        reason.removeprefix("the run ").partition(":")[0].partition(" (--")[0] for reason in foreseen(record)
    ]
    own = [f"it {reason}" if reason.startswith(("is ", "has ")) else reason for reason in reasons]
    return [
        f"panelhil {record.harness_version}: {record.panel}, serial {record.serial or 'not given'}, "
        f"operator {record.operator or 'not given'}",
        f"Bench: {record.bench}, {'SIMULATED' if record.simulated else 'real instruments'}",
        f"This run cannot be signed: {'; '.join(own)}."
        if own
        else "This run can be signed, if it ends in good order.",
    ]
