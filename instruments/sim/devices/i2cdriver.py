"""An Excamera I2CDriver on its serial port. It keeps its state between clients, as the real one does."""

from instruments.sim.chips import Bus, without_aux
from instruments.sim.device import Device
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_OPERANDS = {ord("e"): 1, ord("s"): 1, ord("a"): 1, ord("u"): 1, ord("r"): 3}


class Simulated(Device):
    TRANSPORT = "serial"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._bus = Bus(world, without_aux(world, slot.buses))
        self._received = bytearray()  # a command that is not yet whole
        self._address: int | None = None  # of the chip that acknowledged the last start
        self._reading = False
        self._written = b""
        self._kilohertz, self._pull_ups = 100, 0b100100
        self._booted = world.clock.now()

    def take(self, pending: bytearray) -> bytes | None:
        self._received += pending
        pending.clear()
        if not self._received:
            return None
        code = self._received[0]
        size = 1 + (code - 0xBF if code >= 0xC0 else _OPERANDS.get(code, 0))
        if len(self._received) < size:
            return None
        message = bytes(self._received[:size])
        del self._received[:size]
        return message

    def handle(self, message: bytes) -> bytes:
        code, operands = message[0], message[1:]
        if code >= 0xC0:
            self._written += operands
            return b"1" if self._address is not None and not self._reading else b"0"
        if code >= 0x80:
            return self._read(code - 0x7F)
        match chr(code):
            case "e":
                return operands
            case "?":
                return self._info()
            case "s":
                return self._start(operands[0])
            case "a":
                return self._read(operands[0] or 256)
            case "r":
                self._start(operands[0] << 1)
                self._written = operands[1:2]
                self._start(operands[0] << 1 | 1)
                data = self._read(operands[2] or 256)
                self._stop()
                return data
            case "p" | "x":
                self._stop()
                return b"3" if message == b"x" else b""
            case "1" | "4":
                self._kilohertz = 100 * int(message)
            case "u":
                self._pull_ups = operands[0] & 0x3F
                if "edid" in without_aux(self.world, self.slot.buses):
                    self.world.pull_ups.move(self.world.clock.now(), float(bool(self._pull_ups)))
        return b""

    def _start(self, address: int) -> bytes:
        self._deliver(stopped=False)
        answered = self._bus.acknowledges(address >> 1)
        self._address, self._reading = address >> 1 if answered else None, bool(address & 1)
        return b"1" if answered else b"0"

    def _stop(self) -> None:
        self._deliver(stopped=True)
        self._address = None
        self._bus.stop()

    def _deliver(self, stopped: bool) -> None:
        written, self._written = self._written, b""
        if self._address is not None and not self._reading:
            # Without a stop, an EEPROM keeps the offset and drops the data.
            self._bus.write(self._address, written if stopped or self._address != 0x50 else written[:1])

    def _read(self, count: int) -> bytes:
        self.busy += count * 9e-3 / self._kilohertz
        data = self._bus.read(self._address, count) if self._address is not None and self._reading else None
        return data or b"\xff" * count  # the pull-ups answer

    def _info(self) -> bytes:
        uptime = int(self.world.clock.now() - self._booted)
        text = f"{self.slot.model or 'i2cdriver1'} {self.serial} {uptime:09d} 4.971 000 23.8 I 1 1"
        return f"[{f'{text} {self._kilohertz} {self._pull_ups:02x} ffff':78}]".encode()
