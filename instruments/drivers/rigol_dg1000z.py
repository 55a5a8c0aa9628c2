"""Rigol DG1022Z, DG1032Z and DG1062Z generators."""

import math
from dataclasses import dataclass

from instruments.driver import Connection
from instruments.drivers.outputs import check_channel, check_range
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.links.visa import ScpiDriver

_SWING = 10.0  # volts either way, into a high impedance
_LEAST_AMPLITUDE = 0.002
_SHORTEST_PART = 32e-9  # of a period, high or low
_STEP = 0.001  # volts: it keeps four digits

# Each of these changes what the numbers mean at the pin: the node, what to send, and what reads back.
_PLAIN = (
    (":SOUR1:TRACK", "OFF", "OFF"),  # first: a channel that tracks the other cannot be set
    (":COUP:AMPL", "OFF", "OFF"),
    (":COUP:FREQ", "OFF", "OFF"),
    # The source is always 50 ohms. With a load setting of 50, 3.3 V becomes 6.6 V on a logic input.
    (":OUTP{n}:LOAD", "INF", "9.900000E+37"),
    (":OUTP{n}:POL", "NORM", "NORM"),
    (":SOUR{n}:VOLT:UNIT", "VPP", "VPP"),
    (":SOUR{n}:MOD", "OFF", "OFF"),
    (":SOUR{n}:SWE:STAT", "OFF", "OFF"),
    (":SOUR{n}:BURS", "OFF", "OFF"),
    (":SOUR{n}:SUM", "OFF", "OFF"),  # it adds a second wave to the levels
    (":OUTP{n}:MODE", "NORM", "NORM"),  # gated, the output follows a socket at the back
)


@dataclass(frozen=True)
class _Wave:
    shape: str
    low: float
    high: float
    hertz: float = 0.0

    def agrees(self, other: "_Wave") -> bool:
        return (
            self.shape == other.shape
            and max(abs(self.low - other.low), abs(self.high - other.high)) <= 2 * _STEP
            and math.isclose(self.hertz, other.hertz, rel_tol=1e-5)
        )

    def __str__(self) -> str:
        if self.shape == "DC":
            return f"DC at {self.low:g} V"
        return f"{self.shape} from {self.low:g} to {self.high:g} V at {self.hertz:g} Hz"


