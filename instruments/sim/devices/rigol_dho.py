"""A Rigol DHO800, or one of its relatives."""

from instruments.sim.frontend import Frontend
from instruments.sim.rigol_scope import Coding, RigolScope, bit
from instruments.sim.scpi import Call, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_DEPTHS = {"1K": 1e3, "10K": 1e4, "100K": 1e5, "1M": 1e6, "5M": 5e6, "10M": 1e7, "25M": 25e6, "50M": 5e7}
_DEEPEST = {"8": {1: 25e6, 2: 1e7, 4: 5e6}, "9": {1: 5e7, 2: 25e6, 4: 1e7}}


class Simulated(RigolScope):
    DIVISIONS = 10
    TOP_RATE = 1.25e9
    FINEST = 0.5e-3
    LEVEL_RANGE = 4.5
    SCREENS = 2
    RECORDING = ":RECord:WRECord:ENABle"

    def __init__(self, world: World, slot: Slot) -> None:
        model = slot.model or "DHO804"
        super().__init__(world, slot, model, "00.01.05", Frontend(world, slot, 70e6, error=0.4, noise=0.012))
        self._deepest = _DEEPEST["8" if model.startswith("DHO8") else "9"]
        self._depths = {
            name: n for name, n in _DEPTHS.items() if name != "5M" or model[:4] in ("DHO8", "DHO9")
        }
        self.impedances = dict.fromkeys(
            self.front.channels, "FIFT" if model[:4] in ("DHO4", "MHO9") else "OMEG"
        )
        self.on(
            ":CHANnel#:IMPedance",
            lambda c: self.impedances.update({c.suffix or 1: c.choice("OMEG", "FIFTy")}),
            lambda c: self.impedances[c.suffix or 1],
        )
        self.depth, self.auto_roll, self.counts_window = 1e4, True, True
        for channel in self.front.channels.values():
            channel.set_probe(1)
        self.on(":ACQuire:MDEPth", self._set_depth, lambda _: f"{self.points():.4E}")
        self.stored(":TIMebase:ROLL", lambda _: self, "auto_roll", Call.flag, bit)
        self.on(":CLEar", lambda _: setattr(self.front, "shot", None))

    def show(self, value: float) -> str:
        mantissa, _, exponent = f"{value:.6E}".partition("E")
        return f"{mantissa}E{int(exponent)}" if value else "0.000000"

    def reach(self, scale: float) -> float:
        return 1 if scale <= 0.065 else 8 if scale <= 0.26 else 20 if scale <= 2.65 else 100

    def points(self) -> int:
        return int(min(self.depth, self._deepest[self.share()]))

    def coding(self, scale: float) -> Coding:
        return (
            Coding(scale / 7500, 32768, 65535, 16)
            if self.format == "WORD"
            else Coding(scale * 256 / 7500, 128)
        )

    def preamble(self) -> list[str]:
        fields = super().preamble()
        fields[6], fields[7] = "0.000000", f"{float(fields[7]):.4E}"
        return fields

    def single(self) -> None:
        if self._rolling():  # there is no trigger while it rolls
            self.running = True
        else:
            super().single()

    def status(self) -> str:
        return "RUN" if self.running and self._rolling() else super().status()

    def _rolling(self) -> bool:
        return self.auto_roll and self.time_scale >= 0.05

    def _set_depth(self, call: Call) -> None:
        if not self.running:
            raise ScpiError(-200, "Execution error")
        depth = 1e4 if call.text() == "AUTO" else _DEPTHS.get(call.text()) or call.number(0, 1e9)
        if depth not in self._depths.values() or depth > self._deepest[self.share()]:
            raise ScpiError(-220, "Parameter error")
        self.depth = depth
