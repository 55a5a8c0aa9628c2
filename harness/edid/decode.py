"""The base block of a VESA E-EDID, as values."""

from dataclasses import dataclass

BLOCK = 128
HEADER = bytes.fromhex("00ffffffffffff00")
DESCRIPTOR = 18
DESCRIPTOR_STARTS = (0x36, 0x48, 0x5A, 0x6C)
EXTENSION_COUNT = 0x7E

_NAME_TAGS = (0xFC, 0xFE)
_INTERFACES = {1: "DVI", 2: "HDMI-a", 3: "HDMI-b", 4: "MDDI", 5: "DisplayPort"}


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
    width_mm: int
    height_mm: int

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
        """0 where the totals are, as they can be in a damaged block."""
        pixels = self.h_total * self.v_total
        return self.pixel_clock_hz / pixels if pixels else 0.0

    def __str__(self) -> str:
        return (
            f"{self.h_active}x{self.v_active} at {self.refresh_hz:.2f} Hz, {self.pixel_clock_hz / 1e6:g} MHz"
        )


@dataclass(frozen=True)
class Edid:
    manufacturer: str
    product_code: int
    names: tuple[str, ...]  # as stored: escape them before they reach a terminal
    preferred: Mode | None
    modes: tuple[Mode, ...]  # of the base block
    chromaticity: dict[str, tuple[float, float]]
    width_cm: int
    height_cm: int
    year: int
    week: int
    serial: int
    version: str
    extensions: int  # as announced, whether or not they were read
    interface: str  # "analog", "digital" (no more is stated) or a name such as "DisplayPort"


def decode(data: bytes) -> Edid:
    """Any 128 bytes decode: whether they can be trusted is for `checksum_faults` to say."""
    if len(data) < BLOCK:
        raise ValueError(f"an EDID has at least {BLOCK} bytes, and this has {len(data)}")
    descriptors = [data[start : start + DESCRIPTOR] for start in DESCRIPTOR_STARTS]
    modes = tuple(decode_mode(descriptor) for descriptor in descriptors if tag_of(descriptor) is None)
    letters = int.from_bytes(data[8:10], "big")
    return Edid(
        manufacturer="".join(chr(64 + (letters >> shift & 31)) for shift in (10, 5, 0)),
        product_code=int.from_bytes(data[10:12], "little"),
        names=tuple(text_of(descriptor) for descriptor in descriptors if tag_of(descriptor) in _NAME_TAGS),
        preferred=modes[0] if modes else None,
        modes=modes,
        chromaticity=_chromaticity(data),
        width_cm=data[21],
        height_cm=data[22],
        year=1990 + data[17],
        week=data[16],
        serial=int.from_bytes(data[12:16], "little"),
        version=f"{data[18]}.{data[19]}",
        extensions=data[EXTENSION_COUNT],
        interface=_interface(data),
    )


def announced_length(data: bytes) -> int:
    """How many bytes the EDID says it has."""
    return BLOCK * (1 + data[EXTENSION_COUNT]) if len(data) >= BLOCK else BLOCK


def tag_of(descriptor: bytes) -> int | None:
    """The kind of a display descriptor, or None for a detailed timing."""
    return None if any(descriptor[:2]) else descriptor[3]


def text_of(descriptor: bytes) -> str:
    return descriptor[5:].partition(b"\n")[0].strip(b" \0").decode("latin-1")


def decode_mode(timing: bytes) -> Mode:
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
    )


def _chromaticity(data: bytes) -> dict[str, tuple[float, float]]:
    # Eight 10-bit numbers: their low bits are packed into the two bytes before their high bytes.
    low_bits = int.from_bytes(data[25:27], "big")
    numbers = [(data[27 + n] << 2 | low_bits >> (14 - 2 * n) & 3) / 1024 for n in range(8)]
    colours = ("red", "green", "blue", "white")
    return {colour: (numbers[2 * n], numbers[2 * n + 1]) for n, colour in enumerate(colours)}


def _interface(data: bytes) -> str:
    if not data[20] & 0x80:
        return "analog"
    # Only version 1.4 has a field for it, and that has no code for LVDS.
    return _INTERFACES.get(data[20] & 15, "digital") if data[19] >= 4 else "digital"
