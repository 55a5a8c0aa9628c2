"""The bytes of an EDID from a file, whichever tool wrote it."""

import re
from pathlib import Path

from harness.edid.decode import BLOCK, HEADER, announced_length
from harness.edid.listings import MOST_BYTES, Listing, find_listings
from harness.errors import InputError
from harness.files import decode, read_bytes

MOST_FILE_BYTES = 1 << 20

_BUILT_IN_OUTPUT = re.compile(r"eDP|LVDS", re.IGNORECASE)
_SWAPPED_HEADER = bytes.fromhex("ff00ffffffff00ff")
_FORMS = "binary, hex, or the output of edid-decode, xrandr --verbose or i2cdump"


def read_dump(path: Path) -> bytes:
    """A short, blank or corrupt read comes back as it is, for `checksum_faults` to name."""
    content = read_bytes(path, MOST_FILE_BYTES)
    if not content:
        raise InputError(f"{path}: the file is empty, as a sysfs edid file is while its output is off")
    text = decode(content)
    try:
        if _starts_as_edid(content) or set(content) in ({0}, {0xFF}) or not _is_text(text):
            return _choose(_binary(content))
        return _choose(_edids(find_listings(text)))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _is_text(text: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x1a\ufffd]", text)) <= len(text) // 50


def _starts_as_edid(data: bytes | bytearray) -> bool:
    """Allows for a damaged or shifted header, which is a fault to report and no reason to refuse a file."""
    return b"\xff" * 4 in data[:10] or sum(a == b for a, b in zip(data, HEADER, strict=False)) >= 6


def _binary(content: bytes) -> list[Listing]:
    plausible = _starts_as_edid(content) or len(set(content)) == 1 or len(content) in (BLOCK, 2 * BLOCK)
    return [Listing(1, data=bytearray(content))] if plausible and len(content) <= MOST_BYTES else []


def _edids(listings: list[Listing]) -> list[Listing]:
    """Leave out stray numbers, and put extension blocks listed under their own headings back in place."""
    edids: list[Listing] = []
    for listing in listings:
        data = listing.data
        if (
            data.startswith(_SWAPPED_HEADER) and len(data) % 2 == 0
        ):  # plain hexdump prints little-endian words
            data[0::2], data[1::2] = data[1::2], data[0::2]
        if listing.labelled or _starts_as_edid(data):
            edids.append(listing)
        elif len(data) >= BLOCK:
            if edids and len(edids[-1].data) + len(data) <= announced_length(bytes(edids[-1].data)):
                edids[-1].data += data
            else:
                edids.append(listing)
    return edids or [listing for listing in listings if len(listing.data) >= len(HEADER)]


def _choose(listings: list[Listing]) -> bytes:
    if not listings:
        raise ValueError(f"no EDID found; a dump is {_FORMS}")
    built_in = [listing for listing in listings if _BUILT_IN_OUTPUT.match(listing.output or "")]
    listings = built_in or listings
    if len({bytes(listing.data) for listing in listings}) > 1:
        places = ", ".join(
            ascii(each.output) if each.output else f"line {each.line}" for each in listings[:8]
        )
        raise ValueError(f"several different EDIDs ({places}); keep only the panel's in the file")
    data = bytes(listings[0].data)
    if len(data) > MOST_BYTES:
        raise ValueError(f"{len(data):,} bytes of hex, more than any EDID holds")
    for start in range(announced_length(data), len(data), BLOCK):
        if data.startswith(HEADER, start) and not data.startswith(data[start : start + BLOCK]):
            raise ValueError(f"a second, different EDID starts at byte {start}; keep only the panel's")
    return data
