"""One user a bench. The locks are the operating system's, so none outlives the process that holds it."""

import getpass
import hashlib
import os
import re
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from harness.bench.config.bench import Bench
from instruments.errors import BenchError

_POWER_DOWN = 90.0  # seconds that a dead run's watchdog may still need


def lock_paths(bench: Bench) -> list[Path]:
    """One for each instrument, so that two bench files that share a supply exclude each other."""
    # Not the temporary folder: each user and each CI job may have its own.
    machine = (
        Path(os.environ.get("PROGRAMDATA", ".") if sys.platform == "win32" else "/tmp") / "panelhil-locks"
    )
    folder = Path(os.environ.get("PANELHIL_LOCK_DIR", machine))
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        folder.chmod(0o777)
    resources = {
        _same_for_all(entry.resource) for entry in bench.layout.instruments.values() if entry.resource
    }
    return sorted(folder / hashlib.sha256(resource.encode()).hexdigest()[:20] for resource in resources)


def watchdog_lock(path: Path) -> FileLock:
    """Held by a run's watchdog until the power is down, should the run die first."""
    return FileLock(path.with_suffix(".watchdog"), mode=0o666)


def lock_bench(bench: Bench, operator: str | None, wait: float, tell: Callable[[str], None]) -> ExitStack:
    end = time.monotonic() + wait
    with ExitStack() as held:
        try:
            for path in lock_paths(bench):
                _acquire(held, path, end, tell)
                _sign(path, operator)
                with watchdog_lock(path).acquire(timeout=_POWER_DOWN):
                    pass
        except Timeout:
            raise BenchError("the bench is still being powered down after a run that was killed") from None
        except OSError as error:
            raise BenchError(
                f"cannot lock the bench: {error}; set PANELHIL_LOCK_DIR to a folder for all users"
            ) from None
        return held.pop_all()


def _acquire(held: ExitStack, path: Path, end: float, tell: Callable[[str], None]) -> None:
    lock = FileLock(path.with_suffix(".lock"), mode=0o666)
    for patient in (False, True):
        with suppress(Timeout):
            held.enter_context(lock.acquire(timeout=max(end - time.monotonic(), 0) * patient))
            return
        holder = "another run"
        with suppress(OSError):
            holder = path.read_text("utf-8", "replace")
        if patient or time.monotonic() >= end:
            raise BenchError(f"the bench is in use by {holder}; --wait-for-bench 30min waits for it")
        tell(f"Waiting for the bench, which is in use by {holder}")


def _sign(path: Path, operator: str | None) -> None:
    user = "an unknown user"
    with suppress(KeyError, OSError):
        user = getpass.getuser()
    who = f"{operator} ({user})" if operator else user
    path.unlink(missing_ok=True)  # it may be another user's file
    path.write_text(
        f"{who} on {socket.gethostname()}, process {os.getpid()}, since {datetime.now():%Y-%m-%d %H:%M:%S}",
        "utf-8",
        "replace",
    )


def _same_for_all(resource: str) -> str:
    if resource.startswith("/"):
        return os.path.realpath(resource)
    return re.sub(r"^(tcpip|usb)\d*::", r"\1::", resource.lower())
