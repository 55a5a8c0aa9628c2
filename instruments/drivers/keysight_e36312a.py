"""The Keysight E36312A power supply."""

from typing import ClassVar

from instruments.drivers.outputs import check_channel, check_range
from instruments.errors import BenchError
from instruments.links.visa import ScpiDriver
from instruments.roles import Measured

_STEP = 0.001  # volts or amperes
_OCP_DELAY = 0.05  # seconds: far longer than a panel's inrush
_TRIPS = {"OVP": "VOLT", "OCP": "CURR"}
_MODES = {0: "is unregulated", 1: "is in constant-current mode", 2: None, 3: "reports a hardware fault"}
_TOO_HOT = 1 << 4


class KeysightE36312a(ScpiDriver):
    role = "psu"
    MODELS = r"E36312A$"
    EXAMPLE_RESOURCE = "TCPIP::supply.invalid::5025::SOCKET"
    CHANNELS = 3
    ACCURACY: ClassVar = {
        "voltage_gain": "0.04 %",
        "voltage_offset": "5 mV",
        "current_gain": "0.04 %",
        "current_offset": "3 mA",
    }
    ASSUMED = tuple(ACCURACY)
    settling = 0.2

    def rating(self, channel: int) -> tuple[float, float]:
        check_channel(self, channel)
        return (6.0, 5.0) if channel == 1 else (25.0, 1.0)

    def set_voltage(self, channel: int, volts: float) -> None:
        check_range(self, volts, 0, self.rating(channel)[0], "V")
        self.link.errors()  # older entries are somebody else's
        self._separate()
        self._set("VOLT", channel, volts)

    def set_current_limit(self, channel: int, amperes: float) -> None:
        check_range(self, amperes, 0.002, self.rating(channel)[1], "A")
        self.link.errors()
        self._set("CURR", channel, amperes)

    def set_points(self, channel: int) -> tuple[float, float]:
        where = self._list(channel)
        return self.link.number(f":VOLT? {where}"), self.link.number(f":CURR? {where}")

    def protect(self, channel: int, volts: float, amperes: float) -> None:
        """Its OCP has no level of its own: it trips when the current limit has held for a delay."""
        where = self._list(channel)
        self.link.errors()
        self._separate()
        if self._tripped(channel):
            self.switch(channel, False)  # clearing puts the output back as it was before the trip
            self.link.write(f":OUTP:PROT:CLE {where}")
            if kind := self._tripped(channel):
                raise BenchError(f"{self.name}: the {kind} trip of channel {channel} does not clear")
        self._set("VOLT:PROT", channel, volts)
        self._set("CURR:PROT:DEL", channel, _OCP_DELAY)
        # The delay would otherwise start at a change of setting, long before the source lets the inrush flow.
        self.link.set_word(f":CURR:PROT:DEL:STAR CCTR,{where}", f":CURR:PROT:DEL:STAR? {where}", "CCTR")
        self.link.set_word(f":CURR:PROT:STAT ON,{where}", f":CURR:PROT:STAT? {where}", "1")
        for edge in ("RISE", "FALL"):  # a delay left here would upset the order of the rails
            self._set(f"OUTP:DEL:{edge}", channel, 0.0)

    def lowest_trips(self, channel: int, volts: float, amperes: float) -> tuple[float, float]:
        return 1.002 * volts + (0.1 if channel == 1 else 0.4), amperes  # assumed

    def switch(self, channel: int, on: bool) -> None:
        where = self._list(channel)
        self.link.set_word(f":OUTP {'ON' if on else 'OFF'},{where}", f":OUTP? {where}", "1" if on else "0")

    def is_on(self, channel: int) -> bool:
        return self._flag(f":OUTP? {self._list(channel)}")

    def trouble(self, channel: int) -> str | None:
        if kind := self._tripped(channel):
            return f"tripped its {kind}"
        if not self.is_on(channel):
            return "is off"
        condition = self.link.query(f":STAT:QUES:INST:ISUM{channel}:COND?", int)
        return "is too hot" if condition & _TOO_HOT else _MODES[condition & 3]

    def measure_voltage(self, channel: int) -> Measured:
        return self._measure(f":MEAS:VOLT? {self._list(channel)}", "voltage")

    def measure_current(self, channel: int) -> Measured:
        return self._measure(f":MEAS:CURR? {self._list(channel)}", "current")

    def _separate(self) -> None:
        """Tracking would copy one rail's set-point to another, and coupling would switch them together."""
        if self.link.word(":OUTP:PAIR?", "OFF", "SER", "PAR") != "OFF":
            raise BenchError(
                f"{self.name}: outputs 2 and 3 are joined. Set its operation mode to independent"
            )
        self.link.set_word(":OUTP:TRAC OFF", ":OUTP:TRAC?", "0")
        self.link.set_word(":OUTP:COUP:CHAN NONE", ":OUTP:COUP:CHAN?", "NONE")

    def _tripped(self, channel: int) -> str | None:
        where = self._list(channel)
        return next(
            (kind for kind, node in _TRIPS.items() if self._flag(f":{node}:PROT:TRIP? {where}")), None
        )

    def _flag(self, query: str) -> bool:
        return self.link.word(query, "0", "1", "+0", "+1").endswith("1")

    def _list(self, channel: int) -> str:
        check_channel(self, channel)
        return f"(@{channel})"

    def _set(self, node: str, channel: int, value: float) -> None:
        self.link.set_number(f":{node} {value:.3f},(@{channel})", f":{node}? (@{channel})", value, _STEP)
        self.link.check_errors(f"setting {node}")

    def _measure(self, query: str, kind: str) -> Measured:
        value = self.link.number(query)
        return Measured(value, self.accuracy[f"{kind}_gain"] * abs(value) + self.accuracy[f"{kind}_offset"])
