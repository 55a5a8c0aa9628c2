"""A video mode, and the 18-byte descriptor that holds one in a base block or a CTA-861 block."""

from dataclasses import dataclass, field

DESCRIPTOR = 18


@dataclass(frozen=True)
class Mode:
    """A detailed timing. The vertical figures of an interlaced mode are those of one field."""

    pixel_clock_hz: int
    h_active: int
    h_blanking: int
    h_front_porch: int
    h_sync: int
    v_active: int
    v_blanking: int
    v_front_porch: int
    v_sync: int
    width_mm: int = 0  # DisplayID's timings state no size
    height_mm: int = 0
    interlaced: bool = False
    block: str = "base"  # or "CTA-861" or "DisplayID"
    marked_preferred: bool = False  # by DisplayID's flag

    @property
    def h_total(self) -> int:
        return self.h_active + self.h_blanking

    @property
    def v_total(self) -> int:
        return self.v_active + self.v_blanking

    @property
    def h_back_porch(self) -> int:
        return self.h_blanking - self.h_front_porch - self.h_sync

    @property
    def v_back_porch(self) -> int:
        return self.v_blanking - self.v_front_porch - self.v_sync

    @property
    def refresh_hz(self) -> float:
        """0 if a total is 0, as it can be in a damaged block. An interlaced field has half a line more."""
        pixels = self.h_total * (self.v_total + self.interlaced / 2)
        return self.pixel_clock_hz / pixels if pixels else 0.0

    def __str__(self) -> str:
        lines = f"{2 * self.v_active}i" if self.interlaced else self.v_active
        return f"{self.h_active}x{lines} at {self.refresh_hz:.2f} Hz, {self.pixel_clock_hz / 1e6:.7g} MHz"


@dataclass
class Timings:
    """What the extension blocks hold."""

    modes: list[Mode] = field(default_factory=list)
    coded: list[str] = field(default_factory=list)  # modes given by a code or a formula, with no porches
    unread: list[str] = field(default_factory=list)  # why there may be more modes than these


def decode_mode(timing: bytes, block: str = "base") -> Mode:
    return Mode(
        pixel_clock_hz=int.from_bytes(timing[:2], "little") * 10_000,
        h_active=timing[2] | timing[4] >> 4 << 8,
        h_blanking=timing[3] | (timing[4] & 15) << 8,
        h_front_porch=timing[8] | timing[11] >> 6 << 8,
        h_sync=timing[9] | (timing[11] >> 4 & 3) << 8,
        v_active=timing[5] | timing[7] >> 4 << 8,
        v_blanking=timing[6] | (timing[7] & 15) << 8,
        v_front_porch=timing[10] >> 4 | (timing[11] >> 2 & 3) << 4,
        v_sync=timing[10] & 15 | (timing[11] & 3) << 4,
        width_mm=timing[12] | timing[14] >> 4 << 8,
        height_mm=timing[13] | (timing[14] & 15) << 8,
        interlaced=bool(timing[17] & 0x80),
        block=block,
    )