class RigolDg1000z(ScpiDriver):
    """Every command is followed by a query, which paces it: the generator loses commands that crowd it."""

    role = "generator"
    MODELS = r"DG10[236]2Z$"
    EXAMPLE_RESOURCE = "TCPIP::generator.invalid::5555::SOCKET"
    CHANNELS = 2

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._set: dict[int, _Wave] = {}

    def pulse(self, channel: int, hertz: float, duty: float, low: float, high: float) -> None:
        check_range(self, hertz, 1e-6, 15e6, "Hz")
        check_range(self, low, -_SWING, _SWING, "V")
        check_range(self, high, low + _LEAST_AMPLITUDE, _SWING, "V")
        if duty in (0, 1):  # a pulse cannot reach either
            self.level(channel, high if duty else low)
            return
        least = max(1e-3, 100 * _SHORTEST_PART * hertz)
        percent = round(100 * duty, 3)
        check_range(self, percent, least, 100 - least, "%")
        self._begin(channel)
        source, old = f":SOUR{channel}", self._wave(channel)
        duty_node = f"{source}:FUNC:PULS:DCYC"
        if old.shape == "PULSE":
            # A level cannot pass the other one, so the order depends on the way they move.
            levels = [("LOW", low), ("HIGH", high)]
            for node, volts in levels if low < old.high - _LEAST_AMPLITUDE else reversed(levels):
                self.link.set_number(
                    f"{source}:VOLT:{node} {volts:.4f}", f"{source}:VOLT:{node}?", volts, _STEP
                )
            self.link.set_number(f"{source}:FREQ {hertz:.9g}", f"{source}:FREQ?", hertz)
        else:
            # In one command: FUNC alone would put the old amplitude around the present offset.
            # The duty goes first as well, so that the backlight does not flash at an older one.
            self.link.write(f"{duty_node} {percent:g}")
            self.link.number(f"{duty_node}?")
            self.link.write(f"{source}:APPL:PULS {hertz:.9g},{high - low:.4f},{(high + low) / 2:.4f},0")
            self._wave(channel)
        self.link.set_number(f"{duty_node} {percent:g}", f"{duty_node}?", percent, 0.001)
        self._finish(channel, _Wave("PULSE", low, high, hertz))

    def level(self, channel: int, volts: float) -> None:
        check_range(self, volts, -_SWING, _SWING, "V")
        self._begin(channel)
        self.link.write(f":SOUR{channel}:APPL:DC 1,1,{volts:.4f}")  # the ones are required and ignored
        self._finish(channel, _Wave("DC", volts, volts))

    def switch(self, channel: int, on: bool) -> None:
        check_channel(self, channel)
        if on:
            # Its default wave swings to -2.5 V, and a restart or a hand on the panel brings that back.
            if channel not in self._set:
                raise BenchError(f"{self.name}: refused: channel {channel} has not been given its levels")
            if wrong := self._not_plain(channel):
                raise BenchError(f"{self.name}: refused: {wrong[0][0]} changed after the levels were set")
            self._expect(channel, self._set[channel])
        state = "ON" if on else "OFF"
        self.link.set_word(f":OUTP{channel} {state}", f":OUTP{channel}?", state)

    def is_on(self, channel: int) -> bool:
        check_channel(self, channel)
        return self.link.word(f":OUTP{channel}?", "ON", "OFF") == "ON"

    def _begin(self, channel: int) -> None:
        check_channel(self, channel)
        self._set.pop(channel, None)
        self.link.errors()  # older entries are somebody else's
        wrong = self._not_plain(channel)
        if wrong and self.is_on(channel):
            raise BenchError(
                f"{self.name}: refused: channel {channel} is on, and {wrong[0][0]} is not {wrong[0][1]}. "
                "Switch it off first"
            )
        for node, word, _ in wrong:
            self.link.write(f"{node} {word}")
            self.link.word("*OPC?", "1")
        if wrong and (left := self._not_plain(channel)):
            raise BenchError(f"{self.name}: {left[0][0]} did not become {left[0][1]}")

    def _finish(self, channel: int, wave: _Wave) -> None:
        self._expect(channel, wave)
        self.link.check_errors(f"setting channel {channel}")
        self._set[channel] = wave

    def _not_plain(self, channel: int) -> list[tuple[str, str, str]]:
        settings = [(node.format(n=channel), word, reply) for node, word, reply in _PLAIN]
        return [each for each in settings if not self.link.query(f"{each[0]}?", _word).startswith(each[2])]

    def _expect(self, channel: int, wave: _Wave) -> None:
        if not (found := self._wave(channel)).agrees(wave):
            raise BenchError(f"{self.name}: channel {channel} should be {wave}, but reads {found}")

    def _wave(self, channel: int) -> _Wave:
        return self.link.query(f":SOUR{channel}:APPL?", _applied)


def _word(reply: str) -> str:
    if not (reply and reply.isascii() and reply.isprintable()):
        raise ValueError(f"{reply[:60]!r} is not a setting")
    return reply.upper()


def _applied(reply: str) -> _Wave:
    """The reply is quoted, and has DEF in the fields that its shape lacks."""
    shape, hertz, amplitude, offset, _ = _word(reply).strip('"').split(",")
    if shape == "DC":
        return _Wave(shape, number(offset), number(offset))
    half = number(amplitude) / 2
    return _Wave(
        shape, number(offset) - half, number(offset) + half, 0.0 if hertz == "DEF" else number(hertz)
    )
