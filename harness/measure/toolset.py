"""The objects that measure one panel on one bench. Test cases get them as fixtures, and scripts by the same names."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from harness.bench.station import Station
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
from harness.reading import Reading
from instruments.errors import BenchError


class Toolset:
    def __init__(self, station: Station, cycles: int = 1) -> None:
        self._station = station
        self.scope = scope = Oscilloscope(station)
        self.display = display = Display(station, scope)
        self.sequence = Sequences(station, scope, cycles)
        self.connector = Connector(station, scope, display)
        self._currents = Currents(station, scope)
        self.psu = Supplies(station.guard, self.connector.voltage, self._current)
        self.backlight = Backlight(station, display, self.connector, self._currents)
        self.edid, self.i2c = Edid(station, self.sequence), Buses(station, self.sequence)
        self.generator = PinDrive(station)
        self.dmm, self.colorimeter = StringMeter(station, display), Optics(station, scope, display)
        self.link, self.lamp = Link(station, scope), Lamp(station, scope, display)

    def _current(self, rail: str) -> Reading:
        current = self._currents.measure(rail)
        if rail == "vdd" and self._station.panel.lit_by_vdd:
            return replace(current, unproven=current.unproven or self.display.assumed_duty)
        return current

    def connect(self, wait: float, tell: Callable[[str], None]) -> None:
        if failures := self._station.connect(wait, tell):
            raise BenchError("; ".join(map(str, failures.values())))

    def start(self, folder: Path | None) -> None:
        """Try the panel on VDD alone. If that shows a danger, the guard is left stopped."""
        self._station.start(folder, self.sequence.light)
        with suppress(Stopped):
            self._currents.measure_standby()
