"""Reading from pyvisa: a raw socket is a stream of bytes, and every other link carries whole messages."""

import socket
from contextlib import suppress
from typing import Any

import pyvisa

from instruments.driver import Connection

REFUSAL = b"command error"  # from a Rigol DS1000Z, with no line feed after it
_PIECE = 100_000  # bytes of a block to each read, since pyvisa's timeout covers a whole read
_LONGEST_LINE = 4096
# pyvisa-py 0.8 takes the whole time so far off its timeout before each of the small reads that VXI-11 allows.
_SMALL_READS = 10


class Port:
    def __init__(self, resource: Any) -> None:
        self._resource = resource

    def write(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def close(self) -> None:
        self._resource.close()  # never clear(): on a closed socket it does not return

    def line(self) -> bytes:
        """With its line feed, if it has one."""
        raise NotImplementedError

    def read(self, count: int) -> bytes:
        raise NotImplementedError


class Stream(Port):
    def line(self) -> bytes:
        data = self._resource.read_bytes(len(REFUSAL), break_on_termchar=True)
        if data != REFUSAL and not data.endswith(b"\n"):
            data += self._resource.read_bytes(_LONGEST_LINE, break_on_termchar=True)
        return bytes(data)

    def read(self, count: int) -> bytes:
        resource = self._resource
        resource.read_termination = None  # or each 0x0A in the data costs a read of its own
        data = b"".join(resource.read_bytes(min(_PIECE, count - done)) for done in range(0, count, _PIECE))
        resource.read_termination = "\n"
        return data


class Messages(Port):
    """Each reply is asked for in as few requests as may be: on USB, a second one can restart it."""

    def __init__(self, resource: Any, size: int) -> None:
        super().__init__(resource)
        self._size, self._held = size, bytearray()

    def write(self, data: bytes) -> None:
        self._held.clear()
        super().write(data)

    def line(self) -> bytes:
        while b"\n" not in self._held and len(self._held) < _LONGEST_LINE and self._more() == self._size:
            pass
        return self._take(self._held.find(b"\n") + 1 or len(self._held))

    def read(self, count: int) -> bytes:
        while len(self._held) < count:
            if not self._more():
                raise ValueError("the reply is cut short")
        return self._take(count)

    def _more(self) -> int:
        data = self._resource.read_bytes(self._size, chunk_size=self._size, break_on_termchar=True)
        self._held += data
        return len(data)

    def _take(self, count: int) -> bytes:
        data = bytes(self._held[:count])
        del self._held[:count]
        return data


def open_port(connection: Connection, library: str, read_size: int) -> Port:
    if connection.port:
        return Messages(connection.port(), read_size)
    try:
        manager = pyvisa.ResourceManager(library)
    except Exception as error:
        raise OSError(f"cannot load the VISA library {library!r}: {error}") from None
    try:
        resource: Any = manager.open_resource(
            connection.resource, open_timeout=int(connection.timeout * 1000)
        )
    except ConnectionError:
        raise
    except Exception as error:  # pyvisa-py raises plain Exception for an unknown host
        raise OSError(str(error) or type(error).__name__) from None
    resource.timeout = connection.timeout * 1000
    # pyvisa-py has no public way to what follows, and other libraries do not need it.
    session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(resource, pyvisa.resources.TCPIPSocket | pyvisa.resources.SerialInstrument):
        resource.read_termination = "\n"
        with suppress(AttributeError, OSError):  # with Nagle on, a write and then a query take 40 ms
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return Stream(resource)
    return Messages(resource, min(read_size, _SMALL_READS * getattr(session, "max_recv_size", read_size)))
