"""A second process that switches the bench off if the run dies without doing so.

It waits on a pipe from the run, which closes however the run ends. A child that the run has forked keeps that pipe
open, so it also watches whether its parent is still there.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from harness.bench.config.bench import Bench
from harness.bench.config.file import bench_from
from harness.bench.lock import lock_paths, watchdog_lock
from harness.bench.power import board_rails
from harness.bench.power.shutdown import power_down, source_not_off
from harness.files import write_atomically
from instruments.buslog import BusLog
from instruments.clock import WallClock, within
from instruments.errors import BenchError

# For the first try, so that the power is off within 2 s. The source has its usual time: the rails must wait for it.
_HASTY = {"psu": 0.5, "generator": 0.3}
_PATIENCE = 30.0  # seconds for which it keeps trying


class Watchdog:
    def __init__(self, bench: Bench, folder: Path | None) -> None:
        detached = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows only
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: the run's own import path, not this folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # out of reach of signals to the run's process group
            creationflags=detached,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        orders = {"path": bench.path.resolve(), "tables": bench.tables, "folder": folder and folder.resolve()}
        self._send(json.dumps(orders, default=str))

    def wait_until_ready(self) -> None:
        assert self._process.stdout
        with suppress(TimeoutError):
            if within(60, self._process.stdout.readline).strip() == b"ready":
                return
        self._process.kill()
        raise BenchError("the watchdog did not start, and the panel is not powered without one")

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def dismiss(self) -> None:
        self._send("done")
        with suppress(subprocess.TimeoutExpired, OSError):
            self._process.communicate(timeout=10)

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    orders = json.loads(sys.stdin.readline() or "null")
    if not orders:
        return
    bench, clock = bench_from(Path(orders["path"]), orders["tables"]), WallClock()
    with ExitStack() as held:
        for path in lock_paths(bench):
            held.enter_context(watchdog_lock(path))
        parent = os.getppid()
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b"ready\n")
        if _dismissed(parent):
            return
        folder, file = orders["folder"] and Path(orders["folder"]), None
        with suppress(OSError):
            file = held.enter_context((folder / "bus.log").open("a", encoding="utf-8")) if folder else None
        log = BusLog(clock, file)
        log.note("watchdog", "the run has died; powering down")
        rails = board_rails.as_seen(bench, {})
        unconfirmed = _keep_trying(bench, log, clock)
        if folder:
            _amend(folder / "run.json", board_rails.outputs_off(bench, rails, unconfirmed))
    with suppress(OSError):
        print(
            "panelhil: the run was killed.",
            *board_rails.parting(bench, rails, unconfirmed),
            sep="\n",
            file=sys.stderr,
        )


def _dismissed(parent: int) -> bool:
    heard: list[bytes] = []
    # Not through sys.stdin, whose lock the thread would still hold at exit.
    listener = threading.Thread(target=lambda: heard.append(os.read(0, 16)), daemon=True)
    listener.start()
    while listener.is_alive() and os.getppid() == parent:
        listener.join(0.1)
    listener.join(0.05)
    return b"done" in b"".join(heard)


def _keep_trying(bench: Bench, log: BusLog, clock: WallClock) -> list[str]:
    """Returns what could not be confirmed off. A supply may turn clients away for a while after it has lost one."""
    end, timeouts, source_off = clock.now() + _PATIENCE, _HASTY, not bench.source
    while True:
        drivers = {
            name: bench.driver(
                name,
                log,
                clock,
                exclusive=False,
                timeout=timeouts.get(bench.idle[name].role, bench.layout.instruments[name].timeout),
            )
            for name in bench.powering
            if not (source_off and name == bench.source)
        }
        outcome = power_down(bench, drivers, clock)
        for driver in drivers.values():
            driver.close()
        source_off |= outcome.source_off or bool(bench.layout.rails.input and not outcome.unconfirmed)
        if (not outcome.unconfirmed and (source_off or bench.operator_is_source)) or clock.now() > end:
            return outcome.unconfirmed + [source_not_off(bench)] * (not source_off)
        timeouts = {}
        clock.sleep(0.5)


def _amend(path: Path, outputs_off: bool | None) -> None:
    with suppress(OSError, ValueError):
        record = json.loads(path.read_text("utf-8"))
        record |= {
            "stop_reason": "the run was killed, and its watchdog powered down",
            "outputs_off": outputs_off,
        }
        write_atomically(path, json.dumps(record, indent=1))


if __name__ == "__main__":
    main()
