"""A Rigol DS1000Z."""

import math
import re

from instruments.sim.frontend import Frontend
from instruments.sim.rigol_scope import Coding, RigolScope
from instruments.sim.scpi import Call, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_CROWDED = 0.01  # seconds after a setting in which old firmware loses the next command
_RAW_STEP, _RAW_REFERENCE = 1.033203 / 25, 122  # in RAW mode, neither scale/25 nor 127


class Simulated(RigolScope):
    DIVISIONS = 12
    TOP_RATE = 1e9
    FINEST = 1e-3
    LEVEL_RANGE = 5
    RECORDING = ":FUNCtion:WRECord:ENABle"
    largest_read = 1500
    usb_restarts = True

    def __init__(self, world: World, slot: Slot) -> None:
        old = world.settings.flag("bench.old_rigol_firmware")
        firmware = "00.04.02.SP4" if old else "00.04.04.SP1"
        super().__init__(world, slot, slot.model or "DS1054Z", firmware, Frontend(world, slot, 50e6))
        self.crowded, self._busy_until = old, -math.inf
        self.depth: int | None = None
        self.terse = old  # as firmware 04.02: one query a message, and a bare refusal of an unknown one
        self._before_single = self.front.shot
        self.on(":ACQuire:MDEPth", self._set_depth, lambda _: str(self.points()) if self.depth else "AUTO")
        self.on(":TRIGger:POSition", get=lambda _: str(self._trigger_point()))

    def handle(self, message: bytes) -> bytes:
        now = self.world.clock.now()
        if self.crowded and now < self._busy_until:
            return b""
        self._busy_until = -math.inf if b"?" in message else now + _CROWDED
        if self.terse and (first := re.match(rb"[^?]*\?[^;]*", message)):
            return super().handle(first[0]) or b"command error"
        return super().handle(message)

    def show(self, value: float) -> str:
        return f"{value:.6e}"

    def reach(self, scale: float) -> float:
        return 2 if scale < 0.4999 else 100

    def points(self) -> int:
        return (self.depth or 12_000) // self.share()

    def coding(self, scale: float) -> Coding:
        return Coding(scale * _RAW_STEP, _RAW_REFERENCE) if self.from_memory() else Coding(scale / 25, 127)

    def block_limit(self) -> float:
        return 250_000 if self.format == "BYTE" else 125_000

    def single(self) -> None:
        self._before_single = self.front.shot
        super().single()

    def _trigger_point(self) -> int:
        self.front.state()
        shot = self.front.shot
        if not shot or shot is self._before_single:
            return -2
        return max(round(-shot.sweep.start / shot.sweep.interval), -1)

    def _set_depth(self, call: Call) -> None:
        if not self.running:
            raise ScpiError(-200, "Execution error")
        if call.text() == "AUTO":
            self.depth = None
        elif (total := call.number(0, 1e9) * self.share()) in (12e3, 120e3, 1.2e6, 12e6, 24e6):
            self.depth = int(total)  # any other value is dropped without a word
