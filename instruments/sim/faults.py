"""Faults on the links, struck at a chosen reply."""

from collections import Counter

from instruments.sim.world import World


class Faults:
    def __init__(self, world: World) -> None:
        s = world.settings
        self._kind, self._instrument = s.text("link.fault"), s.text("link.instrument")
        self._at, self._left = int(s["link.at"]), int(s["link.count"])
        self._rng = world.rng("faults")
        self.replies_of: Counter[str] = Counter()
        self.struck: str | None = None  # the instrument that was hit
        self.unplugged: set[str] = set()

    @property
    def replies(self) -> int:
        """Of the instruments that the fault is aimed at."""
        return self.replies_of[self._instrument] if self._instrument else self.replies_of.total()

    def strike(self, name: str, i2c: bool = False) -> str | None:
        """The fault, if any, that hits this instrument's next reply."""
        if name in self.unplugged:
            return "unplug"
        self.replies_of[name] += 1
        if self._instrument not in ("", name):
            return None
        suits = i2c or self._kind != "nack"
        if not (
            self._kind and suits and self._left and self.replies > self._at and self.struck in (None, name)
        ):
            return None
        self._left -= 1
        self.struck = name
        if self._kind == "unplug":
            self.unplugged.add(name)
        return self._kind

    def garble(self, reply: bytes) -> bytes:
        """Noise in place of the start of a reply, which keeps its line end."""
        count = max(min(len(reply) - 1, 12), 1)
        return self._rng.integers(0x80, 0x100, count, dtype="u1").tobytes() + reply[count:]
