"""A Konica Minolta CA-410 probe, on USB or RS-232 without its data processor."""

import re
from collections.abc import Callable
from typing import ClassVar, TypeVar

from instruments.driver import Connection, Driver
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.links.serial_port import SerialLink
from instruments.roles import Colour, Identity, Measured

T = TypeVar("T")
_ZEROING, _MEASURING = 15.0, 30.0  # seconds at worst; zeroing takes about 10
_NO_VALUE = -99999999
_IDENTITY = re.compile(rb"OK\d\d,([ -~]*?),\w*,([ -~]*?) *,(Ver[\w.]*),(\w+),[ -~]*\r")
_WARNINGS = {
    1: "it was calibrated with another probe",
    2: "its temperature has drifted since zeroing",
    4: "the light is below its guaranteed range",
    8: "it found no periodicity to synchronise to",
    64: "its battery is low",
}
_ERRORS = {
    "ER10": "the command is wrong, or the probe has not been zeroed",
    "ER20": "the external sync signal is missing",
    "ER21": "light got in during zeroing",
    "ER22": "the light is over range",
}


class KonicaCa410(Driver):
    role = "colorimeter"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-PROBE"
    OPTIONS: ClassVar = {"baud": 38400, "framing": "7E2", "rtscts": True}
    ACCURACY: ClassVar = {
        "luminance_gain": "2 %",
        "luminance_offset": "0.001 cd/m2",
        "chromaticity": "0.003",
        "repeatability": "0.3 %",
    }
    ASSUMED = tuple(ACCURACY)

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if not re.fullmatch("[78][NEO][12]", framing := self.options["framing"]):
            raise ValueError(f"framing: {framing!r} is not data bits, parity and stop bits, such as '7E2'")
        self._identity: Identity | None = None
        self._link = SerialLink(
            connection,
            self._ask_identity,
            baudrate=self.options["baud"],
            bytesize=int(framing[0]),
            parity=framing[1],
            stopbits=int(framing[2]),
            rtscts=self.options["rtscts"],
        )

    def identify(self) -> Identity:
        return self._link.exchange("IDO,0,1", self._ask_identity, repeat=True)

    def close(self) -> None:
        self._link.close()

    def zero(self) -> None:
        self._ask("ZRC", 0, lambda *_: None, _ZEROING)
        if self._state(23) != "2":
            raise BenchError(f"{self.name}: after zeroing, it still asks to be zeroed")

    def measure(self) -> Colour:
        if self._state(6) != "1":  # foot-lamberts survive a power-off, and a reading does not name its unit
            self._ask("LUS,1", 0, lambda *_: None)
            if self._state(6) != "1":
                raise BenchError(f"{self.name}: it stays in foot-lamberts")
        self._ask("MDS,0", 0, lambda *_: None)
        return self._ask("MES,2", 10, self._colour, _MEASURING)

    def _colour(self, status: int, fields: list[str]) -> Colour:
        if fields[1] != "0":
            raise BenchError(f"{self.name}: it is in display mode {fields[1]}, not x, y and Lv")
        x, y, luminance, *tristimulus = values = [number(field) for field in fields[2:5] + fields[7:]]
        if _NO_VALUE in values:
            raise BenchError(f"{self.name}: the probe has no value for this light")
        # The reply says everything twice, which shows up a damaged digit.
        total = sum(tristimulus)
        pairs = ((x * total, tristimulus[0]), (y * total, tristimulus[1]), (luminance, tristimulus[1]))
        if any(abs(one - other) > 1e-4 * abs(total) + 1e-6 for one, other in pairs):
            raise ValueError("its x, y and Lv do not agree with its X, Y and Z")
        doubts = [_WARNINGS.get(bit, f"warning {bit}") for n in range(7) if status & (bit := 1 << n)]
        floor, chromaticity = self.accuracy["luminance_offset"], self.accuracy["chromaticity"]
        return Colour(
            Measured(luminance, self.accuracy["luminance_gain"] * abs(luminance) + floor),
            Measured(x, chromaticity),
            Measured(y, chromaticity),
            self.accuracy["repeatability"] * abs(luminance) + floor,
            "; ".join(doubts) or None,
        )

    def _state(self, which: int) -> str:
        return self._ask(f"STR,{which}", 1, lambda _, fields: fields[0])

    def _ask(self, command: str, count: int, parse: Callable[[int, list[str]], T], busy: float = 0.0) -> T:
        def work() -> T:
            self._send(command)
            reply = self._link.read_until(lambda data: b"\r" in data, busy).decode("ascii").removesuffix("\r")
            if re.fullmatch(r"ER\d\d", reply):
                meaning = _ERRORS.get(reply, "see the probe's manual")
                raise BenchError(f"{self.name}: {command} answered {reply}: {meaning}")
            status, *fields = reply.split(",")
            if not (re.fullmatch(r"OK\d\d", status) and len(fields) == count and reply.isprintable()):
                raise ValueError(f"{reply[:100]!r} is no reply to this")
            return parse(int(status[2:]), fields)

        return self._link.exchange(command, work, repeat=True)

    def _ask_identity(self) -> Identity:
        """It answers in order, so once this is heard no older reading is still to come."""
        self._send("IDO,0,1")
        found = _IDENTITY.search(self._link.read_until(_IDENTITY.search))
        assert found
        product, probe, firmware, serial = (field.decode() for field in found.groups())
        identity = Identity("Konica Minolta", f"{product} {probe}", serial, firmware)
        if product != "CA-410" or self._identity not in (None, identity):
            raise BenchError(
                f"{self.name}: another instrument answers on this port: {identity.model} {serial}"
            )
        self._identity = identity
        return identity

    def _send(self, command: str) -> None:
        self._link.drain()
        self._link.write(command.encode() + b"\r")
