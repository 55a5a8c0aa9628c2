"""One run of a client program, with a deadline, and out of the reach of Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

_POLL = 0.002
_GRACE = 0.2  # seconds for a client to leave once it has answered, or for its last output to arrive
_MOST = 1 << 20


@dataclass(frozen=True)
class Outcome:
    output: bytes
    errors: bytes
    status: int | None  # None if it had to be killed


def run_client(words: Sequence[str], seconds: float, done: Callable[[bytes], object]) -> Outcome:
    """Run until `done` accepts the output, the client ends or the time is up.

    Ctrl-C is raised only after that. To kill the client would lose an `off`, and to leave it running would
    let an interrupted `on` arrive after the `off` that follows it.
    """
    end = time.monotonic() + seconds
    # A terminal sends Ctrl-C to its whole process group, so the client gets a session of its own.
    process = subprocess.Popen(
        words,
        bufsize=0,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
    )
    assert process.stdout and process.stderr
    output, errors = _Pipe(process.stdout), _Pipe(process.stderr)
    interrupt: BaseException | None = None
    while True:
        try:
            status = process.poll()
            # A ControlPersist master or an adb server may inherit the pipes and never close them.
            if time.monotonic() > end or not (status is None or output.is_alive() or errors.is_alive()):
                break
            answered = done(output.data)
            if answered and status is not None:
                break
            if answered or status is not None:
                end = min(end, time.monotonic() + _GRACE)
            time.sleep(_POLL)
        except (KeyboardInterrupt, SystemExit) as error:
            interrupt = error
    if status is None:
        _kill(process)
    if interrupt:
        raise interrupt
    return Outcome(output.data, errors.data, status)


class _Pipe(threading.Thread):
    """Collects what comes, until the last writer has gone. Windows cannot poll a pipe."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(daemon=True)
        self._pipe, self.data = pipe, b""
        self.start()

    def run(self) -> None:
        with self._pipe:
            while more := self._pipe.read(65536):
                if len(self.data) < _MOST:
                    self.data += more


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError, subprocess.TimeoutExpired):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)  # with its ProxyCommand, or whatever a wrapper started
        process.wait(1)
