"""Bytes over pyserial: a device name, or a URL such as socket://host:port."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import serial

from instruments.clock import within
from instruments.driver import Connection
from instruments.links.exchange import Exchanges
from instruments.links.holders import others_on

T = TypeVar("T")
_POLL = 0.02  # set once: a pseudo-terminal opened with parity refuses a later change of timeout
_MOST = 1 << 20


class SerialLink:
    def __init__(self, connection: Connection, greet: Callable[[], object], **line: Any) -> None:
        """`greet` runs on each new connection, to get in step with the device. `line` goes to pyserial.

        Closing a serial port does not stop a reply that is on its way, so `greet` must get past one.
        """
        if not connection.resource.strip():
            raise ValueError("resource: give a serial port, such as /dev/serial/by-id/NAME or COM3")
        if line["baudrate"] <= 0:
            raise ValueError("baud: must be more than zero")
        self._connection, self._greet, self._line = connection, greet, line
        self._exchanges = Exchanges(connection, self._drop)
        self._port: Any = None
        self.greeted = False

    def exchange(self, what: str, work: Callable[[], T], repeat: bool = False, greet: bool = True) -> T:
        """Run `work`, which uses the methods below and raises ValueError for a reply that makes no sense.

        `greet=False` is for switching off, which a greeting that fails must not prevent.
        """

        def attempt() -> T:
            try:
                if self._port is None:
                    self._open()
                if greet and not self.greeted:
                    self._greet()
                    self.greeted = True
                return work()
            except (OSError, ValueError) as error:
                if rivals := others_on(self._connection.resource):
                    raise OSError(f"{error}{rivals}") from None
                raise

        return self._exchanges.run(what, attempt, repeat)

    def close(self) -> None:
        self._drop()
        self._exchanges.forgive()

    def write(self, data: bytes) -> None:
        self._connection.log.sent(self._connection.name, data)
        self._port.write(data)

    def read(self, count: int) -> bytes:
        return self._collect(lambda data: len(data) >= count, 0.0, count)

    def read_until(self, done: Callable[[bytes], object], busy: float = 0.0) -> bytes:
        """`busy` is how long the instrument may work, by the bench's clock, before the timeout counts."""
        return self._collect(done, busy, None)

    def listen(self, done: Callable[[bytes], object], seconds: float) -> bytes:
        """What comes until `done` accepts it or the time is up."""
        end = time.monotonic() + seconds
        return self._collect(lambda data: done(data) or time.monotonic() > end, 0.0, None)

    def drain(self, quiet: float = 0.0) -> bytes:
        """Whatever is waiting, and whatever comes until the line has been silent for `quiet` seconds."""
        data = b""
        end = time.monotonic() + self._connection.timeout + quiet
        heard = time.monotonic()
        while self._port.in_waiting or time.monotonic() - heard < quiet:
            if more := self._port.read(max(self._port.in_waiting, 1)):
                data, heard = data + more, time.monotonic()
            if time.monotonic() > end:
                raise TimeoutError("the line never falls silent")
        if data:
            self._connection.log.received(self._connection.name, data)
        return data

    def _collect(self, done: Callable[[bytes], object], busy: float, count: int | None) -> bytes:
        clock, seconds = self._connection.clock, self._connection.timeout
        end, ready = time.monotonic() + seconds, clock.now() + busy
        data = b""
        try:
            while not done(data):
                if busy and time.monotonic() > end and clock.now() < ready:
                    clock.sleep(busy / 4)  # the reply keeps in the port's buffer
                    end = time.monotonic() + seconds
                if time.monotonic() > end or len(data) > _MOST:
                    heard = f"; the last heard was {data[-60:]!r}" if data else ""
                    raise TimeoutError(f"no whole answer within {busy + seconds:.3g} s{heard}")
                data += self._port.read(count - len(data) if count else max(self._port.in_waiting, 1))
        finally:
            if data:
                self._connection.log.received(self._connection.name, data)
        return data

    def _open(self) -> None:
        connection = self._connection
        line = {"timeout": _POLL, "write_timeout": connection.timeout, **self._line}
        line.setdefault("exclusive", connection.exclusive or None)
        opening = connection.port or (lambda: serial.serial_for_url(connection.resource, **line))
        try:
            self._port = within(connection.timeout, opening)
        except Exception as error:  # line settings that the port refuses come as termios.error
            held = "exclusively lock" in str(error)
            raise OSError("another program holds the port" if held else str(error)) from None
        with suppress(AttributeError, OSError):
            self._port._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop(self) -> None:
        port, self._port, self.greeted = self._port, None, False
        with suppress(Exception):
            if hasattr(port, "_socket"):  # pyserial would sleep 0.3 s here, which a power-down cannot spare
                port._socket.close()
                port.is_open = False
            elif port is not None:
                within(0.2, port.close)  # with flow control stuck, Linux waits 30 s for unsent bytes
