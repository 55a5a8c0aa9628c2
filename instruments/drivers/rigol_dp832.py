"""Rigol DP832 and DP832A power supplies."""

from typing import ClassVar

from instruments.drivers.outputs import check_channel, check_range
from instruments.links.visa import ScpiDriver
from instruments.roles import Measured


class RigolDp832(ScpiDriver):
    role = "psu"
    MODELS = r"DP832A?$"
    EXAMPLE_RESOURCE = "TCPIP::supply.invalid::5555::SOCKET"
    CHANNELS = 3
    ACCURACY: ClassVar = {  # readback, from the user's guide: the worse of the channels in each term
        "voltage_gain": "0.1 %",
        "voltage_offset": "10 mV",
        "current_gain": "0.15 %",
        "current_offset": "5 mA",
    }
    settling = 0.2
    refresh = 0.5  # it makes two or three readings a second

    def rating(self, channel: int) -> tuple[float, float]:
        check_channel(self, channel)
        return (5.0 if channel == 3 else 30.0), 3.0

    def set_voltage(self, channel: int, volts: float) -> None:
        check_range(self, volts, 0, self.rating(channel)[0], "V")
        self._untrack(channel)
        self._set(f":SOUR{channel}:VOLT", volts, 0.006)

    def set_current_limit(self, channel: int, amperes: float) -> None:
        check_range(self, amperes, 0, self.rating(channel)[1], "A")
        self._set(f":SOUR{channel}:CURR", amperes, 0.001)

    def set_points(self, channel: int) -> tuple[float, float]:
        check_channel(self, channel)
        return self.link.number(f":SOUR{channel}:VOLT?"), self.link.number(f":SOUR{channel}:CURR?")

    def protect(self, channel: int, volts: float, amperes: float) -> None:
        """A trip that would lie beyond its range stays off. The set-points are what protects a 3.3 V rail."""
        check_channel(self, channel)
        self.link.errors()
        for kind, level, most in (("OVP", volts, 5.5 if channel == 3 else 33), ("OCP", amperes, 3.3)):
            # Not :SOUR:VOLT:PROT:CLE or :SOUR:CURR:PROT:CLE, which also switch the output on.
            self.link.set_word(f":OUTP:{kind}:CLEAR CH{channel}", f":OUTP:{kind}:QUES? CH{channel}", "NO")
            if (state := "ON" if level <= most else "OFF") == "ON":
                command, query = f":OUTP:{kind}:VAL CH{channel},{level:.3f}", f":OUTP:{kind}:VAL? CH{channel}"
                self.link.set_number(command, query, level, 0.006)
            self.link.set_word(f":OUTP:{kind} CH{channel},{state}", f":OUTP:{kind}? CH{channel}", state)
        self.link.check_errors("setting protection")

    def lowest_trips(self, channel: int, volts: float, amperes: float) -> tuple[float, float]:
        return (volts + 0.51) / 0.995, (amperes + 0.51) / 0.995  # each is good to 0.5 % and 0.5 V or 0.5 A

    def switch(self, channel: int, on: bool) -> None:
        check_channel(self, channel)
        state = "ON" if on else "OFF"
        self.link.set_word(f":OUTP CH{channel},{state}", f":OUTP? CH{channel}", state)

    def is_on(self, channel: int) -> bool:
        check_channel(self, channel)
        return self.link.word(f":OUTP? CH{channel}", "ON", "OFF") == "ON"

    def trouble(self, channel: int) -> str | None:
        if self.is_on(channel):
            mode = self.link.word(f":OUTP:MODE? CH{channel}", "CV", "CC", "UR")
            return {"CC": "is in constant-current mode", "UR": "is unregulated"}.get(mode)
        for kind in ("OVP", "OCP"):
            if self.link.word(f":OUTP:{kind}:QUES? CH{channel}", "YES", "NO") == "YES":
                return f"tripped its {kind}"
        return "is off"

    def measure_voltage(self, channel: int) -> Measured:
        return self._measure(channel, "VOLT", "voltage", 0.01)

    def measure_current(self, channel: int) -> Measured:
        return self._measure(channel, "CURR", "current", 0.001)

    def _untrack(self, channel: int) -> None:
        """With tracking on, VLED's set-point on one channel would become VDD's on the other."""
        for each in (1, 2) if channel < 3 else ():
            if self.link.word(f":OUTP:TRAC? CH{each}", "ON", "OFF") == "ON":
                self.link.set_word(f":OUTP:TRAC CH{each},OFF", f":OUTP:TRAC? CH{each}", "OFF")

    def _set(self, node: str, value: float, tolerance: float) -> None:
        self.link.set_number(f"{node} {value:.3f}", f"{node}?", value, tolerance)

    def _measure(self, channel: int, node: str, kind: str, resolution: float) -> Measured:
        check_channel(self, channel)
        value = self.link.number(f":MEAS:{node}? CH{channel}")
        bound = self.accuracy[f"{kind}_gain"] * abs(value) + self.accuracy[f"{kind}_offset"]
        return Measured(value, bound + resolution / 2)
