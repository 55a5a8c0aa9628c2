"""SCPI over pyvisa."""

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

import pyvisa

from instruments.clock import within
from instruments.driver import Connection, Driver
from instruments.errors import BenchError
from instruments.links.exchange import Exchanges, number
from instruments.links.visa_ports import REFUSAL, Port, open_port
from instruments.roles import Identity

T = TypeVar("T")
_SLOWEST_RATE = 50e3  # bytes a second; a block's deadline grows by this
_PURE_PYTHON = "@py"
_READ_SIZE = 1 << 20  # more than any one reply from a Rigol
_REFUSING = 2.0  # seconds for which an instrument may turn a client away, because it has just lost another


class VisaLink:
    def __init__(
        self,
        connection: Connection,
        models: str,
        pause: float = 0.0,
        library: str = _PURE_PYTHON,
        read_size: int = _READ_SIZE,
    ) -> None:
        """`models` matches the model in `*IDN?`: nothing else is ever sent to another instrument."""
        self._connection, self._models, self.pause = connection, models, pause
        self._library, self._read_size = library, read_size
        self._exchanges = Exchanges(connection, self._drop)
        self._port: Port | None = None
        self._identity: Identity | None = None
        # Settings that were read back on this connection. Anything may have happened between two connections.
        self.known: dict[str, Any] = {}

    def identify(self) -> Identity:
        """On the connection that is open, if one is: some instruments have only so many to give."""
        return self._exchanges.run(
            "*IDN?", lambda: self._greet() if self._port else self._open(), repeat=True
        )

    def identity(self) -> Identity:
        """As it was last given. Every new connection checks that it is still the same."""
        return self._identity or self.identify()

    def close(self) -> None:
        self._drop()
        self._exchanges.forgive()

    def write(self, command: str) -> None:
        self._exchanges.run(command, lambda: self._send(command), repeat=False, answered=False)

    def query(self, command: str, parse: Callable[[str], T], repeat: bool = True) -> T:
        """Pass `repeat=False` where reading changes the instrument's state, as with a latch or a queue."""
        return self._exchanges.run(command, lambda: parse(self._line(command)), repeat)

    def number(self, command: str) -> float:
        return self.query(command, number)

    def text(self, command: str) -> str:
        return self.query(command, _printable)

    def word(self, command: str, *words: str) -> str:
        def known(reply: str) -> str:
            if reply.upper() not in words:
                raise ValueError(f"{reply[:60]!r} is none of {', '.join(words)}")
            return reply.upper()

        return self.query(command, known)

    def block(self, command: str, trailer: bytes = b"\n") -> bytes:
        """A definite-length block, which may come after a text prefix and may hold line feeds."""

        def ask() -> bytes:
            head = self._send(command, _block_head)
            self._connection.log.received(self._connection.name, head)
            size = int(head[head.index(b"#") + 2 :]) + len(trailer)
            data = self._timed(lambda port: port.read(size), size / _SLOWEST_RATE)
            self._connection.log.received(self._connection.name, data)
            if not data.endswith(trailer):
                raise ValueError("the block does not end where its header says")
            return data[: size - len(trailer)]

        return self._exchanges.run(command, ask, repeat=True)

    def set_number(self, command: str, query: str, value: float, tolerance: float = 0.0) -> float:
        self.write(command)
        found = self.number(query)
        if not math.isclose(found, value, rel_tol=1e-4, abs_tol=tolerance):
            raise BenchError(f"{self._connection.name}: sent {command}, but {query} reads {found:g}")
        return found

    def set_word(self, command: str, query: str, *accepted: str) -> None:
        self.write(command)
        found = self.text(query)
        if found.upper() not in accepted:
            raise BenchError(f"{self._connection.name}: sent {command}, but {query} reads {found!r}")

    def errors(self) -> list[str]:
        """Empty the error queue."""
        found: list[str] = []
        while len(found) < 40 and (entry := self.query(":SYST:ERR?", _queue_entry, repeat=False)):
            found.append(entry)
        return found

    def check_errors(self, doing: str) -> None:
        if found := self.errors():
            raise BenchError(f"{self._connection.name}: while {doing}, it reported {'; '.join(found)}")

    def _open(self) -> Identity:
        clock = self._connection.clock
        end = clock.now() + min(self._connection.timeout, _REFUSING)
        while True:
            try:
                self._port = within(
                    self._connection.timeout + 0.5,
                    lambda: open_port(self._connection, self._library, self._read_size),
                )
                return self._greet()
            except ConnectionError:
                if clock.now() >= end:
                    raise
                self._drop()
                clock.sleep(0.1)

    def _greet(self) -> Identity:
        self._send("*IDN?")
        # A greeting may come first, or on USB and VXI-11 the late reply to an older question.
        for _ in range(8):
            line = self._line().lstrip("> \0").removeprefix("*IDN ")  # a greeting's prompt has no line end
            fields = [field.strip() for field in line.split(",")]
            if len(fields) == 4 and fields[0][:1].isalpha():
                break
        else:
            raise ValueError("no reply to *IDN? has the four fields of an identity")
        identity = Identity(*fields)
        if not re.match(self._models, identity.model, re.IGNORECASE) or self._identity not in (
            None,
            identity,
        ):
            self._drop()
            found = f"{identity.maker} {identity.model} {identity.serial}"
            raise BenchError(
                f"{self._connection.name}: another instrument answers at this address: {found!r}"
                + f'. If it takes this driver\'s commands, write vouch_for = "{identity.model}"'
                * (not self._identity)
            )
        self._identity = identity
        return identity

    def _drop(self) -> None:
        port, self._port = self._port, None
        self.known.clear()
        if port is not None:
            with suppress(Exception):
                within(0.5, port.close)

    def _send(self, command: str, read: Callable[[Port], bytes] | None = None) -> bytes:
        """The reply is read under the same deadline, since each deadline costs a thread."""
        if self._port is None:
            self._open()
        if self.pause:
            self._connection.clock.sleep(self.pause)
        data = command.encode("ascii") + b"\n"
        self._connection.log.sent(self._connection.name, data)

        def exchange(port: Port) -> bytes:
            port.write(data)
            return read(port) if read else b""

        return self._timed(exchange)

    def _line(self, command: str | None = None) -> str:
        data = self._send(command, _line) if command else self._timed(_line)
        self._connection.log.received(self._connection.name, data)
        _not_refused(data)
        if not data.endswith(b"\n"):
            raise ValueError(f"{data[:60]!r} is cut short")
        return data.decode("latin-1").strip()

    def _timed(self, work: Callable[[Port], T], extra: float = 0.0) -> T:
        port = self._port
        assert port
        try:
            return within(self._connection.timeout + extra, lambda: work(port))
        except (OSError, ValueError):
            raise
        except Exception as error:  # each library has its own: a dropped HiSLIP link is a RuntimeError
            if "VI_ERROR_TMO" in str(error):
                raise OSError(f"no answer within {self._connection.timeout:.3g} s") from None
            raise OSError(str(error) or type(error).__name__) from None


