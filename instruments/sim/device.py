"""A simulated instrument, as its wire sees it."""

from typing import ClassVar

from instruments.roles import SIMULATED
from instruments.sim.wiring import Slot
from instruments.sim.world import World


class Device:
    """Each module in `devices/` is named after its driver and calls its class `Simulated`."""

    TRANSPORT: ClassVar[str]  # "visa", "serial" or "ioctl"
    TERMINAL: ClassVar[bool] = True  # a pseudo-terminal can carry its line settings; if not, it gets a socket
    greeting = b""

    def __init__(self, world: World, slot: Slot) -> None:
        self.world, self.slot = world, slot
        self.rng = world.rng(slot.name)
        self.serial = f"{SIMULATED}{self.rng.integers(1000):03d}"
        self.busy = 0.0  # seconds that the message in hand takes; the reply goes out after them

    def take(self, pending: bytearray) -> bytes | None:
        """Remove and return the first whole message, if one has arrived."""
        end = pending.find(b"\n")
        if end < 0:
            return None
        message = bytes(pending[:end])
        del pending[: end + 1]
        return message

    def handle(self, message: bytes) -> bytes:
        raise NotImplementedError
