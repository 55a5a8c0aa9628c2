"""`panelhil bench test`: the drivers' contracts on a lab's own instruments, or on a transcript of them."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.bench.backend import Backend, choose
from harness.bench.interrupts import Interrupts
from harness.bench.inventory import check_identity, identity_of, is_simulated
from harness.bench.operator import Person
from harness.bench.power.shutdown import power_down, warning
from harness.cli.tables import print_table
from harness.errors import InputError
from harness.reports.wording import plain
from harness.selftest.playback import can_replay, replay
from harness.selftest.suite import Result, try_driver
from harness.selftest.transcript import Recorder, channels_of, read_transcript, write_transcript
from harness.specs.library import BUILT_IN
from harness.specs.load import load_panel
from instruments.errors import BenchError

_WARNING = """This switches the supplies and the generator on, at up to 3.3 V, and changes the scopes' settings.
Disconnect the panel, and everything else on the outputs that the bench file names. Take the probes off all signals."""


def run(arguments: argparse.Namespace) -> int:
    if arguments.replay:
        return _replay(arguments.replay)
    selection = choose(arguments.bench, arguments.sim_seed, arguments.sim_set)
    known = [name for name, entry in selection.bench.layout.instruments.items() if entry.driver != "operator"]
    if unknown := [name for name in arguments.only if name not in known]:
        raise InputError(f"--only {unknown[0]}: {selection.bench.path} has {', '.join(known)}")
    output = _unused(arguments.output)
    if not (selection.twin or arguments.no_panel):
        _confirm()
    trial = _Trial(
        Backend(selection, load_panel(min(BUILT_IN.glob("*.toml"))), None, unattended=True, empty=True)
    )
    trial.run(arguments.only or known, arguments.wait_for_bench)
    _show(trial.results)
    try:
        if trial.results:
            write_transcript(
                output, selection.bench, trial.results, trial.log, trial.secrets, trial.simulated
            )
            print(
                f"The transcript is {output}. Serial numbers and addresses are hidden, but read it before you send it."
            )
    finally:
        lines = [*trial.problems, *["Simulated: no real instrument was tried."] * trial.simulated]
        print(*map(plain, lines), *[warning(trial.unconfirmed)] * bool(trial.unconfirmed), sep="\n")
    return int(bool(trial.problems or trial.unconfirmed or _amiss(trial.results)))


class _Trial:
    def __init__(self, backend: Backend) -> None:
        self._backend, self.log = backend, Recorder(backend.clock)
        self._drivers: dict[str, Any] = {}  # those that are the instrument that the bench file names
        self.results: dict[str, list[Result]] = {}
        self.secrets: list[str] = list(backend.sim.resources.values()) if backend.sim else []
        self.problems: list[str] = []
        self.unconfirmed: list[str] = []
        self.simulated = backend.sim is not None

    def run(self, names: list[str], wait: float) -> None:
        backend, interrupts = self._backend, Interrupts()
        interrupts.install()
        try:
            backend.lock(None, wait, print)
            # The supplies go first, since they can show that something is still connected.
            for name in sorted(names, key=lambda name: backend.bench.idle[name].role != "psu"):
                if name in backend.absent:
                    print(f"{backend.absent[name]}.")
                else:
                    self._identify(name)
            power_down(backend.bench, self._drivers, backend.clock)
            for name in self._drivers:
                print(f"Trying {name}...", flush=True)
                if not self._try(name):
                    self.problems.append("It stopped there, since something may be connected.")
                    break
        except BenchError as error:
            self.problems.append(str(error))
        except KeyboardInterrupt:
            self.problems.append(interrupts.reason or "interrupted")
        finally:
            with interrupts.held():
                self._finish()
            interrupts.remove()

    def _identify(self, name: str) -> None:
        backend = self._backend
        driver = backend.driver(name, self.log, None)
        try:
            found = identity_of(driver)
            # A console may give its serial number anywhere in its reply.
            words = f"{found.serial} {found.model * (driver.role == 'source')}".split()
            self.secrets += [found.serial, *(word for word in words if any(map(str.isdigit, word)))]
            self.simulated |= is_simulated(found)
            check_identity(
                name, found, backend.bench.layout.instruments[name].model, backend.expected_serial(name)
            )
            self._drivers[name] = driver
        except BenchError as error:
            with suppress(Exception):
                driver.close()
            unfed = driver.role == "source" and backend.bench.layout.rails.input
            hint = ". A board on the bench's DC input is not started here; leave it out with --only" * bool(
                unfed
            )
            self.results[name] = [Result("It says what it is", False, f"{error}{hint}")]

    def _try(self, name: str) -> bool:
        results, channels = self.results.setdefault(name, []), channels_of(self._backend.bench, name)
        if channels:
            self._backend.watch(None)
        for result in try_driver(self._drivers[name], channels):
            results.append(result)  # one by one, so that an interruption loses none
        return not results[-1].unsafe

    def _finish(self) -> None:
        bench = self._backend.bench
        try:
            ours = [f"{output} (" for output, (name, _) in bench.terminals.items() if name in self._drivers]
            outcome = power_down(bench, self._drivers, self._backend.clock)
            self.unconfirmed = [each for each in outcome.unconfirmed if each.startswith(tuple(ours))]
        finally:
            for driver in self._drivers.values():
                with suppress(Exception):
                    driver.close()
            self._backend.close()


def _confirm() -> None:
    if not Person().present():
        raise InputError(
            f"{_WARNING}\nThen run it on a terminal, or give --no-panel to confirm that you have."
        )
    print(_WARNING)
    try:
        answer = input('Type "no panel" to go on: ')
    except EOFError:
        answer = ""
    if answer.strip().strip('"').lower() != "no panel":
        raise InputError("not confirmed, so nothing was tried")


def _unused(path: Path | None) -> Path:
    if path is None:
        names = (Path(f"bench-test{f'-{n}' * (n > 1)}.json") for n in range(1, sys.maxsize))
        return next(name for name in names if not name.exists())
    if path.exists() or not path.parent.is_dir():
        raise InputError(
            f"{path}: {'exists, and is left as it is' if path.exists() else 'there is no such folder'}"
        )
    return path


def _replay(path: Path) -> int:
    results = {}
    for name, tried in read_transcript(path).items():
        if not can_replay(tried):
            print(plain(f"{name}: the driver {tried.driver} cannot be replayed."))
            continue
        try:
            results[name] = replay(name, tried)
        except ValueError as error:
            raise InputError(f"{path}: instruments.{name}.options.{error}") from None
    if not results:
        raise InputError(f"{path}: it holds no instrument that can be replayed")
    _show(results)
    return int(not all(result.holds for its in results.values() for result in its))


def _amiss(results: dict[str, list[Result]]) -> bool:
    return any(result.keys or not result.holds for its in results.values() for result in its)


def _show(results: dict[str, list[Result]]) -> None:
    for name, its in results.items():
        rows = ((each.title, "ok" if each.holds else "FAILS", each.text) for each in its)
        print_table(name, ("contract", "result", "found"), rows, ["contract", "found"])
    for name, its in results.items():
        if keys := {key: value for each in its for key, value in each.keys.items()}:
            print(plain(f"Put this under [instruments.{name}] in the bench file:"))
            print(*(f'{key} = "{value}"' for key, value in keys.items()), sep="\n")
    if results and not _amiss(results):
        print("Every contract holds, and the bench file needs no change.")
