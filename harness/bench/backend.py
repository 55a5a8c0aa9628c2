"""The one place that picks the bench, and so the one place that knows whether it is simulated."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.bench.config.bench import Bench
from harness.bench.config.file import load_bench
from harness.bench.config.panel_on_bench import check_fit
from harness.bench.lock import lock_bench
from harness.bench.operator import Rehearsal
from harness.bench.power.watchdog import Watchdog
from harness.bench.sim.twin import settings_for, start_twin, unsimulated
from harness.errors import InputError
from harness.specs.panel import Panel
from instruments.buslog import BusLog
from instruments.clock import Clock, WallClock
from instruments.roles import Operator
from instruments.sim.bench import SimulatedBench

DEFAULT = Path(__file__).with_name("simulated.toml")


@dataclass(frozen=True)
class BenchSelection:
    bench: Bench
    twin: bool  # simulated inside this process
    seed: int = 0
    settings: Sequence[str] = ()
    rehearsal: bool = False  # a twin's prompts go to the person too

    def check(self, panel: Panel) -> None:
        """Find bad input before anything is written or powered."""
        if self.twin:
            if settings_for(panel, self.settings).replay and self.bench.is_the_source:
                raise InputError(
                    f"--sim-set source.replay: {self.bench.path} has no board that could play it"
                )
        elif panel.draft:
            cause = "its limits are still another panel's, so no real bench runs it; `panelhil panel lint` says which"
            raise InputError(f"{panel.path}: draft: {cause}")
        check_fit(panel, self.bench)


def choose(named: str | None, seed: int | None = None, settings: Sequence[str] = ()) -> BenchSelection:
    """`sim` is the default simulated bench, and `sim:FILE` the twin of a bench file."""
    if named == "":
        raise InputError("--bench: is empty; give a bench file, or sim")
    name = (
        named
        or os.environ.get("PANELHIL_BENCH")
        or ("bench.toml" if os.path.lexists("bench.toml") else "sim")
    )
    twin = name == "sim" or name.startswith("sim:")
    if not twin and (settings or seed is not None):
        raise InputError(f"--sim-set and --sim-seed are for the simulator, and the bench is {name}")
    if seed is not None and seed < 0:
        raise InputError("--sim-seed: must not be negative")
    bench = load_bench(DEFAULT if name == "sim" else Path(name.removeprefix("sim:") if twin else name))
    return BenchSelection(bench, twin, seed or 0, tuple(settings))


class Backend:
    """Where a run takes place: its clock, its operator, and for real instruments a lock and a watchdog."""

    def __init__(
        self,
        selection: BenchSelection,
        panel: Panel | None,
        person: Operator | None,
        unattended: bool,
        empty: bool = False,
    ) -> None:
        """On an `empty` twin, nothing is connected to the instruments."""
        self.bench = selection.bench
        self.absent = unsimulated(self.bench) if selection.twin else {}
        self.present = [name for name in self.bench.layout.instruments if name not in self.absent]
        self._exits = ExitStack()
        self._watchdog: Watchdog | None = None
        self.sim: SimulatedBench | None = None
        if selection.twin:
            assert panel
            self.sim = start_twin(
                selection.bench, settings_for(panel, selection.settings), selection.seed, empty=empty
            )
            self._exits.callback(self.sim.close)
        self.clock: Clock = self.sim.clock if self.sim else WallClock()
        operator = self.sim or person
        if self.sim and person and selection.rehearsal:
            operator = Rehearsal(person, self.sim)
        self.operator = operator if selection.bench.layout.attended and not unattended else None

    def driver(self, name: str, log: BusLog, operator: Operator | None) -> Any:
        changes: dict[str, Any] = {}
        if self.sim:
            options = self.bench.layout.instruments[name].options
            library = (
                {"visa_library": "@py"} if "visa_library" in self.bench.idle[name].shared_options() else {}
            )
            changes = {"resource": self.sim.resources.get(name, ""), "options": options | library}
        return self.bench.driver(name, log, self.clock, operator, **changes)

    def expected_serial(self, name: str) -> str | None:
        return None if self.sim else self.bench.layout.instruments[name].serial

    def lock(self, operator: str | None, wait: float, tell: Callable[[str], None]) -> None:
        if not self.sim:
            self._exits.enter_context(lock_bench(self.bench, operator, wait, tell))

    def watch(self, folder: Path | None) -> None:
        if not (self.sim or self._watchdog):
            self._watchdog = Watchdog(self.bench, folder)
            self._exits.callback(self._watchdog.dismiss)
            self._watchdog.wait_until_ready()

    @property
    def watched(self) -> bool:
        return self._watchdog is None or self._watchdog.alive

    def abuse(self) -> list[str]:
        return self.sim.abuse() if self.sim else []

    def close(self) -> None:
        self._exits.close()
