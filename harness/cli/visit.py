"""A visit to the bench that is not a run: locked, guarded and powered down in the same way, with no record kept."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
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
    def __init__(self, arguments: argparse.Namespace) -> None:
        """With no --panel nothing may be powered, and a built-in panel only stands in for one."""
        folders = map(Path, arguments.panel_dir)
        panel = (
            find_panel(arguments.panel, folders)
            if arguments.panel
            else load_panel(min(BUILT_IN.glob("*.toml")))
        )
        choice = choose(arguments.bench, arguments.sim_seed, arguments.sim_set)
        if arguments.panel:
            choice.check(panel)
        self.bench, self.panel, person = choice.bench, fitted(panel, choice.bench), Person()
        self.run = new_run(self.panel, [], simulated=choice.twin, identity_override=arguments.ignore_identity)
        site = Site(choice, self.panel, person if person.present() else None, arguments.unattended)
        self.station = Station(site, self.panel, self.run, None, lambda *_: None)
        self.problem: str | None = None  # what cut the visit short
        self.interrupted = False

    @contextmanager
    def guarded(self) -> Iterator[Station]:
        interrupts = Interrupts()
        interrupts.install()
        try:
            yield self.station
        except (BenchError, Stopped) as error:
            self.problem = str(error)
        except KeyboardInterrupt:
            self.problem, self.interrupted = interrupts.reason or "interrupted", True
        finally:
            with interrupts.held():
                self.station.close()
            interrupts.remove()

    def parting(self) -> list[str]:
        """What is known to be off. Nothing is, if the bench was someone else's."""
        guard = self.station.guard
        return parting(self.bench, self.run.unheld, guard.unconfirmed) if self.station.locked else []
