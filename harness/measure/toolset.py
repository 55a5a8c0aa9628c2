"""The objects that measure one panel on one bench. Test cases get them as fixtures, and scripts by the same names."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from harness.bench.session import Session
from harness.errors import Stopped
from harness.measure.backlight import Backlight, StringMeter
from harness.measure.buses import Buses, Edid
from harness.measure.connector import Connector
from harness.measure.currents import Currents
from harness.measure.display import Display, PinDrive
from harness.measure.lamp import Lamp
from harness.measure.link import Link
from harness.measure.optics import Optics
from harness.measure.scope import Oscilloscope
from harness.measure.sequence import Sequences
from harness.measure.supplies import Supplies
from harness.reading import Caveat, Reading
from instruments.errors import BenchError


class Toolset:
    def __init__(self, session: Session, cycles: int = 1) -> None:
        self._session = session
        self.scope = scope = Oscilloscope(session)
        self.display = display = Display(session, scope)
        self.sequence = Sequences(session, scope, cycles)
        self.connector = Connector(session, scope, display)
        self._currents = Currents(session, scope)
        self.psu = Supplies(session.guard, self.connector.voltage, self._current, self._total_power)
        self.backlight = Backlight(session, display, self.connector, self._currents)
        self.edid, self.i2c = Edid(session, self.sequence), Buses(session, self.sequence)
        self.generator = PinDrive(session)
        self.dmm, self.colorimeter = StringMeter(session, display), Optics(session, scope, display)
        self.link, self.lamp = Link(session, scope), Lamp(session, scope, display)

    def _current(self, rail: str) -> Reading:
        current = self._currents.measure(rail)
        if rail == "vdd" and self._session.panel.lit_by_vdd:
            return current.but(Caveat.cannot_pass(self.display.assumed_duty))
        return current

    def _total_power(self, pattern: str | None) -> Reading:
        panel, psu = self._session.panel, self.psu
        self.display.load(pattern)
        if panel.lamp == "ccfl":
            total = self.lamp.power() + psu.vdd.measure_power()
        elif "vled" in panel.rails:
            total = self.backlight.power() + psu.vdd.measure_power()
        else:
            self.display.full_duty()
            total = psu.vdd.measure_power()
        return total + psu.vtsp.measure_power() if "vtsp" in panel.rails else total

    def connect(self, wait: float, tell: Callable[[str], None]) -> None:
        if failures := self._session.connect(wait, tell):
            raise BenchError("; ".join(map(str, failures.values())))

    def start(self, folder: Path | None) -> None:
        """Try the panel on VDD alone. If that shows a danger, the guard is left stopped."""
        self._session.start(folder, self.sequence.light)
        with suppress(Stopped):
            self._currents.measure_standby()
