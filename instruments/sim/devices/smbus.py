"""An I2C adapter as the kernel's i2c-dev presents it. The bench file's `model` chooses its limits."""

import ctypes
import errno
import os
from collections.abc import Callable
from typing import Any

from instruments.sim.chips import Bus, without_aux
from instruments.sim.device import Device
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_SLAVE, _FUNCS, _RDWR, _SMBUS = 0x0703, 0x0705, 0x0707, 0x0720
_BYTE_DATA, _I2C_BLOCK = 2, 8
_PLAIN_I2C = ("CP2112", "MCP2221", "FT260", "CH341", "USB", "SMBUS")  # any other model is an AUX channel


def _fail(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class Simulated(Device):
    TRANSPORT = "ioctl"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        model = (slot.model or "").upper()
        plain = any(word in model for word in _PLAIN_I2C)
        self._bus, self._address = Bus(world, without_aux(world, slot.buses) if plain else slot.buses), 0
        self._raw = not model.startswith("SMBUS")
        self._blocks = not model.startswith("SMBUS BYTE")
        self._most_messages = 2 if model.startswith(("CP2112", "MCP2221", "FT260")) else 42
        self._nack = {"CP211": errno.ETIMEDOUT, "FT260": errno.EIO, "AUX A": 121}.get(model[:5], errno.ENXIO)

    def ioctl(self, request: int, argument: Any, line: Callable[[bytes], bytes]) -> None:
        """`line` is what the wire does to the data that is read."""
        try:
            if request == _FUNCS:
                argument.value = (0x0EFF0008 if self._blocks else 0x00FF0008) | self._raw
            elif request == _SLAVE:
                self._address = argument
            elif request == _RDWR:
                self._combined(argument.msgs[: argument.nmsgs], line)
            elif request == _SMBUS:
                self._smbus(argument, line)
            else:
                raise _fail(errno.ENOTTY)
        finally:
            self._bus.stop()

    def _combined(self, messages: list[Any], line: Callable[[bytes], bytes]) -> None:
        if not self._raw or len(messages) > self._most_messages:
            raise _fail(errno.EOPNOTSUPP)
        for message in messages:
            if message.flags & 1:
                ctypes.memmove(message.buf, line(self._read(message.addr, message.len)), message.len)
            else:
                self._write(message.addr, ctypes.string_at(message.buf, message.len))

    def _smbus(self, call: Any, line: Callable[[bytes], bytes]) -> None:
        if call.size != _BYTE_DATA and not (call.size == _I2C_BLOCK and self._blocks):
            raise _fail(errno.EOPNOTSUPP)
        block = call.data.contents.block
        where = slice(0, 1) if call.size == _BYTE_DATA else slice(1, 1 + block[0])
        self._write(self._address, bytes([call.command, *([] if call.read_write else block[where])]))
        if call.read_write:
            block[where] = line(self._read(self._address, where.stop - where.start))

    def _write(self, address: int, data: bytes) -> None:
        if not self._bus.write(address, data):
            raise _fail(self._nack)

    def _read(self, address: int, count: int) -> bytes:
        self.busy += count * 9 / 100e3
        data = self._bus.read(address, count)
        if data is None:
            raise _fail(self._nack)
        return data
