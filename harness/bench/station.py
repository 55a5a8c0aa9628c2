"""A bench in use for one panel: opened safely, and closed safely."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from harness.analysis.record import Record
from harness.bench.guard import Guard
from harness.bench.inventory import assumptions, check_identity, is_simulated, listed
from harness.bench.probes import Probes
from harness.bench.readback import read_edid_patiently
from harness.bench.site import Site
from harness.edid.compare import identity_differences
from harness.errors import Stopped
from harness.records.run import Event, Run
from harness.specs.panel import Panel
from instruments.buslog import BusLog
from instruments.errors import BenchError
from instruments.roles import Request

_POWER = ("generator", "source", "psu")
Keep = Callable[[str, Record, bool], None]  # the occasion, the record, and whether it is whole


class Station:
    def __init__(self, site: Site, panel: Panel, run: Run, bus_log: TextIO | None, keep: Keep) -> None:
        """Fills in `run` as it goes. `keep` is given every record that is taken."""
        self.site, self.panel, self.bench, self.clock, self.keep = site, panel, site.bench, site.clock, keep
        self._run, self._began = run, site.clock.now()
        self.attended = site.operator is not None
        operator = self if self.attended else None
        log = BusLog(self.clock, bus_log, lambda text: self.note("retry", text))
        self._drivers = {name: site.driver(name, log, operator) for name in self.bench.layout.instruments}
        self._trusted = dict(self._drivers)
        self.guard = Guard(
            panel, self.bench, self._trusted, self.clock, lambda text: self.note("power", text)
        )
        self.probes = Probes(panel, self.bench, self._drivers, self.guard, operator)
        self.edid: bytes | BenchError | None = None
        self._locked = False
        run.instruments = [listed(self.bench, name) for name in self._drivers]
        run.assumptions = assumptions(self.bench)

    def note(self, kind: Any, text: str) -> None:
        self._run.events.append(Event(seconds=round(self.clock.now() - self._began, 3), kind=kind, text=text))

    def ask(self, request: Request) -> None:
        assert self.site.operator
        self.note("operator", request.text.splitlines()[0])
        self.site.operator.ask(request)

    def reader(self, name: str) -> Any:
        """An instrument that can put no power on the panel, or the source's way to its buses."""
        assert self.bench.idle[name].role not in ("psu", "generator")
        return self._drivers[name]

    def connect(self, wait: float, tell: Callable[[str], None]) -> dict[str, BenchError]:
        """Lock the bench, make it safe and identify its instruments. Returns those that failed."""
        self.site.lock(self._run.operator, wait, tell)
        self._locked = True
        first = [name for role in _POWER for name in self.bench.named(role)]
        failures = self._identify(first)
        self.guard.shut_down(ask_operator=not failures)
        return failures | self._identify([name for name in self._drivers if name not in first])

    def start(self, folder: Path | None) -> None:
        """Try the panel on VDD alone, and let it have VLED only if it is the right one and has no short."""
        self.site.watch(folder)
        with suppress(Stopped):
            self.probes.place(self.bench.resting)
            self.guard.logic()
            problem = self._identify_panel()
            if problem and not self._run.identity_override:
                self.guard.stop(f"{problem}. VLED was not applied; --ignore-identity goes on regardless")
                return
            if problem:
                self.note("override", f"went on although {problem}")
            self.guard.clear()

    def update(self) -> None:
        self._run.power_cycles = self.guard.power_cycles
        self._run.bench_seconds = round(self.clock.now() - self._began, 3)
        if not self.site.watched and not self.guard.stopped:
            self.guard.stop("the watchdog has died")

    def tidy(self) -> None:
        """The steps that need a person, for a run that has ended in good order."""
        if self.attended and not self.guard.stopped and self.guard.power_cycles:
            with suppress(BenchError, Stopped):
                self.guard.down()
                self.probes.place(self.bench.resting, zero=False)

    def close(self) -> None:
        try:
            if self._locked:
                self.guard.shut_down()
                self._run.outputs_off = not self.guard.unconfirmed
            self.update()
            self._run.sim_abuse = self.site.abuse()
        finally:
            for driver in self._drivers.values():
                with suppress(Exception):
                    driver.close()
            self.site.close()

    def _identify(self, names: list[str]) -> dict[str, BenchError]:
        failures = {}
        for name in names:
            try:
                found = self._drivers[name].identify()
            except Exception as error:
                failures[name] = error if isinstance(error, BenchError) else BenchError(f"{name}: {error!r}")
                continue
            entry = next(entry for entry in self._run.instruments if entry.name == name)
            entry.model, entry.serial, entry.firmware = found.model, found.serial, found.firmware
            self._run.simulated |= is_simulated(found)
            try:
                check_identity(
                    name, found, self.bench.layout.instruments[name].model, self.site.expected_serial(name)
                )
            except BenchError as error:
                failures[name] = error
                del self._trusted[name]  # it may be powering someone else's work
        return failures

    def _identify_panel(self) -> str | None:
        if "edid" not in self.bench.layout.buses:
            return None
        try:
            self.edid = self.read_edid()
        except BenchError as error:
            self.edid = error
            return f"the panel's identity could not be read: {error}"
        differences = identity_differences(self.edid, self.panel.edid_bytes)
        return f"this is not a {self.panel.model}: {'; '.join(differences)}" if differences else None

    def read_edid(self) -> bytes:
        bus = self.reader(self.bench.layout.buses["edid"])
        return read_edid_patiently(bus, self.guard.wait, lambda text: self.note("retry", text))
