"""A Korad KA3005P on its serial port. A `model` that starts with 72- makes it a Tenma, and 320- an RND."""

import math
import re

from instruments.sim.device import Device
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_DEAF = 0.02  # seconds after a command in which the next one is lost


class Simulated(Device):
    TRANSPORT = "serial"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        model = slot.model or "KA3005P"
        name = f"TENMA{model}V2.0" if model.startswith("72-") else f"KORAD {model} V5.5"
        name = f"RND {model}" if model.startswith("320-") else name
        self._identity = f"{name} SN:{self.serial}".encode()
        self._output, self._readout = world.output(slot.name, 1), world.readout(slot.name, 1)
        self._errors = self.rng.uniform(-0.015, 0.015), self.rng.uniform(-0.005, 0.005)
        self._heard = -math.inf
        self._sixth = b""
        self._switches = {"OVP": False, "OCP": False, "BEEP": True}
        self._checked = world.clock.now()

    def take(self, pending: bytearray) -> bytes | None:
        """Whatever arrives without a pause is one message."""
        message = bytes(pending)
        pending.clear()
        return message or None

    def handle(self, message: bytes) -> bytes:
        now = self.world.clock.now()
        too_soon, self._heard = now - self._heard < _DEAF, now
        self._check_trip(now)
        reply = b"" if too_soon else self._obey(message.decode("latin-1"))
        self.busy += 10 * len(reply) / 9600
        return reply

    def _obey(self, command: str) -> bytes:
        output = self._output
        if match := re.fullmatch(r"([VI])SET1:(\d+\.?\d*)", command):
            if match[1] == "V" and float(match[2]) <= 31:
                output.set_volts(round(float(match[2]), 2))
            elif match[1] == "I" and float(match[2]) <= 5.1:
                output.set_amperes(round(float(match[2]), 3))
        elif command in ("OUT0", "OUT1"):
            output.tripped.clear()
            output.switch(command == "OUT1")
        elif command[:-1] in self._switches and command[-1] in "01":
            self._switches[command[:-1]] = command[-1] == "1"
        return self._answer(command)

    def _answer(self, command: str) -> bytes:
        output = self._output
        match command:
            case "*IDN?":
                self._sixth = self._identity[5:6]
                return self._identity + b"\x00"
            case "STATUS?":
                bits = {0: not output.limiting(), 4: self._switches["BEEP"], 5: self._switches["OCP"]}
                bits |= {6: output.on, 7: self._switches["OVP"]}
                return bytes([sum(state << n for n, state in bits.items())])
            case "VSET1?":
                return b"%05.2f" % output.volts
            case "ISET1?":
                return b"%05.3f" % output.amperes + self._sixth
            case "VOUT1?":
                seen = max(self._readout.read()[0] + self._errors[0] * output.on, 0)
                return b"%05.2f" % (output.volts if abs(seen - output.volts) <= 0.2 else seen)
            case "IOUT1?":
                return b"%05.3f" % max(self._readout.read()[1] + self._errors[1] * output.on, 0)
        return b""

    def _check_trip(self, now: float) -> None:
        """Its OCP has no delay, so a panel's inrush since the last message is enough."""
        world, output = self.world, self._output
        if self._switches["OCP"] and output.on:
            started = output is world.feed("vdd") and any(
                self._checked < s.began <= now for s in world.spans()
            )
            if output.limiting() or (started and world.settings["panel.inrush"] > output.amperes):
                output.trip("OCP")
        self._checked = now
