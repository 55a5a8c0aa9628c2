"""One unit's run, in a process of its own, as the station sees it. `line.py` is the other end."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.records.run import Run, load_run
from harness.station.job import Job
from harness.station.line import DONE, STOP
from harness.station.power import Power, power_after

STOPPING = 60.0  # seconds after which a run that will not stop is killed, and left to its watchdog
_WATCHDOG = 90.0  # seconds that a dead run's watchdog may need


class Attempt:
    def __init__(self, job: Job, serial: str, ending: Callable[["Attempt"], None]) -> None:
        """`ending` is called when the process has gone and its record is read, and before `ended` is set."""
        self.serial, self._job, self._ending = serial, job, ending
        self.stopping, self.ended = False, threading.Event()
        self.record: Run | None = None
        self.complaint: str | None = None  # why there is no record, or an unfinished one
        self._news: dict[str, Any] = {}
        self._answered = 0
        # A file and not a pipe, so that the run can go on printing when the station has died.
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "harness", "run", *job.words, "--for-station", f"--serial={serial}"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            start_new_session=True,  # so that what kills the station leaves the run to power down
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows only
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        threading.Thread(target=self._follow, daemon=True).start()

    @property
    def step(self) -> dict[str, Any] | None:
        return self._news.get("step")

    @property
    def prompt(self) -> dict[str, Any] | None:
        """The `Request` that waits for an answer, with its number."""
        asked: dict[str, Any] | None = self._news.get("prompt")
        return asked if asked and asked["number"] > self._answered and not self.stopping else None

    @property
    def folder(self) -> Path | None:
        return Path(self._news["folder"]) if "folder" in self._news else None

    @property
    def power(self) -> Power:
        return power_after(self.record, self._job.choice.bench, self._news.get("unconfirmed", []))

    def confirm(self, number: int) -> None:
        self._answered = number
        self._say(f"{DONE} {number}")

    def stop(self) -> None:
        self._await_the_end()
        self._say(STOP)

    def hang_up(self) -> None:
        """As if the station had died."""
        assert self._process.stdin
        self._await_the_end()
        self._process.stdin.close()

    def _await_the_end(self) -> None:
        self.stopping = True
        timer = threading.Timer(STOPPING, self._process.kill)  # which does nothing once the process has ended
        timer.daemon = True
        timer.start()

    def _say(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has just ended
            self._process.stdin.write(line.encode() + b"\n")

    def _follow(self) -> None:
        with self._printed, self._process as process:
            assert process.stdout
            for line in process.stdout:
                with suppress(ValueError, TypeError):  # a lab's sitecustomize, say, may print first
                    self._news |= json.loads(line)
            self._read_record(process.wait())
        try:
            self._ending(self)
        finally:
            self.ended.set()
        self._await_the_watchdog()

    def _read_record(self, status: int) -> None:
        try:
            self.record = load_run(self.folder) if self.folder else None
        except InputError as error:
            self.complaint = str(error)
            return
        if not (self.record and self.record.finished):
            self._printed.seek(0)
            printed = self._printed.read().decode(errors="replace").strip().rpartition("\n")[2]
            cause = f"It was killed by signal {-status}." if status < 0 else printed
            self.complaint = (
                f"The run's process ended {'early' if self.record else 'with no record'}. {cause}"
            )

    def _await_the_watchdog(self) -> None:
        """It powers down after a run that has died, and then amends the record."""
        left, end = self.record, time.monotonic() + _WATCHDOG
        if not (left and self.folder) or left.finished or self._job.choice.twin:
            return
        while self.record == left and left.outputs_off is None and time.monotonic() < end:
            time.sleep(0.25)
            with suppress(InputError):
                self.record = load_run(self.folder)
