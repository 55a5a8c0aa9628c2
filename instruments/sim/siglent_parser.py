"""The command language of Siglent's SDS1000X-E, which is not SCPI: `C1:VOLT_DIV 50mV`, and no error queue."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from instruments.sim.device import Device
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_COMMAND_ERROR = 32  # in *ESR?
_WORK_AND_COMPLAIN = ("WFSU", "TRSE")
_LATENCY = 0.003
_COMMAND = re.compile(r"(?:C(\d):)?([*\w]+)(\?)?\s*(.*)")
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([NUM]?)[VS]?")
_PREFIXES = {"": 1.0, "M": 1e-3, "U": 1e-6, "N": 1e-9}


class CommandError(Exception):
    """A command that it does not know, or a value that it does not take."""


@dataclass(frozen=True)
class Command:
    channel: int | None
    arguments: tuple[str, ...]

    def word(self, *words: str, n: int = 0) -> str:
        """Any word, if none is listed."""
        if n >= len(self.arguments):
            raise CommandError
        if words and self.arguments[n] not in words:
            raise CommandError
        return self.arguments[n]

    def number(self, low: float, high: float, n: int = 0) -> float:
        """Out of range is the nearest limit, and no error."""
        if not (found := _QUANTITY.fullmatch(self.word(n=n))):
            raise CommandError
        return min(max(float(found[1]) * _PREFIXES[found[2]], low), high)


Setter = Callable[[Command], object]
Getter = Callable[[Command], str | bytes | float]


@dataclass(frozen=True)
class _Entry:
    short: str
    long: str
    put: Setter | None
    get: Getter | None
    unit: str


class SiglentDevice(Device):
    TRANSPORT = "visa"

    def __init__(self, world: World, slot: Slot, identity: str) -> None:
        super().__init__(world, slot)
        self.headers, self.error = "SHORT", 0
        self._entries: dict[str, _Entry] = {}
        self.on("*IDN", get=lambda _: identity.replace("{serial}", self.serial))
        self.on("*OPC", lambda _: None, lambda _: "1")
        self.on("*CLS", lambda _: self._take_error())
        self.on("*ESR", get=lambda _: self._take_error())
        for register in ("CMR", "EXR"):
            self.on(register, get=lambda _: "0")  # whatever has happened
        self.on(
            "CHDR COMM_HEADER",
            lambda c: setattr(self, "headers", c.word("SHORT", "LONG", "OFF")),
            lambda _: self.headers,
        )

    def on(self, names: str, put: Setter | None = None, get: Getter | None = None, unit: str = "") -> None:
        """`names` is the short form, and then the long one."""
        forms = names.split()
        self._entries |= dict.fromkeys(forms, _Entry(forms[0], forms[-1], put, get, unit))

    def handle(self, message: bytes) -> bytes:
        replies = []
        for text in filter(None, (part.strip() for part in message.decode("latin-1").upper().split(";"))):
            self.busy += _LATENCY
            try:
                if reply := self._run(text):
                    replies.append(reply)
            except CommandError:  # a bad query gets no reply
                self.error = _COMMAND_ERROR
        return b";".join(replies) + b"\n" if replies else b""

    def _take_error(self) -> str:
        code, self.error = self.error, 0
        return str(code)

    def _run(self, text: str) -> bytes | None:
        found = _COMMAND.fullmatch(text)
        if not (found and (entry := self._entries.get(found[2]))):
            raise CommandError
        arguments = tuple(each.strip() for each in found[4].split(",")) if found[4] else ()
        command = Command(int(found[1]) if found[1] else None, arguments)
        if found[3] and entry.get:
            return self._reply(entry, command, entry.get(command))
        if found[3] or not entry.put:
            raise CommandError
        entry.put(command)
        self.error |= _COMMAND_ERROR * (entry.short in _WORK_AND_COMPLAIN)
        return None

    def _reply(self, entry: _Entry, command: Command, value: str | bytes | float) -> bytes:
        if not isinstance(value, str | bytes):
            value = f"{value:.2E}"  # three digits, whatever the setting really is
        body = value.encode() if isinstance(value, str) else value
        if self.headers == "OFF" or entry.short == "*IDN":
            return body
        path = f"C{command.channel}:" if command.channel else ""
        return (
            f"{path}{entry.short if self.headers == 'SHORT' else entry.long} ".encode()
            + body
            + entry.unit.encode()
        )
