"""A run's end of the two pipes to the station that started it.

The run sends one JSON object a line. The station sends `done N` for prompt N, or `stop`. Its pipe closes however the
station ends, and that stops the run too.
"""

import json
import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict

from harness.bench.interrupts import Interrupts
from instruments.roles import Request

DONE, STOP = "done", "stop"


class Line:
    """It is the run's operator as well."""

    def __init__(self) -> None:
        """Takes over standard input and output. What the run prints goes to standard error from now on."""
        self._in, self._out = os.dup(0), os.dup(1)
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, 0)
        os.close(nothing)
        os.dup2(2, 1)
        self.waiting: Callable[[], AbstractContextManager[object]] = nullcontext  # around each prompt
        self._interrupts = Interrupts()
        self._asked, self._done = 0, threading.Event()
        self._handing_over = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def stop_through(self, interrupts: Interrupts) -> None:
        """A stop that has come already is passed on."""
        with self._handing_over:
            interrupts.reason = interrupts.reason or self._interrupts.reason
            self._interrupts = interrupts

    def send(self, **news: object) -> None:
        with suppress(OSError):
            os.write(self._out, json.dumps(news).encode() + b"\n")  # one write, so that threads do not mix

    def ask(self, request: Request) -> None:
        self._interrupts.check()
        self._asked += 1
        self._done.clear()
        try:
            with self.waiting():
                self.send(prompt={"number": self._asked, **asdict(request)})
                while not self._done.wait(0.1):
                    self._interrupts.check()
        finally:
            self.send(prompt=None)

    def _listen(self) -> None:
        # Unbuffered: this thread would still hold a buffer's lock at exit.
        with suppress(OSError), os.fdopen(self._in, "rb", buffering=0) as pipe:
            for line in pipe:
                if (said := line.decode().strip()) == STOP:
                    self._stop("stopped by the operator")
                elif said == f"{DONE} {self._asked}":
                    self._done.set()
        self._stop("the station has ended")

    def _stop(self, reason: str) -> None:
        with self._handing_over:
            self._interrupts.request(reason)
