"""A simulated instrument, as its wire sees it."""

import math
from typing import ClassVar

from instruments.roles import SIMULATED
from instruments.sim.output import Output
from instruments.sim.wiring import Slot
from instruments.sim.world import World


class Device:
    """Each module in `devices/` is named after its driver and calls its class `Simulated`."""

    TRANSPORT: ClassVar[str]  # "visa", "serial" or "ioctl"
    TERMINAL: ClassVar[bool] = True  # a pseudo-terminal can carry its line settings; if not, it gets a socket
    greeting = b""
    largest_read = 1 << 20  # bytes, as it announces on VXI-11
    usb_restarts = False  # a second request for a reply gets its beginning again
    usb_hangs_above = math.inf  # bytes in one request

    def __init__(self, world: World, slot: Slot) -> None:
        self.world, self.slot = world, slot
        self.rng = world.rng(slot.name)
        self.serial = f"{SIMULATED}{self.rng.integers(1000):03d}"
        self.busy = 0.0  # seconds that the message in hand takes; the reply goes out after them
        self.outputs: list[Output] = []
        self._refusing = -math.inf

    def admits(self, raw: bool) -> bool:
        """Whether a new client gets in. `raw` is for a plain socket."""
        return self.world.clock.now() >= self._refusing

    def lost_client(self) -> None:
        if any(output.on for output in self.outputs):
            self._refusing = self.world.clock.now() + self.world.settings["bench.refusal_time"]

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
