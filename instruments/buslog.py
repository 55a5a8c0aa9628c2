"""The log of every byte to and from the instruments."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from instruments.clock import Clock

_LONGEST = 1024


class BusLog:
    def __init__(
        self, clock: Clock, file: TextIO | None = None, on_retry: Callable[[str], None] | None = None
    ) -> None:
        self._clock, self._file, self._on_retry = clock, file, on_retry
        self._began = clock.now()

    def sent(self, name: str, data: bytes) -> None:
        self._line(name, ">", _shown(data))

    def received(self, name: str, data: bytes) -> None:
        self._line(name, "<", _shown(data))

    def note(self, name: str, text: str) -> None:
        self._line(name, "#", " ".join(text.split()))

    def retry(self, name: str, text: str) -> None:
        self.note(name, f"retry: {text}")
        if self._on_retry:
            self._on_retry(f"{name}: {text}")

    def _line(self, name: str, mark: str, text: str) -> None:
        if self._file:
            with suppress(OSError, ValueError):  # a full disk must not stand in the way of a power-down
                self._file.write(f"{self._clock.now() - self._began:10.4f} {name} {mark} {text}\n")
                self._file.flush()


def _shown(data: bytes) -> str:
    if len(data) <= _LONGEST:
        return repr(data)[1:]
    return f"{repr(data[:24])[1:]} ... {len(data)} bytes, sha256 {hashlib.sha256(data).hexdigest()[:16]}"
