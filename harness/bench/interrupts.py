"""Ctrl-C, SIGTERM and SIGHUP all end a run the same way, and none can interrupt the power-down."""

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")  # whichever of them this system has
_GRACE = 3.0  # seconds for an interruption to reach the power-down before another is raised


class Interrupts:
    def __init__(self) -> None:
        self.reason: str | None = None
        self._previous: dict[int, Any] = {}
        self._held = 0
        self._raised = -_GRACE

    def install(self) -> None:
        if not self._previous and threading.current_thread() is threading.main_thread():
            numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
            # Under nohup a hang-up is meant to be ignored.
            ignored = [
                n
                for n in numbers
                if n == getattr(signal, "SIGHUP", 0) and signal.getsignal(n) == signal.SIG_IGN
            ]
            self._previous = {
                number: signal.signal(number, self._handle) for number in numbers if number not in ignored
            }

    def remove(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        self._previous = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        """A signal inside only sets `reason`."""
        self._held += 1
        try:
            yield
        finally:
            self._held -= 1

    def request(self, reason: str) -> None:
        """From another thread: end the run as a signal would."""
        self.reason = self.reason or reason
        if self._previous and hasattr(signal, "pthread_kill"):  # a real signal also ends a wait
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        elif self._previous:
            _thread.interrupt_main()

    def check(self) -> None:
        if self.reason:
            raise KeyboardInterrupt(self.reason)

    def _handle(self, number: int, _: FrameType | None) -> None:
        self.reason = self.reason or f"interrupted by {signal.Signals(number).name}"
        if not self._held and time.monotonic() - self._raised > _GRACE:
            self._raised = time.monotonic()
            raise KeyboardInterrupt(self.reason)
