"""The Keysight 34461A multimeter."""

from statistics import fmean
from typing import ClassVar

from instruments.drivers.outputs import check_range
from instruments.errors import BenchError, LinkError
from instruments.links.visa import ScpiDriver
from instruments.roles import Measured

_AMPERES = (1e-4, 1e-3, 1e-2, 0.1, 1.0, 3.0)  # 10 A has a terminal of its own
_VOLTS = (0.1, 1.0, 10.0, 100.0, 1000.0)
_READINGS = 3


class Keysight34461a(ScpiDriver):
    role = "dmm"
    MODELS = r"34461A$"
    EXAMPLE_RESOURCE = "TCPIP::meter.invalid::5025::SOCKET"
    ACCURACY: ClassVar = {  # shares of the reading and of the range: the worst range in each term
        "current_gain": "0.2 %",
        "current_range": "0.025 %",
        "voltage_gain": "0.005 %",
        "voltage_range": "0.0035 %",
    }
    ASSUMED = tuple(ACCURACY)
    refresh = 0.0  # each :READ? starts a new reading

    def measure_current(self, largest: float) -> Measured:
        return self._measure("CURR", "current", "A", _AMPERES, largest)

    def measure_voltage(self, largest: float) -> Measured:
        return self._measure("VOLT", "voltage", "V", _VOLTS, largest)

    def _measure(
        self, node: str, kind: str, unit: str, ranges: tuple[float, ...], largest: float
    ) -> Measured:
        check_range(self, largest, 0, ranges[-1], unit)
        # A fixed range: autoranging hunts on a pulsed current, and changes the shunt in a live string.
        span = next(each for each in ranges if each >= largest)
        self.link.errors()  # older entries are somebody else's
        self.link.set_word(f":CONF:{node}:DC {span:g}", ":FUNC?", f'"{node}"', f'"{node}:DC"')
        if (found := self.link.number(f":{node}:DC:RANG?")) != span:
            raise BenchError(f"{self.name}: asked for the {span:g} {unit} range, but it is on {found:g}")
        self.link.set_number(f":{node}:DC:NPLC 10", f":{node}:DC:NPLC?", 10)  # after CONF, which resets it
        try:
            readings = [self.link.number(":READ?") for _ in range(_READINGS)]
        except LinkError:
            raise
        except BenchError as error:  # an overload comes as an ordinary reading of 9.9E37
            raise BenchError(f"{self.name}: on the {span:g} {unit} range, {error}") from None
        self.link.check_errors(f"measuring {kind}")
        value = fmean(readings)
        bound = self.accuracy[f"{kind}_gain"] * abs(value) + self.accuracy[f"{kind}_range"] * span
        # The integration holds no whole number of PWM periods, which shows as a spread.
        return Measured(value, bound + max(readings) - min(readings))
