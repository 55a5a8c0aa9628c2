"""SCPI over pyvisa."""

import math
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

import pyvisa

from instruments.clock import within
from instruments.driver import Connection, Driver
from instruments.errors import BenchError
from instruments.links.exchange import Exchanges, number
from instruments.roles import Identity

T = TypeVar("T")
_SLOWEST_RATE = 50e3  # bytes a second; a block's deadline grows by this
_PIECE = 100_000  # bytes of a block to each read, since pyvisa's timeout covers a whole read
_REFUSAL = b"command error"  # from a Rigol DS1000Z, with no line feed after it


class VisaLink:
    def __init__(self, connection: Connection, models: str, pause: float = 0.0) -> None:
        """`models` matches the model in `*IDN?`: nothing else is ever sent to another instrument."""
        self._connection, self._models, self._pause = connection, models, pause
        self._exchanges = Exchanges(connection, self._drop)
        self._resource: Any = None
        self._identity: Identity | None = None

    def identify(self) -> Identity:
        def ask() -> Identity:
            self._drop()
            return self._open()

        return self._exchanges.run("*IDN?", ask, repeat=True)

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
            head = self._send(command, self._block_head)
            self._connection.log.received(self._connection.name, head)
            size = int(head[head.index(b"#") + 2 :]) + len(trailer)
            data = self._timed(lambda resource: _counted(resource, size), size / _SLOWEST_RATE)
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
        timeout = self._connection.timeout
        self._resource = within(timeout + 0.5, lambda: _connect(self._connection.resource, timeout))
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
            )
        self._identity = identity
        return identity

    def _drop(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # never clear(): on a closed socket it does not return
                within(0.5, resource.close)

    def _send(self, command: str, read: Callable[[Any], bytes] | None = None) -> bytes:
        """The reply is read under the same deadline, since each deadline costs a thread."""
        if self._resource is None:
            self._open()
        if self._pause:
            self._connection.clock.sleep(self._pause)
        data = command.encode("ascii") + b"\n"
        self._connection.log.sent(self._connection.name, data)

        def exchange(resource: Any) -> bytes:
            resource.write_raw(data)
            return read(resource) if read else b""

        return self._timed(exchange)

    def _line(self, command: str | None = None) -> str:
        data = self._send(command, self._up_to_line_feed) if command else self._timed(self._up_to_line_feed)
        self._connection.log.received(self._connection.name, data)
        _not_refused(data)
        if not data.endswith(b"\n"):
            raise ValueError(f"{data[:60]!r} is cut short")
        return data.decode("latin-1").strip()

    def _up_to_line_feed(self, resource: Any) -> bytes:
        data = b""
        if self._connection.resource.upper().endswith("::SOCKET"):  # where nothing else ends a refusal
            data = resource.read_bytes(len(_REFUSAL), break_on_termchar=True)
        if data != _REFUSAL and not data.endswith(b"\n"):
            data += resource.read_bytes(4096, break_on_termchar=True)
        return bytes(data)

    @staticmethod
    def _block_head(resource: Any) -> bytes:
        head = b""
        while not head.endswith(b"#"):
            head += resource.read_bytes(1)
            _not_refused(head)
            if len(head) > 32 or head.endswith(b"\n"):
                raise ValueError(f"{head!r} is not the start of a block")
        digits = resource.read_bytes(1)
        size = resource.read_bytes(int(digits))
        if not size.isdigit():
            raise ValueError(f"{head + digits + size!r} is not the header of a block")
        return bytes(head + digits + size)

    def _timed(self, work: Callable[[Any], T], extra: float = 0.0) -> T:
        resource = self._resource
        try:
            return within(self._connection.timeout + extra, lambda: work(resource))
        except pyvisa.Error as error:
            timed_out = "VI_ERROR_TMO" in str(error)
            raise OSError(
                f"no answer within {self._connection.timeout:.3g} s" if timed_out else error
            ) from None


class ScpiDriver(Driver):
    MODELS: ClassVar[str]
    PAUSE: ClassVar[float] = 0.0  # seconds before each command

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        try:
            pyvisa.rname.parse_resource_name(connection.resource)
        except pyvisa.rname.InvalidResourceName:
            example = self.EXAMPLE_RESOURCE
            raise ValueError(
                f"resource: {connection.resource!r} is not a VISA name such as {example}"
            ) from None
        self.link = VisaLink(connection, self.MODELS, self.PAUSE)

    def identify(self) -> Identity:
        return self.link.identify()

    def close(self) -> None:
        self.link.close()


def _connect(name: str, timeout: float) -> Any:
    try:
        resource: Any = pyvisa.ResourceManager("@py").open_resource(name, open_timeout=int(timeout * 1000))
    except Exception as error:  # pyvisa-py raises plain Exception for an unknown host
        raise OSError(str(error)) from None
    resource.read_termination = "\n"
    resource.timeout = timeout * 1000
    resource.chunk_size = 1 << 26  # on VXI-11, a reply that is a multiple of this times out
    # With Nagle on, a write and then a query take 40 ms. pyvisa-py has no public way to switch it off.
    with suppress(AttributeError, KeyError, OSError):
        resource.visalib.sessions[resource.session].interface.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
    return resource


def _counted(resource: Any, size: int) -> bytes:
    resource.read_termination = None  # or each 0x0A in the data costs a read of its own
    data = b"".join(resource.read_bytes(min(_PIECE, size - done)) for done in range(0, size, _PIECE))
    resource.read_termination = "\n"
    return data


def _not_refused(reply: bytes) -> None:
    if reply.strip() == _REFUSAL:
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
