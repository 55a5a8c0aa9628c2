"""The protocols that carry an instrument's messages over TCP, as far as VISA libraries use them."""

import struct
from collections.abc import Callable

from instruments.sim.device import Device

# Takes whole messages from the buffer, and gives the instrument's replies. None hangs up.
Answer = Callable[[bytearray], bytes | None]


class Gateway:
    """A raw socket or a serial line, which has no protocol."""

    def __init__(self, device: Device, answer: Answer, spend: Callable[[float], None]) -> None:
        self._device, self._answer, self._spend = device, answer, spend
        self._pending = bytearray()

    def greeting(self) -> bytes:
        return self._device.greeting

    def receive(self, data: bytes) -> bytes | None:
        self._pending += data
        return self._answer(self._pending)


class _Framed(Gateway):
    def greeting(self) -> bytes:
        return b""

    def receive(self, data: bytes) -> bytes | None:
        self._pending += data
        out = b""
        while (size := self._size()) and len(self._pending) >= size:
            frame = bytes(self._pending[:size])
            del self._pending[:size]
            try:
                if (reply := self._serve(frame)) is None:
                    return None
            except struct.error:  # the client speaks another protocol
                return None
            out += reply
        return out

    def _size(self) -> int:
        """Of the first frame, or 0 while its header is not whole."""
        raise NotImplementedError

    def _serve(self, frame: bytes) -> bytes | None:
        raise NotImplementedError


_CREATE_LINK, _WRITE, _READ, _STATUS_BYTE, _CLEAR = 10, 11, 12, 13, 15
_LAST_FRAGMENT, _END_FLAG, _CHARACTER_FLAG = 1 << 31, 8, 128
_COUNT_REACHED, _CHARACTER_SEEN, _MESSAGE_ENDED = 1, 2, 4
_TIMED_OUT = 15
_A_READ = 0.001  # seconds


class Vxi11(_Framed):
    """The core channel, on ONC RPC. There is no port mapper, so the resource names the port."""

    _written = _reply = b""
    _sent = 0  # bytes of the reply

    def _largest(self) -> int:
        return self._device.largest_read

    def _size(self) -> int:
        return 4 + (int.from_bytes(self._pending[:4]) & ~_LAST_FRAGMENT) if len(self._pending) >= 4 else 0

    def _serve(self, frame: bytes) -> bytes | None:
        call, _, _, _, _, procedure = struct.unpack_from(">6I", frame, 4)
        at = 28
        for _ in ("credentials", "verifier"):
            at += 8 + (struct.unpack_from(">I", frame, at + 4)[0] + 3) // 4 * 4
        if (result := self._call(procedure, frame[at:])) is None:
            return None
        reply = struct.pack(">6I", call, 1, 0, 0, 0, 0) + result  # a reply, accepted, with no verifier
        return struct.pack(">I", _LAST_FRAGMENT | len(reply)) + reply

    def _call(self, procedure: int, arguments: bytes) -> bytes | None:
        if procedure == _CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, self._largest())
        if procedure == _WRITE:
            *_, flags, size = struct.unpack_from(">5I", arguments)
            return struct.pack(">2I", 0, size) if self._write(arguments[20 : 20 + size], flags) else None
        if procedure == _READ:
            _, size, timeout, _, flags, character = struct.unpack_from(">6I", arguments)
            self._spend(_A_READ)
            if not timeout or self._sent == len(self._reply):
                return struct.pack(">3I", _TIMED_OUT, 0, 0)
            return self._read(size, bytes([character & 0xFF]) if flags & _CHARACTER_FLAG else None)
        if procedure == _STATUS_BYTE:
            return struct.pack(">2I", 0, 16 * (self._sent < len(self._reply)))
        if procedure == _CLEAR:
            self._written, self._reply, self._sent = b"", b"", 0
        return struct.pack(">I", 0) if procedure else b""

    def _write(self, data: bytes, flags: int) -> bool:
        """A new message discards what is left of the last reply."""
        self._written += data
        if flags & _END_FLAG:
            reply = self._answer(bytearray(self._written.rstrip(b"\r\n") + b"\n"))
            self._written, self._reply, self._sent = b"", reply or b"", 0
            return reply is not None
        return True

    def _read(self, size: int, character: bytes | None) -> bytes:
        data, reason = self._reply[self._sent : self._sent + size], 0
        if character and character in data:
            data, reason = data[: data.index(character) + 1], _CHARACTER_SEEN
        self._sent += len(data)
        reason |= _MESSAGE_ENDED * (self._sent == len(self._reply)) | _COUNT_REACHED * (len(data) == size)
        return struct.pack(">3I", 0, reason, len(data)) + data + b"\0" * (-len(data) % 4)


class Usb(Vxi11):
    """Stands in for USBTMC, where each request for a reply reaches the instrument as the client made it."""

    def _largest(self) -> int:
        return 1 << 30

    def _read(self, size: int, character: bytes | None) -> bytes:
        if self._device.world.settings.flag("bench.usb_quirks"):
            if size > self._device.usb_hangs_above:
                return struct.pack(">3I", _TIMED_OUT, 0, 0)
            self._sent *= not self._device.usb_restarts
        return super()._read(size, character)


_HEADER = struct.Struct(">2sBBIQ")
_INITIALIZE, _DATA, _DATA_END, _MESSAGE_SIZE, _INITIALIZE_SECOND = 0, 6, 7, 15, 17


class Hislip(_Framed):
    """A client opens two connections, of which the second carries no messages."""

    _written = b""

    def _size(self) -> int:
        whole = len(self._pending) >= _HEADER.size
        return _HEADER.size + _HEADER.unpack_from(self._pending)[-1] if whole else 0

    def _serve(self, frame: bytes) -> bytes | None:
        (_, kind, _, parameter, _), payload = _HEADER.unpack_from(frame), frame[_HEADER.size :]
        if kind in (_INITIALIZE, _INITIALIZE_SECOND):
            return _HEADER.pack(b"HS", kind + 1, 0, 0x0100_0001, 0)  # version 1.0, session 1
        if kind == _MESSAGE_SIZE:
            return _HEADER.pack(b"HS", kind + 1, 0, 0, len(payload)) + payload
        self._written += payload * (kind in (_DATA, _DATA_END))
        if kind != _DATA_END:
            return b""
        reply, self._written = self._answer(bytearray(self._written.rstrip(b"\r\n") + b"\n")), b""
        return reply and _HEADER.pack(b"HS", _DATA_END, 0, parameter, len(reply)) + reply


# For each transport, its gateway and the VISA name of a port on this machine.
TRANSPORTS: dict[str, tuple[type[Gateway], str]] = {
    "socket": (Gateway, "TCPIP::127.0.0.1::{port}::SOCKET"),
    "vxi11": (Vxi11, "TCPIP::127.0.0.1,{port}::INSTR"),
    "usb": (Usb, "TCPIP::127.0.0.1,{port}::INSTR"),
    "hislip": (Hislip, "TCPIP::127.0.0.1::hislip0,{port}::INSTR"),
}
