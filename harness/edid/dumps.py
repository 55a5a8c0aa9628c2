"""What a display said of itself, from a file, whichever tool wrote it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from harness.edid.compare import base_block_is_sound, checksum_faults
from harness.edid.decode import BLOCK, HEADER, announced_length
from harness.edid.dpcd import Registers
from harness.edid.dpcd_dumps import find_registers, starts_as_dpcd
from harness.edid.listings import MOST_BYTES, Listing, find_listings
from harness.edid.notations import as_hex
from harness.errors import InputError
from harness.files import decode, read_bytes

MOST_FILE_BYTES = 1 << 20

_BUILT_IN_OUTPUT = re.compile(r"eDP|LVDS", re.IGNORECASE)
_LOOKS_LIKE_BYTES = re.compile(r"(?:\b(?:0x)?[0-9a-f]{2}\b\W{1,3}){7}|(?:[0-9a-f]{4} ?){4}", re.IGNORECASE)
_NOTHING = (
    "no EDID found; a dump is binary, hex, Intel HEX or base64, or a log or a tool's output with one in hex"
)


@dataclass(frozen=True)
class Dump:
    edid: bytes | None = None  # a short, blank or corrupt read stays as it is, for `checksum_faults` to name
    registers: Registers = field(default_factory=dict)  # of the DPCD
    simulated: bool = False  # it was overheard in a simulated run's capture


def load_dump(path: Path) -> Dump:
    content = read_bytes(path, MOST_FILE_BYTES)
    if not content:
        raise InputError(f"{path}: the file is empty, as a sysfs edid file is while its output is off")
    text = decode(content)
    try:
        if _starts_as_edid(content) or set(content) in ({0}, {0xFF}) or not _is_text(text):
            return _from_binary(content)
        return _from_text(as_hex(text))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def read_dump(path: Path) -> bytes:
    """The EDID, where nothing else will do."""
    if (edid := load_dump(path).edid) is None:
        raise InputError(f"{path}: this is a dump of DPCD registers, and holds no EDID")
    return edid


def _is_text(text: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x1a\ufffd]", text)) <= len(text) // 50


def _starts_as_edid(data: bytes | bytearray) -> bool:
    """Allows for a damaged or shifted header, which is a fault to report and no reason to refuse a file."""
    return b"\xff" * 4 in data[:10] or _like_header(data) >= 6


def _like_header(data: bytes | bytearray) -> int:
    return sum(a == b for a, b in zip(data, HEADER, strict=False))


def _from_binary(content: bytes) -> Dump:
    if starts_as_dpcd(content):
        return Dump(registers=dict(enumerate(content)))
    plausible = _starts_as_edid(content) or len(set(content)) == 1 or len(content) in (BLOCK, 2 * BLOCK)
    if not plausible or len(content) > MOST_BYTES:
        raise ValueError(_NOTHING)
    return Dump(_only_one(content))


def _from_text(text: str) -> Dump:
    listings = find_listings(text)
    for listing in listings:
        _put_words_in_order(listing)
        if len(listing.data) >= 32 and all(at == n % 256 for n, at in enumerate(listing.data[::2])):
            listing.data = listing.data[1::2]  # a table of each address and its byte
    edids = _edids(listings)
    if not edids and (registers := find_registers(text, listings)):
        return Dump(registers=registers)
    listing = _choose(edids or [each for each in listings if len(each.data) >= len(HEADER)])
    if listing.gap:
        raise ValueError(listing.gap)
    data = bytes(listing.data)
    if len(data) > MOST_BYTES:
        raise ValueError(f"{len(data):,} bytes of hex, more than any EDID holds")
    if checksum_faults(data) or len(data) % BLOCK:
        _refuse_if_partly_read(listing, edids, text)
    return Dump(_only_one(data))


def _put_words_in_order(listing: Listing) -> None:
    """Plain hexdump and `xxd -e` print little-endian words."""

    def turned(data: bytearray, size: int) -> bytearray:
        return bytearray().join(data[n : n + size][::-1] for n in range(0, len(data), size))

    for size in (2, 4):
        if _like_header(turned(listing.data[: len(HEADER)], size)) >= 7 > _like_header(listing.data):
            listing.data = turned(listing.data, size)


def _edids(listings: list[Listing]) -> list[Listing]:
    """Leave out stray numbers, and put extension blocks listed under their own headings back in place."""
    edids: list[Listing] = []
    for listing in listings:
        data, last = listing.data, edids[-1] if edids else None
        if starts_as_dpcd(data):
            continue
        if listing.labelled or _starts_as_edid(data):
            edids.append(listing)
        elif len(data) >= BLOCK and last and _is_extension(listing, last):
            shift = 0 if listing.rows[0].offset else len(last.data)
            for row in listing.rows:
                last.add(row.moved(shift))
        elif not listing.rows[0].offset and len(data) >= (BLOCK // 2 if _is_built_in(listing) else BLOCK):
            edids.append(listing)
    return edids


def _is_extension(listing: Listing, edid: Listing) -> bool:
    fits = len(edid.data) + len(listing.data) <= announced_length(bytes(edid.data))
    return fits and listing.output in (None, edid.output)


def _is_built_in(listing: Listing) -> bool:
    return bool(_BUILT_IN_OUTPUT.match(listing.output or ""))


def _choose(listings: list[Listing]) -> Listing:
    if not listings:
        raise ValueError(_NOTHING)
    listings = [listing for listing in listings if _is_built_in(listing)] or listings
    if len({bytes(listing.data) for listing in listings}) > 1:
        places = ", ".join(
            f"line {each.line}" + (f" under {each.output!a}" if each.output else "") for each in listings[:8]
        )
        if not any(_starts_as_edid(each.data) or len(each.data) >= BLOCK for each in listings):
            raise ValueError(f"no EDID found; the hex at {places} has no EDID's header")
        raise ValueError(f"several different EDIDs ({places}); keep only the panel's in the file")
    return listings[0]


def _refuse_if_partly_read(listing: Listing, edids: list[Listing], text: str) -> None:
    """A sound EDID proves its own reading. A faulty one is the panel's fault only if the text is plain."""
    data = bytes(listing.data)
    if not len(data) % BLOCK and len(data) >= announced_length(data) and _starts_as_edid(data):
        return
    if listing.ragged_line:
        raise ValueError(
            f"line {listing.ragged_line}: this row has an unlikely number of bytes; "
            "one is lost, or something beside them was taken for hex"
        )
    if len(data) < BLOCK and not _starts_as_edid(data) and len(set(data)) > 1 and not listing.labelled:
        raise ValueError(f"line {listing.line}: no EDID found; these {len(data)} bytes have no EDID's header")
    uneven = len(data) % BLOCK or (_starts_as_edid(data) and BLOCK % len(listing.rows[0].data))
    if len(data) > BLOCK and uneven and not base_block_is_sound(data):
        raise ValueError(
            f"line {listing.line}: the {len(data)} bytes from here on are no sound EDID, and do not fit its blocks; "
            "something beside the rows was probably taken for hex"
        )
    if len(data) < announced_length(data) and (len(data) % BLOCK or _starts_as_edid(data)):
        read = {row.line for each in (listing, *edids) for row in each.rows}
        for number, line in enumerate(text.split("\n")[listing.line :], listing.line + 1):
            if number not in read and _LOOKS_LIKE_BYTES.search(line):
                raise ValueError(
                    f"line {number}: this looks like more of the EDID that starts on line {listing.line}, "
                    f"of which only {len(data)} bytes could be read; keep only its rows of hex in the file"
                )


def _only_one(data: bytes) -> bytes:
    for start in range(announced_length(data), len(data), BLOCK):
        if data.startswith(HEADER, start) and not data.startswith(data[start : start + BLOCK]):
            raise ValueError(f"a second, different EDID starts at byte {start}; keep only the panel's")
    return data
