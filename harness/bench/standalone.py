"""A visit to the bench that is not a run: locked, guarded and powered down in the same way, with no record kept."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from harness.bench.backend import Backend, choose
from harness.bench.config.panel_on_bench import fitted
from harness.bench.interrupts import Interrupts
from harness.bench.operator import Person
from harness.bench.power.board_rails import parting
from harness.bench.session import Session
from harness.errors import Stopped
from harness.records.new import new_run
from harness.specs.library import BUILT_IN, find_panel
from harness.specs.load import load_panel
from instruments.errors import BenchError


class StandaloneSession:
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
        selection = choose(bench, sim_seed, sim_set)
        if name is not None:
            selection.check(panel)
        self.bench, self.panel, person = selection.bench, fitted(panel, selection.bench), Person()
        self.run = new_run(
            self.panel, [], simulated=selection.twin, operator=operator, identity_override=ignore_identity
        )
        backend = Backend(selection, self.panel, person if person.present() else None, unattended)
        self.session = Session(backend, self.panel, self.run, None, lambda *_: None)
        self.problem: str | None = None  # what cut the visit short
        self.interrupted, self._interrupts = False, Interrupts()

    @classmethod
    def of_a_command(cls, arguments: argparse.Namespace) -> "StandaloneSession":
        options = ("panel_dir", "unattended", "ignore_identity", "sim_seed", "sim_set")
        return cls(
            arguments.panel or None, arguments.bench, **{name: getattr(arguments, name) for name in options}
        )

    def begin(self) -> None:
        self._interrupts.install()

    def end(self) -> None:
        try:
            with self._interrupts.held():
                self.session.close()
        finally:
            self._interrupts.remove()

    @contextmanager
    def guarded(self) -> Iterator[Session]:
        self.begin()
        try:
            yield self.session
        except (BenchError, Stopped) as error:
            self.problem = str(error)
        except KeyboardInterrupt:
            self.problem, self.interrupted = self._interrupts.reason or "interrupted", True
        finally:
            self.end()

    def parting(self) -> list[str]:
        """What is known to be off. Nothing is, if the bench was someone else's."""
        guard = self.session.guard
        return parting(self.bench, self.run.unheld, guard.unconfirmed) if self.session.locked else []
