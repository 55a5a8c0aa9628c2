"""`panelhil bench hold` and `panelhil bench off`."""

import argparse
import os
import sys
import threading
import time
from contextlib import suppress

from harness.bench.operator import Person
from harness.bench.power.shutdown import source_not_off
from harness.bench.session import Session
from harness.bench.standalone import StandaloneSession
from harness.errors import Stopped
from harness.reports.wording import plain
from instruments.errors import BenchError

_LOOK = 0.5  # seconds between looks at the supplies


def off(arguments: argparse.Namespace) -> int:
    standalone, failures = StandaloneSession.of_a_command(arguments), {}
    with standalone.guarded():
        failures = _connect(standalone, arguments, insist=True)
    return _finish(standalone, [*map(str, failures.values()), *filter(None, [standalone.problem])])


def hold(arguments: argparse.Namespace) -> int:
    standalone, holding = StandaloneSession.of_a_command(arguments), False
    with standalone.guarded() as session:
        failures = _connect(standalone, arguments)
        trouble = failures.pop(standalone.bench.source or "", None)
        if failures:
            raise BenchError("; ".join(map(str, failures.values())))
        print(plain(_power(session, trouble)), "Simulated." * standalone.run.simulated)
        # An operator who is the source needs the keyboard for the prompts that follow.
        keyboard = Person().present() and not standalone.bench.operator_is_source
        ending = f"Press {'Enter or ' * keyboard}Ctrl-C to power down."
        print(*filter(None, [standalone.run.no_hold, ending]), sep="\n", flush=True)
        holding = True
        session.probes.placed.clear()  # they are the user's now, and may end up anywhere
        _watch(session, arguments.seconds, keyboard)
        session.tidy()
    return _finish(
        standalone,
        [standalone.problem] if standalone.problem and not (holding and standalone.interrupted) else [],
    )


def _connect(
    standalone: StandaloneSession, arguments: argparse.Namespace, insist: bool = False
) -> dict[str, BenchError]:
    """The failures of what carries power. Scopes are asked only where a probe is the one way to see a rail."""
    bench = standalone.bench
    failures = standalone.session.connect(arguments.wait_for_bench, print, bool(bench.regulated), insist)
    return {name: error for name, error in failures.items() if name in bench.powering}


def _power(session: Session, trouble: BenchError | None) -> str:
    """Returns what is being held."""
    guard, bench = session.guard, session.bench
    if trouble is None:
        try:
            session.start(None, probes=False)
            guard.light()
            held = [
                f"{rail} at {guard.volts[rail]:g} V"
                for rail in ("vdd", "vled")
                if rail in bench.supplied.keys() & guard.volts
            ]
            return f"Holding {session.panel.name} lit" + f", with {' and '.join(held)}" * bool(held) + "."
        except BenchError as error:
            trouble = error
        except Stopped as error:
            if guard.unconfirmed != [source_not_off(bench)]:
                raise
            trouble = BenchError(str(error))
    if not (bench.source and "vdd" in bench.supplied):
        raise trouble
    session.backend.watch(None)
    guard.hold_vdd()
    return (
        f"The source is not ready ({trouble}). Holding the VDD supply alone, at {guard.volts['vdd']:g} V, "
        "so that the board finds the panel when it boots. Boot it now."
    )


def _watch(session: Session, seconds: float | None, keyboard: bool) -> None:
    entered = threading.Event()

    def listen() -> None:
        with suppress(OSError, ValueError):
            os.read(sys.stdin.fileno(), 1024)  # not through sys.stdin, whose lock would be held at exit
        entered.set()

    if keyboard:
        threading.Thread(target=listen, daemon=True).start()
    end = time.monotonic() + (float("inf") if seconds is None else seconds)
    while (left := end - time.monotonic()) > 0 and not entered.wait(min(_LOOK, left)):
        session.guard.supervise()
        session.update()
        if session.guard.stopped:
            raise Stopped(session.guard.stopped)


def _finish(standalone: StandaloneSession, problems: list[str]) -> int:
    with suppress(OSError):  # after a hang-up there is nobody to tell
        print(*map(plain, problems + standalone.parting()), sep="\n")
    return int(bool(problems or standalone.session.guard.unconfirmed))
