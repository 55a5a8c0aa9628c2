"""A Konica Minolta CA-410 probe, as its last user left it: not zeroed, and in foot-lamberts."""

from instruments.sim.device import Device
from instruments.sim.optics import light
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_FOOT_LAMBERT = 3.426
_RANGE = (0.01, 3000.0)  # cd/m2: the least that it vouches for, and the most that it can take
_DRIFT = 4 * 3600.0  # seconds after zeroing at which it warns


class Simulated(Device):
    TRANSPORT = "serial"
    TERMINAL = False  # a pseudo-terminal cannot be opened twice as 7E2

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._gain = 1 + self.rng.uniform(-0.012, 0.012)
        self._tint = self.rng.uniform(-0.002, 0.002, 2)
        self._zeroed: float | None = None
        self._candelas, self._mode = False, "0"

    def take(self, pending: bytearray) -> bytes | None:
        message, found, rest = bytes(pending).partition(b"\r")
        if not found:
            return None
        pending[:] = rest
        return message

    def handle(self, message: bytes) -> bytes:
        self.busy += 0.005
        return f"{self._answer(message.decode('latin-1').strip().split(','))}\r".encode()

    def _answer(self, words: list[str]) -> str:
        now = self.world.clock.now()
        drifted = self._zeroed is not None and now - self._zeroed > _DRIFT
        match words:
            case ["IDO", "0", "1"]:
                probe = (self.slot.model or "").removeprefix("CA-410").strip() or "CA-VP427A"
                return f"OK00,CA-410,00800,{probe:16},Ver.1.80.0002,{self.serial},"
            case ["STR", "23"]:
                return f"OK00,{0 if self._zeroed is None else 1 if drifted else 2}"
            case ["STR", "6"]:
                return f"OK00,{self._candelas:d}"
            case ["MES", "1" | "2" as form] if self._zeroed is not None:
                return self._measure(form == "2", drifted)
            case ["ZRC"]:
                self.busy += 10.0
                self._zeroed = now
            case ["LUS", "0" | "1" as unit]:
                self._candelas = unit == "1"
            case ["MDS", "0" | "7" as mode]:
                self._mode = mode
            case ["COM", "0" | "1"] | ["FSC", "0" | "1" | "3"] | ["SCS", "3"] | ["SCS", "4", _]:
                pass  # the model's light is steady, so speed and sync change nothing
            case _:
                return "ER10"
        return "OK00"

    def _measure(self, with_tristimulus: bool, drifted: bool) -> str:
        true, *colour = light(self.world)
        self.busy += 0.1 if true > 1 else 1.0
        if true > _RANGE[1]:
            return "ER22"
        x, y = colour + self._tint + self.rng.uniform(-3e-4, 3e-4, 2)
        seen = true * self._gain * (1 + self.rng.uniform(-1e-3, 1e-3)) + self.rng.uniform(0, 2e-4)
        seen /= 1 if self._candelas else _FOOT_LAMBERT
        tristimulus = [seen * x / y, seen, seen * (1 - x - y) / y]
        shown = [_nine(value) for value in ([x, y, seen] if self._mode == "0" else tristimulus)]
        fields = [
            f"OK{2 * drifted + 4 * (true < _RANGE[0]):02d}",
            "P1",
            self._mode,
            *shown,
            "+0.02",
            "-99999999",
        ]
        return ",".join(fields + [_nine(value) for value in tristimulus if with_tristimulus])


def _nine(value: float) -> str:
    return f"{value:.7f}"[:9]
