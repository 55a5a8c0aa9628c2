"""A bench in use for one panel: opened safely, and closed safely."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from harness.analysis.capture import Capture
from harness.bench.backend import Backend
from harness.bench.config.panel_on_bench import edid_gap
from harness.bench.edid_reads import read_edid_patiently
from harness.bench.inventory import assumptions, check_identity, identity_of, is_simulated, listed
from harness.bench.power import board_rails
from harness.bench.power.guard import Guard
from harness.bench.power.shutdown import source_not_off
from harness.bench.probes.scopes import Probes, connection
from harness.bench.source_info import source_info
from harness.conditions import Conditions
from harness.edid.compare import base_block_is_sound
from harness.errors import NotCovered, Stopped
from harness.records.run import Event, Run
from harness.specs.edid_match import another_panel
from harness.specs.panel import Panel
from instruments.buslog import BusLog
from instruments.errors import BenchError, LinkError
from instruments.roles import Request

_USUAL_VDD = 3.6  # volts that any laptop panel stands
Keep = Callable[[str, Capture], None]  # with its label


class Session:
    def __init__(self, backend: Backend, panel: Panel, run: Run, bus_log: TextIO | None, keep: Keep) -> None:
        """Fills in `run` as it goes. `keep` is given every capture that is taken."""
        self.backend, self.panel, self.bench, self.clock, self.keep = (
            backend,
            panel,
            backend.bench,
            backend.clock,
            keep,
        )
        self._run, self._began = run, backend.clock.now()
        self.attended = backend.operator is not None
        operator = self if self.attended else None
        log = BusLog(self.clock, bus_log, lambda text: self.note("retry", text))
        self._drivers = {name: backend.driver(name, log, operator) for name in backend.present}
        self._trusted = dict(self._drivers)
        self.guard = Guard(
            panel,
            self.bench,
            self._trusted,
            self.clock,
            lambda text: self.note("power", text),
            lambda: backend.watched,
        )
        self.probes = Probes(panel, self.bench, self._drivers, self.guard, operator)
        self.edid: bytes | BenchError | None = None
        self.edid_conditions = Conditions()  # under which that was read
        self.locked = self._source_ran_on = False
        run.instruments = [listed(self.bench, name) for name in self.bench.layout.instruments]
        run.assumptions = assumptions(panel, self.bench) + [f"{why}." for why in backend.absent.values()]
        run.no_hold, run.unheld = board_rails.no_hold(self.bench), board_rails.as_seen(self.bench, {})
        # What runs on the board cannot answer until the board has its DC input.
        on_board = [
            self.bench.source,
            *(name for name in self._drivers if "linux_i2c" in self.bench.built_on(name)),
        ]
        self._late = [name for name in self._drivers if name in on_board and self.bench.layout.rails.input]

    def note(self, kind: Any, text: str) -> None:
        self._run.events.append(Event(seconds=round(self.clock.now() - self._began, 3), kind=kind, text=text))

    def ask(self, request: Request) -> None:
        assert self.backend.operator
        self.note("operator", request.text.splitlines()[0])
        self.backend.operator.ask(request)

    def replies(self) -> dict[str, str]:
        """What the source last answered to each of its command lines, where its driver keeps that."""
        replies = getattr(self._drivers.get(self.bench.source or ""), "replies", None)
        return replies if isinstance(replies, dict) else {}

    def reader(self, name: str) -> Any:
        """An instrument that can put no power on the panel, or the source's way to its buses."""
        self.guard.check_open()
        assert self.bench.idle[name].role not in ("psu", "generator")
        return self._drivers[name]

    @contextmanager
    def bus(self, bus: str) -> Iterator[Any]:
        """The instrument that reads "edid", "touch" or "dpcd"."""
        name = next((name for its, name in self.bench.layout.buses.items() if its == bus), None)
        gap = edid_gap(self.panel, self.bench) if bus == "edid" else None
        if gap or name is None:
            raise NotCovered(f"needs {gap or f'an instrument on the {bus} bus (buses.{bus})'}")
        reader = self.reader(name)
        try:
            yield reader
        finally:
            if bus != "touch" and self.panel.interface == "edp":
                self.guard.off_time.kernel_holds_vdd(getattr(reader, "aux_hold", 0.0))

    def connect(
        self, wait: float, tell: Callable[[str], None], everything: bool = True, insist: bool = False
    ) -> dict[str, BenchError]:
        """Lock the bench, make it safe and identify its instruments. Returns those that failed.

        Without `everything`, only those that carry power are identified. With `insist`, a board whose DC input
        is off is told to switch off too, in case it runs on a battery.
        """
        self.backend.lock(self._run.operator, wait, tell)
        self.locked = True
        first = self.bench.powering
        failures = self._identify([name for name in first if name not in self._late])
        if (source := self.bench.source) and source in self._late:
            self._trusted.pop(source)
            if insist or (not failures and self._input_is_on()):
                self._identify([source])
        self.guard.shut_down(ask_operator=not failures)
        rest = [name for name in self._drivers if everything and name not in (*first, *self._late)]
        return failures | self._identify(rest)

    def start(
        self, folder: Path | None, light: Callable[[], None] | None = None, probes: bool = True
    ) -> None:
        """Try the panel on VDD alone, and let it have VLED only if it is the right one and has no short.

        On a bench that cannot hold VLED back, `light` brings the panel up.
        """
        self.backend.watch(folder)
        with suppress(Stopped):
            self._boot()
            if probes:
                self.guard.down()
                self.probes.place(self.bench.resting)
                self._check_input_stops_the_board()
                self._check_the_source_is_off(just_zeroed=True)
            self._run.source_says = source_info(self._trusted.get(self.bench.source or ""))
            if gently := self.guard.can_withhold_vled:
                self.guard.logic()
            else:
                self.guard.allow_backlight()
                (light or self.guard.light)()
            self._check_own_rails()
            problem = self._identify_panel()
            if problem and not self._run.identity_override:
                self.guard.stop(
                    f"{problem}. {self._what_it_had()}{self._fate_of_vled()}; --ignore-identity goes on regardless"
                )
                return
            if problem:
                self.note("override", f"went on although {problem}")
            if gently:
                self.guard.allow_backlight()
            if gently and "vled" in self.panel.board.volts and self.probes.on("vled"):
                (light or self.guard.light)()
                self._check_own_rails()

    def update(self) -> None:
        self._run.power_cycles, self._run.power_cuts = self.guard.power_cycles, self.guard.power_cuts
        self._run.bench_seconds = round(self.clock.now() - self._began, 3)
        if not self.backend.watched and not self.guard.stopped:
            self.guard.stop("the watchdog has died")

    def tidy(self) -> None:
        """The step that may need a person or the panel's own delays, for a run that has ended in good order."""
        if (self.attended or self.bench.is_the_source) and not self.guard.stopped and self.guard.power_cycles:
            with suppress(BenchError, Stopped):
                self.guard.down()

    def close(self) -> None:
        try:
            if self.locked:
                self.guard.shut_down()
                self._account_for_the_power()
            self.update()
            away = [probe for probe in self.probes.moves(self.bench.resting) if self.guard.power_cycles]
            self._run.probes_to_put_back = [connection(probe) for probe in away]
            self._run.sim_abuse = self.backend.abuse()
        finally:
            self.guard.closed = True
            for driver in self._drivers.values():
                with suppress(Exception):
                    driver.close()
            self.backend.close()

    def _account_for_the_power(self) -> None:
        run, guard = self._run, self.guard
        if self.bench.regulated and self._looking:
            with suppress(Exception):
                guard.off_time.wait_released()
                stopped = not guard.unconfirmed if self.bench.layout.rails.input else guard.told_off
                run.unheld = board_rails.watch_them_fall(self.bench, self.probes.look, self.clock, stopped)
        if (guard.power_cycles or self._source_ran_on) and not guard.unconfirmed:
            with suppress(Exception):
                self._check_the_source_is_off()
        guard.not_off(board_rails.still_on(self.bench, run.unheld, guard.told_off))
        run.outputs_off = board_rails.outputs_off(self.bench, run.unheld, guard.unconfirmed)

    @property
    def _looking(self) -> bool:
        """Only scopes that have been identified are asked."""
        scopes = [entry for entry in self._run.instruments if entry.role == "scope"]
        return all(entry.model and entry.name in self._trusted for entry in scopes)

    def _input_is_on(self) -> bool:
        supply, channel = self.bench.terminals["input"]
        with suppress(BenchError):
            return bool(self._drivers[supply].is_on(channel))
        return True

    def _boot(self) -> None:
        self.guard.boot()
        if self.bench.source and (failures := self._identify(self._late)):
            raise BenchError("; ".join(map(str, failures.values())))

    def _check_own_rails(self) -> None:
        """No supply protects the panel from these."""
        for rail in self.panel.board.volts if self._looking else ():
            if danger := self.probes.over_voltage(rail):
                self.guard.stop(danger)
                raise Stopped(danger)

    def _check_the_source_is_off(self, just_zeroed: bool = False) -> None:
        """A source may say that it is off, and go on. Where it makes VDD, that rail's probe shows this."""
        bench = self.bench
        if (
            bench.source
            and "vdd" in bench.supplied
            and self._looking
            and (signal := self.probes.running(just_zeroed))
        ):
            self.note("power", f"the source confirmed `off`, and yet the {signal} probe shows it running")
            self._source_ran_on = True
            self.guard.not_off([source_not_off(bench)])

    def _check_input_stops_the_board(self) -> None:
        if self.bench.input_is_source:
            for each in board_rails.watch_them_fall(self.bench, self.probes.look, self.clock, stopped=True):
                if each.at_end == "on":
                    cause = "take out its battery or other supply"
                    raise BenchError(f"{each.rail} is on while the board's DC input is off: {cause}")

    def _what_it_had(self) -> str:
        """The EDID cannot be read without VDD, so another panel has had this one's."""
        volts = self.panel.nominal["vdd"]
        return f"It has had {volts:g} V on VDD, which may have harmed it. " * (volts > _USUAL_VDD)

    def _fate_of_vled(self) -> str:
        if "vled" not in self.bench.supplied:
            return "The bench has no hold on VLED"
        if self._looking and self.probes.look("vled") == "on":
            return "VLED's supply was left off, and yet its probe shows it on"
        return "VLED was not applied"

    def _identify(self, names: list[str]) -> dict[str, BenchError]:
        failures = {}
        for name in names:
            try:
                found = identity_of(self._drivers[name])
            except BenchError as error:
                failures[name] = error
                continue
            self._trusted[name] = self._drivers[name]
            entry = next(entry for entry in self._run.instruments if entry.name == name)
            entry.model, entry.serial, entry.firmware = found.model, found.serial, found.firmware
            self._run.simulated |= is_simulated(found)
            try:
                check_identity(
                    name, found, self.bench.layout.instruments[name].model, self.backend.expected_serial(name)
                )
            except BenchError as error:
                failures[name] = error
                del self._trusted[name]  # it may be powering someone else's work
        return failures

    def _identify_panel(self) -> str | None:
        if edid_gap(self.panel, self.bench):
            return None
        try:
            if self.bench.input_is_source and (failures := self._identify(self._late)):
                raise next(iter(failures.values()))
            self.edid, self.edid_conditions = self.read_edid(), self.guard.conditions
        except BenchError as error:
            self.edid = error
            silent = isinstance(error, LinkError) and self.panel.interface == "edp"
            hint = " (an eDP panel answers only over AUX, which a USB I2C adapter cannot reach)"
            on_smbus = "smbus" in self.bench.built_on(self.bench.layout.buses["edid"])
            return f"the panel's identity could not be read: {error}{hint * (silent and on_smbus)}"
        differences = another_panel(self.edid, self.panel)
        sound = base_block_is_sound(self.edid)
        problem = (
            f"this is not a {self.panel.model}"
            if sound
            else "the EDID is damaged, and may be another panel's"
        )
        return f"{problem}: {'; '.join(differences)}" if differences else None

    def read_edid(self) -> bytes:
        with self.bus("edid") as bus:
            return read_edid_patiently(bus, self.guard.wait, lambda text: self.note("retry", text))
