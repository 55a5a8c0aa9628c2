"""What answers on the panel's buses: the EDID EEPROM, the touch controller and the DPCD registers."""

import struct

from instruments.sim.settings import Settings
from instruments.sim.world import World

_TOUCH_WAKING = 0.3


class Bus:
    """One I2C bus, a message at a time. An address that nobody acknowledges gives False or None."""

    def __init__(self, world: World, buses: tuple[str, ...], time: float | None = None) -> None:
        """`time` is when the transfer takes place, if that is not the present."""
        self._world, self._buses, self._time = world, buses, time
        self._edid = bytearray.fromhex(world.settings.text("panel.edid"))
        self._segment = self._offset = 0
        self._register = b""

    def acknowledges(self, address: int) -> bool:
        now = self._world.clock.now() if self._time is None else self._time
        if address == 0x10 and "touch" in self._buses:
            return (
                min(self._world.rail_at("vtsp", now), self._world.rail_at("vtsp", now - _TOUCH_WAKING)) > 2.7
            )
        known = address == 0x50 or (address == 0x30 and len(self._edid) > 256)
        return known and "edid" in self._buses and sink_answers(self._world, now)

    def write(self, address: int, data: bytes) -> bool:
        if not self.acknowledges(address):
            return False
        if address == 0x10:
            self._register = data
        elif address == 0x30 and data:
            self._segment = data[0]
        elif data:
            self._offset = data[0]
            for value in data[1:]:
                self._world.eeprom_writes.append(self._world.clock.now())
                self._edid[self._offset % len(self._edid)] = value
                self._offset += 1
        return True

    def read(self, address: int, count: int) -> bytes | None:
        if not self.acknowledges(address):
            return None
        if address == 0x10:
            vendor = int(self._world.settings["panel.touch_vendor"]) & 0xFFFF
            descriptor = struct.pack("<13H4x", 30, 0x0100, 925, 2, 3, 67, 4, 67, 5, 6, vendor, 0x2033, 0x1120)
            return (descriptor if self._register == b"\x01\x00" else b"").ljust(count, b"\0")[:count]
        page = self._edid[256 * self._segment :][:256] or b"\xff"
        first, self._offset = self._offset, (self._offset + count) % 256
        return bytes(page[(first + n) % 256 % len(page)] for n in range(count))  # a small EEPROM wraps

    def stop(self) -> None:
        self._segment = 0


def without_aux(world: World, buses: tuple[str, ...]) -> tuple[str, ...]:
    """Those of the buses that plain I2C wires reach. An eDP panel has no DDC pins: its EDID is behind AUX."""
    edp = world.settings.text("panel.link") == "edp"
    return tuple(bus for bus in buses if bus == "touch" or not edp)


def sink_answers(world: World, now: float) -> bool:
    """An eDP panel answers over AUX once HPD is up, and a scope can see it do so."""
    if world.settings.text("panel.link") == "lvds":
        return world.running(now, 0.001)
    world.aux_activity.move(now, 1.0)
    world.aux_activity.move(now + 0.004, 0.0)
    delay = world.settings["panel.hpd_delay"]
    return any(world.responsive(span) and span.up + delay <= now < span.down for span in world.spans())


def read_dpcd(world: World, address: int, count: int, time: float) -> bytes | None:
    s = world.settings
    if s.text("panel.link") != "edp" or not sink_answers(world, time):
        return None
    registers = dpcd_registers(s)
    return bytes(registers.get(address + n, 0) & 0xFF for n in range(count))


def dpcd_registers(s: Settings) -> dict[int, int]:
    major, minor = divmod(round(10 * s["panel.dpcd_revision"]), 10)
    return {
        0x000: major << 4 | minor,
        0x001: 0x0A,
        0x002: 0x80 | int(s["panel.lanes"]),
        0x00D: 0x08,
        0x700: round(10 * s["panel.edp_revision"]) - 11,
    }
