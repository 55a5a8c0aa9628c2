"""The Korad KA3005P power supply, and its one-channel relatives from Tenma, Velleman, RND and Stamos."""

import math
import re
from typing import ClassVar

from instruments.driver import Connection, Driver
from instruments.drivers.outputs import check_channel, check_range
from instruments.errors import BenchError
from instruments.links.agreement import twice
from instruments.links.serial_port import SerialLink
from instruments.roles import Identity, Measured
from instruments.units import quantity

_CONSTANT_VOLTAGE, _ON = 0x01, 0x40  # of the status byte; sources disagree on the other bits
_ECHO_BAND = 0.2  # volts: this near the set-point, it reports the set-point
_VOLTS, _AMPERES = re.compile(rb"\d\d\.\d\d"), re.compile(rb"\d\.\d\d\d")
# A stray byte may follow, so the end is left open.
_IDENTITY = re.compile(
    rb"(KORAD|TENMA|VELLEMAN|RND|(?=S-LS)) ?([\w-]+?)(?: ?(V\d+\.\d+)|(?<=\d{4}[PD])(?! ?V\d))(?: SN:(\w+))?"
)


class KoradKa3005p(Driver):
    """Nothing ends a message, in either direction, and no setting is acknowledged."""

    role = "psu"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-SUPPLY"
    CHANNELS = 1
    OPTIONS: ClassVar = {
        "gap": "100 ms",  # between commands; a Velleman PS3005D V1.3 needs 530 ms
        "max_voltage": "30 V",
        "max_current": "5 A",
    }
    ACCURACY: ClassVar = {
        "voltage_gain": "0.5 %",
        "voltage_offset": "20 mV",
        "current_gain": "0.5 %",
        "current_offset": "10 mA",
    }
    ASSUMED = tuple(ACCURACY)
    settling = 0.3

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._gap = self._option("gap", "s", 0.05, 2)
        self._rating = self._option("max_voltage", "V", 1, 99), self._option("max_current", "A", 0.1, 9.999)
        self._link = SerialLink(connection, self._ask_identity, baudrate=9600)
        self._identity: Identity | None = None
        self._last: float | None = None  # when the last command went out
        self._ceiling = math.inf

    def identify(self) -> Identity:
        self._link.greeted = False
        self._link.exchange("*IDN?", lambda: None, repeat=True)
        assert self._identity
        return self._identity

    def close(self) -> None:
        self._link.close()
        self._last = None

    def rating(self, channel: int) -> tuple[float, float]:
        check_channel(self, channel)
        return self._rating

    def set_voltage(self, channel: int, volts: float) -> None:
        check_range(self, volts, 0, self.rating(channel)[0], "V")
        if volts > self._ceiling and self.is_on(channel):
            raise self._above_ceiling(volts)
        self._set("VSET1", f"{volts:05.2f}", _VOLTS)

    def set_current_limit(self, channel: int, amperes: float) -> None:
        check_range(self, amperes, 0, self.rating(channel)[1], "A")
        self._set("ISET1", f"{amperes:05.3f}", _AMPERES)

    def set_points(self, channel: int) -> tuple[float, float]:
        return self._number(channel, "VSET1?", _VOLTS), self._number(channel, "ISET1?", _AMPERES)

    def protect(self, channel: int, volts: float, amperes: float) -> None:
        """The current limit is the protection, and this driver keeps the voltage under `volts`.

        The supply's own trips have no level or delay: they fire at the set-points, so on a panel's inrush or
        when a rail is stepped down, and would cut VDD under a lit backlight. Nor can they be read back.
        """
        check_channel(self, channel)
        self._ceiling = volts

        def disarm() -> None:
            self._send("OCP0")
            self._send("OVP0")
            self._status()

        self._link.exchange("OCP0 and OVP0", disarm, repeat=True)

    def switch(self, channel: int, on: bool) -> None:
        check_channel(self, channel)
        if not on:
            self._link.exchange("OUT0", self._switch_off, repeat=True, greet=False)
            return
        if (volts := self._number(channel, "VSET1?", _VOLTS)) > self._ceiling:
            raise self._above_ceiling(volts)
        self._link.exchange("OUT1", lambda: self._send("OUT1"))  # the digit is the state, not a channel
        if not self.is_on(channel):
            raise BenchError(f"{self.name}: sent OUT1, but the output is off")

    def is_on(self, channel: int) -> bool:
        check_channel(self, channel)
        return bool(self._link.exchange("STATUS?", self._status, repeat=True, greet=False) & _ON)

    def trouble(self, channel: int) -> str | None:
        check_channel(self, channel)
        status = self._link.exchange("STATUS?", self._status, repeat=True)
        if not status & _ON:
            return "is off"
        return None if status & _CONSTANT_VOLTAGE else "is in constant-current mode"

    def measure_voltage(self, channel: int) -> Measured:
        return self._measured(self._number(channel, "VOUT1?", _VOLTS), "voltage", _ECHO_BAND + 0.005)

    def measure_current(self, channel: int) -> Measured:
        return self._measured(self._number(channel, "IOUT1?", _AMPERES), "current", 0.0005)

    def _measured(self, value: float, kind: str, blind: float) -> Measured:
        return Measured(
            value, self.accuracy[f"{kind}_gain"] * value + self.accuracy[f"{kind}_offset"] + blind
        )

    def _switch_off(self) -> None:
        self._send("OUT0", quiet=0.04)  # a reply to a client that died may be under way
        if self._status() & _ON:
            raise ValueError("the output is still on")

    def _set(self, name: str, text: str, shape: re.Pattern[bytes]) -> None:
        def work() -> None:
            self._send(f"{name}:{text}")
            if (found := self._five(f"{name}?", shape)) != float(text):
                raise ValueError(f"it reads back {found:g}. If it loses commands, raise the option gap")

        self._link.exchange(f"{name}:{text}", work, repeat=True)

    def _number(self, channel: int, query: str, shape: re.Pattern[bytes]) -> float:
        check_channel(self, channel)
        return self._link.exchange(query, lambda: self._five(query, shape), repeat=True)

    def _five(self, query: str, shape: re.Pattern[bytes]) -> float:
        # After *IDN?, ISET1? has a sixth byte. On a Tenma it is a digit, like those before it.
        reply = self._ask(query, 5, spare=query == "ISET1?")
        if not shape.fullmatch(reply):
            raise ValueError(f"{reply!r} is not a number")
        return float(reply)

    def _status(self) -> int:
        return twice(lambda: self._ask("STATUS?", 1))[0]  # raw: it may be NUL or white space

    def _ask(self, query: str, size: int, spare: int = 0) -> bytes:
        self._send(query)
        reply = self._link.read(size)
        self.clock.sleep(0.02)
        if len(more := self._link.drain()) > spare:  # then the first bytes may be an older reply
            raise ValueError(f"{reply + more!r} is too long")
        return reply

    def _ask_identity(self) -> None:
        def ask() -> bytes:
            self._send("*IDN?")
            first = self._link.read(1)
            self.clock.sleep(0.1)  # its length varies; at 9600 baud the longest takes 40 ms
            return first + self._link.drain()

        reply = twice(ask)
        if not (found := _IDENTITY.match(reply)):
            raise ValueError(f"{reply[:60]!r} is not the identity of a supply of this family")
        maker, model, firmware, serial = (part.decode() for part in found.groups(b""))
        identity = Identity(maker, model, serial, firmware)
        # Those with more channels, and Tenma's 72-133xx, lay out their commands and status differently.
        if re.search(r"3[23]05|72-133", model) or self._identity not in (None, identity):
            raise BenchError(f"{self.name}: another instrument answers on this port: {found[0].decode()!r}")
        self._identity = identity

    def _send(self, command: str, quiet: float = 0.0) -> None:
        """Silence is all that parts two commands, and one that comes too soon is lost."""
        if self._last is None:  # another program may have been speaking a moment ago
            self._last = self.clock.now()
        self._link.drain(quiet)
        self.clock.sleep(self._last + self._gap - self.clock.now())
        self._link.drain()
        self._link.write(command.encode())
        self._last = self.clock.now()

    def _above_ceiling(self, volts: float) -> BenchError:
        return BenchError(f"{self.name}: refused: {volts:g} V is above the protection at {self._ceiling:g} V")

    def _option(self, key: str, unit: str, least: float, most: float) -> float:
        try:
            value = quantity(self.options[key], unit)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if not least <= value <= most:
            raise ValueError(f"{key}: must be from {least:g} to {most:g} {unit}")
        return value
