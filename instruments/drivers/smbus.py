"""A Linux I2C adapter through smbus2: a USB bridge, a board's own bus, or a DisplayPort AUX channel."""

import errno
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from instruments.clock import within
from instruments.driver import Connection, Driver
from instruments.drivers.i2c_read import careful_read, no_answer
from instruments.eeprom import EDID_ADDRESS, SEGMENT_ADDRESS
from instruments.errors import BenchError
from instruments.links.exchange import Exchanges
from instruments.roles import Identity

_RAW, _BLOCK_READ, _BYTE_READ = 0x1, 0x04000000, 0x00080000
_NO_ANSWER = (errno.ENXIO, 121, errno.EIO, errno.ETIMEDOUT)  # adapters differ; 121 is Linux's EREMOTEIO
_BY_NAME = "name:"


class Smbus(Driver):
    role = "i2c"
    EXAMPLE_RESOURCE = "name:YOUR ADAPTER"
    OPTIONS: ClassVar = {"sysfs": "/sys/class/i2c-dev", "dev": "/dev"}

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if not connection.resource.removeprefix(_BY_NAME).strip():
            raise ValueError("resource: give /dev/i2c-N, or name: and the start of the adapter's name")
        self._bus: Any = None
        self._exchanges = Exchanges(connection, self._drop)

    def identify(self) -> Identity:
        def name() -> str:
            self._open()
            return self._names().get(self._path().name, "I2C adapter")

        return Identity("", self._exchanges.run("opening the adapter", name, repeat=True))

    def close(self) -> None:
        self._drop()
        self._exchanges.forgive()

    def read(self, address: int, pointer: bytes, count: int, segment: int = 0) -> bytes:
        return careful_read(self._exchanges.run, self._logged, address, pointer, count, segment)

    def _logged(self, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        bus, log = self._open(), self.connection.log
        if segment:
            log.sent(f"{self.name}@{SEGMENT_ADDRESS:#04x}", bytes([segment]))
        log.sent(f"{self.name}@{address:#04x}", pointer)
        data = within(self.connection.timeout, lambda: self._transfer(bus, address, pointer, count, segment))
        log.received(f"{self.name}@{address:#04x}", data)
        return data

    def _transfer(self, bus: Any, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        from smbus2 import i2c_msg

        try:
            if bus.funcs & _RAW:
                reply = i2c_msg.read(address, count)
                # Some displays mishandle a segment of 0, and a stop would reset any other.
                first = [i2c_msg.write(SEGMENT_ADDRESS, [segment])] if segment else []
                bus.i2c_rdwr(*first, i2c_msg.write(address, pointer), reply)
                return bytes(reply)
            if segment or len(pointer) > 1 or not bus.funcs & (_BLOCK_READ | _BYTE_READ):
                raise OSError(errno.EOPNOTSUPP, "")
            offsets = range(pointer[0], pointer[0] + count)
            if not bus.funcs & _BLOCK_READ:
                return bytes(bus.read_byte_data(address, offset % 256) for offset in offsets)
            pieces = ((offset % 256, min(32, offsets.stop - offset)) for offset in offsets[::32])
            return b"".join(bytes(bus.read_i2c_block_data(address, *piece)) for piece in pieces)
        except OSError as error:
            if error.errno == errno.EOPNOTSUPP:
                what = "an EDID block past the second" if address == EDID_ADDRESS else "a two-byte register"
                raise BenchError(
                    f"{self.name}: this adapter cannot make the transfer that {what} needs"
                ) from None
            if error.errno in _NO_ANSWER:
                self.connection.log.note(self.name, f"NACK from {address:#04x}")
                raise no_answer(self.name, address) from None
            raise

    def _names(self) -> dict[str, str]:
        files = Path(self.options["sysfs"]).glob("i2c-*/name")
        return {file.parent.name: file.read_text(errors="replace").strip() for file in sorted(files)}

    def _path(self) -> Path:
        """Bus numbers move between boots. Names are read from sysfs, which puts nothing on any bus."""
        resource = self.connection.resource
        if not resource.startswith(_BY_NAME):
            return Path(resource)
        wanted, names = resource.removeprefix(_BY_NAME).strip(), self._names()
        found = [node for node, name in names.items() if name == wanted]  # "DDC 1" also starts "DDC 10"
        found = found or [node for node, name in names.items() if name.startswith(wanted)]
        if len(found) != 1:
            known = (
                "; ".join(f"{node} is {name!r}" for node, name in names.items()) or "none (modprobe i2c-dev?)"
            )
            raise BenchError(
                f"{self.name}: {len(found)} adapters are named {wanted!r}. Adapters here: {known}"
            )
        return Path(self.options["dev"]) / found[0]

    def _open(self) -> Any:
        if self._bus is None:
            try:
                from smbus2 import SMBus
            except ImportError:
                raise BenchError(
                    f"{self.name}: smbus2 needs Linux; elsewhere use the i2cdriver driver"
                ) from None
            path = self._path()
            self._bus = SMBus()  # kept before it is opened, so that a failure closes its file
            self._bus.open(str(path))
        return self._bus

    def _drop(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with suppress(OSError):
                bus.close()
