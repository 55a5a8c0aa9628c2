"""A SCPI parser as instruments have them: long and short forms, optional nodes, and chained commands."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from instruments.sim.device import Device
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_NODE = re.compile(r"(\[)?:?(\*?[A-Za-z_]+)(#)?\]?")
_ARGUMENT = re.compile(r"(?:\([^)]*\)|[^,])+")


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def _forms(keyword: str) -> tuple[str, str]:
    return "".join(letter for letter in keyword if not letter.islower()), keyword.upper()


@dataclass(frozen=True)
class Call:
    suffix: int | None  # the number on a node, as in CHAN2
    arguments: tuple[str, ...]

    def text(self, n: int = 0) -> str:
        try:
            return self.arguments[n].upper()
        except IndexError:
            raise ScpiError(-109, "Missing parameter") from None

    def number(self, low: float, high: float, n: int = 0) -> float:
        text = self.text(n)
        try:
            value = low if text in _forms("MINimum") else high if text in _forms("MAXimum") else float(text)
        except ValueError:
            raise ScpiError(-220, "Parameter error") from None
        if not low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high):
            raise ScpiError(-222, "Data out of range")
        return value

    def choice(self, *keywords: str, n: int = 0) -> str:
        """The short form of whichever keyword was sent."""
        for keyword in keywords:
            if self.text(n) in _forms(keyword):
                return _forms(keyword)[0]
        raise ScpiError(-220, "Parameter error")

    def flag(self, n: int = 0) -> bool:
        return self.choice("ON", "OFF", "1", "0", n=n) in ("ON", "1")


Setter = Callable[[Call], object]
Getter = Callable[[Call], str | bytes | None]


class ScpiDevice(Device):
    TRANSPORT = "visa"
    LATENCY: ClassVar[float] = 0.003
    NO_ERROR: ClassVar[str] = '0,"No error"'
    QUEUE: ClassVar[int] = 16  # places for errors; the last is kept for the overflow

    def __init__(self, world: World, slot: Slot, identity: str) -> None:
        """`identity` has `{serial}` where the serial number goes."""
        super().__init__(world, slot)
        self.errors: list[str] = []
        self._commands: list[tuple[re.Pattern[str], Setter | None, Getter | None]] = []
        self.on("*IDN", get=lambda _: identity.replace("{serial}", self.serial))
        self.on("*OPC", lambda _: None, lambda _: "1")
        self.on("*WAI", lambda _: None)
        self.on("*CLS", lambda _: self.errors.clear())
        self.on(":SYSTem:ERRor[:NEXT]", get=lambda _: self.errors.pop(0) if self.errors else self.NO_ERROR)

    def on(self, header: str, put: Setter | None = None, get: Getter | None = None) -> None:
        """`header` as manuals print it, with # for a number: "[:SOURce#]:VOLTage[:LEVel]"."""
        pattern = ""
        for optional, keyword, numbered in _NODE.findall(header):
            node = f":(?:{'|'.join(map(re.escape, _forms(keyword)))})" + (r"(\d+)?" if numbered else "")
            pattern += f"(?:{node})?" if optional else node
        self._commands.insert(0, (re.compile(pattern), put, get))

    def stored(
        self,
        header: str,
        holder: Callable[[Call], object],
        name: str,
        parse: Callable[[Call], object],
        show: Callable[[Any], str] = str,
    ) -> None:
        """A setting that is only kept, as attribute `name` of `holder(call)`, and read back."""
        self.on(
            header, lambda c: setattr(holder(c), name, parse(c)), lambda c: show(getattr(holder(c), name))
        )

    def report(self, error: ScpiError) -> None:
        if len(self.errors) == self.QUEUE - 1:
            error = ScpiError(-350, "Queue overflow")
        if len(self.errors) < self.QUEUE:
            self.errors.append(f'{error.code:+d},"{error.text}"')

    def handle(self, message: bytes) -> bytes:
        replies, path = [], ""
        for command in filter(None, (part.strip() for part in message.decode("latin-1").split(";"))):
            header, *rest = command.split(None, 1)
            if not header.startswith("*"):  # a header with no colon carries on from the one before
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            self.busy += self.LATENCY
            try:
                reply = self._run(":" + header.upper().lstrip(":"), "".join(rest))
            except ScpiError as error:
                self.report(error)
                continue
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        return b";".join(replies) + b"\n" if replies else b""

    def _run(self, header: str, rest: str) -> str | bytes | None:
        query = header.endswith("?")
        for pattern, put, get in self._commands:
            match = pattern.fullmatch(header.removesuffix("?"))
            if match and (get if query else put):
                suffix = next((int(digits) for digits in match.groups() if digits), None)
                call = Call(suffix, tuple(argument.strip() for argument in _ARGUMENT.findall(rest)))
                if query and get:
                    return get(call)
                if put:
                    put(call)
                return None
        raise ScpiError(-113, "Undefined header; keyword cannot be found")
