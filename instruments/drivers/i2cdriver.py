"""The Excamera I2CDriver and I2CMini, which work wherever there is a serial port."""

import re
from typing import ClassVar

from instruments.driver import Connection, Driver
from instruments.drivers.i2c_read import careful_read, no_answer
from instruments.eeprom import SEGMENT_ADDRESS
from instruments.links.serial_port import SerialLink
from instruments.roles import Identity

_PIECE = 64
_PULL_UPS = 0b100100  # 4.7 kilohms on each line
_NOBODY = 0xFF  # a read from the reserved address 0x7F
_INFO = re.compile(
    rb"\[(i2cdriver\w) (\w+) (?:[\d.]+ ){4}(\w) [01] [01] (\d00) ([0-9a-f]{2}) [0-9a-f]{4} *\]"
)


class I2cDriver(Driver):
    role = "i2c"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-I2CDRIVER"
    OPTIONS: ClassVar = {"pull_ups": True}  # false where the board has its own

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._link = SerialLink(connection, self._connect, baudrate=1_000_000)

    def identify(self) -> Identity:
        return self._link.exchange("asking its name", self._info, repeat=True)

    def close(self) -> None:
        self._link.close()

    def read(self, address: int, pointer: bytes, count: int, segment: int = 0) -> bytes:
        return careful_read(self._link.exchange, self._transfer, address, pointer, count, segment)

    def _transfer(self, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        """The pull-ups are on only meanwhile. At other times they could feed a panel whose VDD is off."""
        self._link.drain()
        if not self.options["pull_ups"]:
            return self._read(address, pointer, count, segment)
        self._link.write(b"u" + bytes([_PULL_UPS]))
        try:
            return self._read(address, pointer, count, segment)
        finally:
            self._link.write(b"u\0")

    def _read(self, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        """Not with its `r` command, which has no status, and so returns bytes from a chip that is absent."""
        if segment:
            self._point(SEGMENT_ADDRESS, bytes([segment]))
        self._point(address, pointer)
        self._acknowledged(address, bytes([ord("s"), address << 1 | 1]))
        data = b""
        while left := count - len(data):
            # Every byte is acknowledged but the very last.
            self._link.write(bytes([ord("a"), _PIECE] if left > _PIECE else [0x80 + left - 1]))
            data += self._link.read(min(left, _PIECE))
        self._link.write(b"p")
        return data

    def _point(self, address: int, pointer: bytes) -> None:
        self._acknowledged(address, bytes([ord("s"), address << 1]))
        # A status covers only the last byte written. One at a time also means that, should we die here,
        # the adapter waits for one byte at most, and an EEPROM takes that as its offset.
        for byte in pointer:
            self._acknowledged(address, bytes([0xC0, byte]))

    def _acknowledged(self, address: int, command: bytes) -> None:
        self._link.write(command)
        status = self._link.read(1)
        if status == b"0":
            self._link.write(b"p")
            raise no_answer(self.name, address)
        if status in b"234567":
            raise OSError("the I2C bus is held low, or has another master. Is the panel's logic powered?")
        if status != b"1":
            raise ValueError(f"{status!r} is not a status")

    def _connect(self) -> None:
        self._link.write(b"@")  # ends the monitor, capture and bit-bang modes
        self.clock.sleep(0.05)
        # A program that died inside a write command left the adapter waiting for up to 64 bytes, and these
        # go onto the bus. An EEPROM stores them only at a stop, and drops them at a start. So a start comes
        # next, before the stop and before `x`, which ends with one.
        self._link.write(b"@" * _PIECE)
        self._echo(0x55, wait=0.05)
        self._link.write(bytes([ord("s"), _NOBODY]))
        self._link.read(1)
        self._echo(0xAA)
        self._link.write(b"px")  # x frees a chip that was left in mid-byte
        self._link.read(1)
        self._link.write(b"1u\0")  # DDC is 100 kHz
        self._info()

    def _echo(self, byte: int, wait: float = 0.0) -> None:
        self.clock.sleep(wait)  # it has no buffer, and hears nothing while it works the bus
        self._link.drain()
        self._link.write(bytes([ord("e"), byte]))
        self._link.read_until(lambda data: data.endswith(bytes([byte])))

    def _info(self) -> Identity:
        self._link.drain()
        self._link.write(b"?")
        if not (found := _INFO.fullmatch(reply := self._link.read(80))):
            raise ValueError(f"{reply!r} is not the status of an I2CDriver")
        product, serial, mode, speed, pull_ups = (field.decode() for field in found.groups())
        if (mode, speed, int(pull_ups, 16)) != ("I", "100", 0):
            raise ValueError(f"it stays in mode {mode} at {speed} kHz with pull-ups {pull_ups}")
        return Identity("Excamera", product, serial)