class ScpiDriver(Driver):
    MODELS: ClassVar[str]
    PAUSE: ClassVar[float] = 0.0  # seconds before each command
    READ_SIZE: ClassVar[int] = _READ_SIZE  # bytes in one request, on a link that is no raw socket

    @classmethod
    def shared_options(cls) -> dict[str, Any]:
        link = {"pause": "", "visa_library": "", "read_size": cls.READ_SIZE, "vouch_for": ""}
        return super().shared_options() | link

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        library = self._shared("visa_library") or os.environ.get("PYVISA_LIBRARY") or _PURE_PYTHON
        self._check_resource(library)
        read_size = self.READ_SIZE if self._shared("read_size") is None else self._shared("read_size")
        if not 64 <= read_size <= 1 << 26:
            raise ValueError("read_size: must be from 64 to 67108864 bytes")
        vouched = (self._shared("vouch_for") or "").strip()
        models = f"(?:{self.MODELS})" + f"|{re.escape(vouched)}$" * bool(vouched)
        pause = self._shared_seconds("pause")
        self.link = VisaLink(connection, models, self.PAUSE if pause is None else pause, library, read_size)

    def identify(self) -> Identity:
        return self.link.identify()

    def close(self) -> None:
        self.link.close()

    def _check_resource(self, library: str) -> None:
        name = self.connection.resource
        alias = re.fullmatch(r"[\w-]+", name)  # which only a maker's own library can look up
        try:
            if not (alias and library != _PURE_PYTHON):
                pyvisa.rname.parse_resource_name(name)
        except pyvisa.rname.InvalidResourceName:
            advice = '. For an alias, give visa_library = "@ivi"' * bool(alias)
            raise ValueError(
                f"resource: {name!r} is not a VISA name such as {self.EXAMPLE_RESOURCE}{advice}"
            ) from None


def _line(port: Port) -> bytes:
    return port.line()


def _block_head(port: Port) -> bytes:
    head = b""
    while not head.endswith(b"#"):
        head += port.read(1)
        _not_refused(head)
        if len(head) > 32 or head.endswith(b"\n"):
            raise ValueError(f"{head!r} is not the start of a block")
    digits = port.read(1)
    size = port.read(int(digits))
    if not size.isdigit():
        raise ValueError(f"{head + digits + size!r} is not the header of a block")
    return head + digits + size


def _not_refused(reply: bytes) -> None:
    if reply.strip() == REFUSAL:
        raise ValueError("it answers 'command error': the query is unknown, or remote control by LAN is off")


def _printable(reply: str) -> str:
    if not (reply and reply.isascii() and reply.isprintable()):
        raise ValueError(f"{reply[:60]!r} is not text")
    return reply


def _queue_entry(reply: str) -> str:
    code, comma, _ = reply.partition(",")
    if not comma:
        raise ValueError(f"{reply[:60]!r} is not an entry of the error queue")
    return reply if int(code) else ""
