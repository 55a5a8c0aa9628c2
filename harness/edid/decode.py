"""A VESA E-EDID as values: its base block, and the modes of all its blocks."""

from dataclasses import dataclass

from harness.edid.extensions import extension_timings
from harness.edid.modes import DESCRIPTOR, Mode, decode_mode

BLOCK = 128
HEADER = bytes.fromhex("00ffffffffffff00")
DESCRIPTOR_STARTS = (0x36, 0x48, 0x5A, 0x6C)
EXTENSION_COUNT = 0x7E

_NAME_TAGS = (0xFC, 0xFE)
_INTERFACES = {1: "DVI", 2: "HDMI-a", 3: "HDMI-b", 4: "MDDI", 5: "DisplayPort"}


@dataclass(frozen=True)
class Edid:
    manufacturer: str
    product_code: int
    names: tuple[str, ...]  # as stored: escape them before they reach a terminal
    preferred: Mode | None  # the base block's first; if that has none, the one that an extension prefers
    best: Mode | None  # the most pixels, at the highest rate
    modes: tuple[Mode, ...]  # the detailed timings of every block, in order
    coded_modes: tuple[str, ...]  # the lists of codes and formulas, which are not decoded
    unread: tuple[str, ...]  # why there may be more modes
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
    base = [decode_mode(descriptor) for descriptor in descriptors if tag_of(descriptor) is None]
    more = extension_timings([_extension(data, n + 1) for n in range(data[EXTENSION_COUNT])])
    by_preference = base[:1] + [mode for mode in more.modes if mode.marked_preferred] + base[1:] + more.modes
    letters = int.from_bytes(data[8:10], "big")
    return Edid(
        manufacturer="".join(chr(64 + (letters >> shift & 31)) for shift in (10, 5, 0)),
        product_code=int.from_bytes(data[10:12], "little"),
        names=tuple(text_of(descriptor) for descriptor in descriptors if tag_of(descriptor) in _NAME_TAGS),
        preferred=by_preference[0] if by_preference else None,
        best=max(by_preference, key=_rank, default=None),
        modes=(*base, *more.modes),
        coded_modes=tuple(more.coded),
        unread=tuple(more.unread),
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


def _extension(data: bytes, number: int) -> bytes | None:
    block = data[number * BLOCK : (number + 1) * BLOCK]
    sound = len(block) == BLOCK and any(block) and not sum(block) % 256 and not block.startswith(HEADER)
    return block if sound else None


def _rank(mode: Mode) -> tuple[int, int]:
    # Rates that differ by a fraction of a hertz are one rate, and the earlier mode wins.
    return mode.h_active * mode.v_active, round(mode.refresh_hz)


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
