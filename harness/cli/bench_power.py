"""`panelhil bench hold` and `panelhil bench off`."""

import argparse
import os
import sys
import threading
import time
from contextlib import suppress

from harness.bench.operator import Person
from harness.bench.shutdown import source_not_off
from harness.bench.station import POWER, Station
from harness.bench.visit import Visit
from harness.errors import Stopped
from harness.reports.wording import plain
from instruments.errors import BenchError

_LOOK = 0.5  # seconds between looks at the supplies


def off(arguments: argparse.Namespace) -> int:
    visit, failures = Visit.of_a_command(arguments), {}
    with visit.guarded():
        failures = _connect(visit, arguments, insist=True)
    return _finish(visit, [*map(str, failures.values()), *filter(None, [visit.problem])])


def hold(arguments: argparse.Namespace) -> int:
    visit, holding = Visit.of_a_command(arguments), False
    with visit.guarded() as station:
        failures = _connect(visit, arguments)
        trouble = failures.pop(visit.bench.source or "", None)
        if failures:
            raise BenchError("; ".join(map(str, failures.values())))
        print(plain(_power(station, trouble)), "Simulated." * visit.run.simulated)
        # An operator who is the source needs the keyboard for the prompts that follow.
        keyboard = Person().present() and not visit.bench.operator_is_source
        ending = f"Press {'Enter or ' * keyboard}Ctrl-C to power down."
        print(*filter(None, [visit.run.no_hold, ending]), sep="\n", flush=True)
        holding = True
        station.probes.placed.clear()  # they are the user's now, and may end up anywhere
        _watch(station, arguments.seconds, keyboard)
        station.tidy()
    return _finish(visit, [visit.problem] if visit.problem and not (holding and visit.interrupted) else [])


def _connect(visit: Visit, arguments: argparse.Namespace, insist: bool = False) -> dict[str, BenchError]:
    """The failures of what carries power. Scopes are asked only where a probe is the one way to see a rail."""
    bench = visit.bench
    failures = visit.station.connect(arguments.wait_for_bench, print, bool(bench.regulated), insist)
    return {name: error for name, error in failures.items() if bench.idle[name].role in POWER}


def _power(station: Station, trouble: BenchError | None) -> str:
    """Returns what is being held."""
    guard, bench = station.guard, station.bench
    if trouble is None:
        try:
            station.start(None, probes=False)
            guard.light()
            held = [
                f"{rail} at {guard.volts[rail]:g} V"
                for rail in ("vdd", "vled")
                if rail in bench.supplied.keys() & guard.volts
            ]
            return f"Holding {station.panel.name} lit" + f", with {' and '.join(held)}" * bool(held) + "."
        except BenchError as error:
            trouble = error
        except Stopped as error:
            if guard.unconfirmed != [source_not_off(bench)]:
                raise
            trouble = BenchError(str(error))
    if not (bench.source and "vdd" in bench.supplied):
        raise trouble
    station.site.watch(None)
    guard.hold_vdd()
    return (
        f"The source is not ready ({trouble}). Holding the VDD supply alone, at {guard.volts['vdd']:g} V, "
        "so that the board finds the panel when it boots. Boot it now."
    )


def _watch(station: Station, seconds: float | None, keyboard: bool) -> None:
    entered = threading.Event()

    def listen() -> None:
        with suppress(OSError, ValueError):
            os.read(sys.stdin.fileno(), 1024)  # not through sys.stdin, whose lock would be held at exit
        entered.set()

    if keyboard:
        threading.Thread(target=listen, daemon=True).start()
    end = time.monotonic() + (float("inf") if seconds is None else seconds)
    while (left := end - time.monotonic()) > 0 and not entered.wait(min(_LOOK, left)):
        station.guard.supervise()
        station.update()
        if station.guard.stopped:
            raise Stopped(station.guard.stopped)


def _finish(visit: Visit, problems: list[str]) -> int:
    with suppress(OSError):  # after a hang-up there is nobody to tell
        print(*map(plain, problems + visit.parting()), sep="\n")
    return int(bool(problems or visit.station.guard.unconfirmed))
