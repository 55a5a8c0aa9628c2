"""What each byte of the base block is called, and how two differing values of it are put into words."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass

from harness.edid.decode import DESCRIPTOR_STARTS, Edid, decode, tag_of, text_of
from harness.edid.modes import DESCRIPTOR, decode_mode

_SERIAL_TEXT = 0xFF
_TEXTS = {0xFC: "name", 0xFE: "text", _SERIAL_TEXT: "serial number"}
_KINDS = {0x00: "maker's data", 0x10: "unused", 0xFD: "range limits"}
_AUO_BRIGHTNESS_TABLE = 0x02


@dataclass(frozen=True)
class Difference:
    field: str
    start: int
    stop: int
    found: str
    expected: str
    per_unit: bool = False  # differs between good units of one model

    def __str__(self) -> str:
        one = self.stop == self.start + 1
        place = f"byte 0x{self.start:02X}" if one else f"bytes 0x{self.start:02X}-0x{self.stop - 1:02X}"
        return f"{self.field} ({place}): {self.found}, expected {self.expected}"


@dataclass(frozen=True)
class _Field:
    name: str
    start: int
    stop: int
    show: Callable[[Edid], object] | None = None
    per_unit: bool = False


def _colours(edid: Edid) -> str:
    return " ".join(f"{colour} ({x:.4f}, {y:.4f})" for colour, (x, y) in edid.chromaticity.items())


_FIELDS = (
    _Field("header", 0x00, 0x08),
    _Field("manufacturer", 0x08, 0x0A, lambda edid: edid.manufacturer),
    _Field("product code", 0x0A, 0x0C, lambda edid: f"0x{edid.product_code:04X}"),
    _Field("serial number", 0x0C, 0x10, lambda edid: edid.serial, per_unit=True),
    _Field("week", 0x10, 0x11, lambda edid: edid.week, per_unit=True),
    _Field("year", 0x11, 0x12, lambda edid: edid.year, per_unit=True),
    _Field("EDID version", 0x12, 0x14, lambda edid: edid.version),
    _Field("video input", 0x14, 0x15, lambda edid: edid.interface),
    _Field("screen size", 0x15, 0x17, lambda edid: f"{edid.width_cm} x {edid.height_cm} cm"),
    _Field("gamma", 0x17, 0x18),
    _Field("features", 0x18, 0x19),
    _Field("chromaticity", 0x19, 0x23, _colours),
    _Field("established timings", 0x23, 0x26),
    _Field("standard timings", 0x26, 0x36),
    _Field("extension block count", 0x7E, 0x7F, lambda edid: edid.extensions),
)


def base_block_differences(data: bytes, expected: bytes) -> list[Difference]:
    """Every differing byte of two whole base blocks but the checksum, by field and in address order."""
    found, wanted = decode(data), decode(expected)
    differences = []
    for field in _FIELDS:
        ours, theirs = data[field.start : field.stop], expected[field.start : field.stop]
        if ours == theirs:
            continue
        words = (str(field.show(found)), str(field.show(wanted))) if field.show else ("", "")
        if words[0] == words[1]:
            words = (ours.hex(" "), theirs.hex(" "))
        differences.append(Difference(field.name, field.start, field.stop, *words, field.per_unit))
    for start in DESCRIPTOR_STARTS:
        ours, theirs = data[start : start + DESCRIPTOR], expected[start : start + DESCRIPTOR]
        if ours != theirs:
            differences.append(_descriptor_difference(start, ours, theirs, wanted.manufacturer))
    return sorted(differences, key=lambda difference: difference.start)


def _descriptor_difference(start: int, ours: bytes, theirs: bytes, maker: str) -> Difference:
    name, stop = f"descriptor {DESCRIPTOR_STARTS.index(start) + 1}", start + DESCRIPTOR
    kinds, words = (_kind(ours, maker), _kind(theirs, maker)), (_content(ours), _content(theirs))
    if kinds[0] != kinds[1]:
        return Difference(name, start, stop, f"{kinds[0]} {words[0]}", f"{kinds[1]} {words[1]}")
    if tag_of(ours) is None:
        pairs = list(_timing_differences(ours, theirs))
        words = (" / ".join(pair[0] for pair in pairs), " / ".join(pair[1] for pair in pairs))
    if words[0] == words[1]:
        words = (ours.hex(" "), theirs.hex(" "))
    per_unit = tag_of(ours) == _SERIAL_TEXT and ours[:5] == theirs[:5]
    return Difference(f"{name}, {kinds[0]}", start, stop, *words, per_unit)


def _kind(descriptor: bytes, maker: str) -> str:
    tag = tag_of(descriptor)
    if tag is None:
        return "detailed timing"
    if tag == _AUO_BRIGHTNESS_TABLE and maker == "AUO":
        return "brightness table"
    if not any(descriptor):
        return "empty"
    return (_TEXTS | _KINDS).get(tag, f"type 0x{tag:02X}")


def _content(descriptor: bytes) -> str:
    tag = tag_of(descriptor)
    if tag is None:
        return str(decode_mode(descriptor))
    return ascii(text_of(descriptor)) if tag in _TEXTS else descriptor[5:].hex(" ")


def _timing_differences(ours: bytes, theirs: bytes) -> Iterator[tuple[str, str]]:
    found, wanted = (
        asdict(decode_mode(timing)) | {"borders": timing[15:17].hex(" "), "flags": f"0x{timing[17]:02X}"}
        for timing in (ours, theirs)
    )
    for key in found:
        if found[key] != wanted[key]:
            yield f"{key} {found[key]}", f"{key} {wanted[key]}"
