"""A visit to the bench that is not a run: locked, guarded and powered down in the same way, with no record kept."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from harness.bench.fitting import fitted
from harness.bench.operator import Person
from harness.bench.signals import Interrupts
from harness.bench.site import Site, choose
from harness.bench.station import Station
from harness.bench.unheld import parting
from harness.errors import Stopped
from harness.records.new import new_run
from harness.specs.library import BUILT_IN, find_panel
from harness.specs.load import load_panel
from instruments.errors import BenchError


class Visit:
    def __init__(
        self,
        name: str | None,
        bench: str | None,
        *,
        panel_dir: Sequence[str | PathLike[str]] = (),
        operator: str | None = None,
        unattended: bool = False,
        ignore_identity: bool = False,
        sim_seed: int | None = None,
        sim_set: Sequence[str] = (),
    ) -> None:
        """With no panel named nothing may be powered, and a built-in panel only stands in for one."""
        panel = (
            load_panel(min(BUILT_IN.glob("*.toml")))
            if name is None
            else find_panel(name, map(Path, panel_dir))
        )
        choice = choose(bench, sim_seed, sim_set)
        if name is not None:
            choice.check(panel)
        self.bench, self.panel, person = choice.bench, fitted(panel, choice.bench), Person()
        self.run = new_run(
            self.panel, [], simulated=choice.twin, operator=operator, identity_override=ignore_identity
        )
        site = Site(choice, self.panel, person if person.present() else None, unattended)
        self.station = Station(site, self.panel, self.run, None, lambda *_: None)
        self.problem: str | None = None  # what cut the visit short
        self.interrupted, self._interrupts = False, Interrupts()

    @classmethod
    def of_a_command(cls, arguments: argparse.Namespace) -> "Visit":
        options = ("panel_dir", "unattended", "ignore_identity", "sim_seed", "sim_set")
        return cls(
            arguments.panel or None, arguments.bench, **{name: getattr(arguments, name) for name in options}
        )

    def begin(self) -> None:
        self._interrupts.install()

    def end(self) -> None:
        try:
            with self._interrupts.held():
                self.station.close()
        finally:
            self._interrupts.remove()

    @contextmanager
    def guarded(self) -> Iterator[Station]:
        self.begin()
        try:
            yield self.station
        except (BenchError, Stopped) as error:
            self.problem = str(error)
        except KeyboardInterrupt:
            self.problem, self.interrupted = self._interrupts.reason or "interrupted", True
        finally:
            self.end()

    def parting(self) -> list[str]:
        """What is known to be off. Nothing is, if the bench was someone else's."""
        guard = self.station.guard
        return parting(self.bench, self.run.unheld, guard.unconfirmed) if self.station.locked else []
