"""Finding runs of hex bytes in text, among offsets, character columns, comments and prose."""

import re
from dataclasses import dataclass, field

from harness.edid.decode import BLOCK, HEADER

MOST_BYTES = 256 * BLOCK

_COMMENT = re.compile(r"/\*.{0,200}?\*/|(?:#|//).*")
_OUTPUT = re.compile(r"(\S+) (?:connected|disconnected|unknown connection)\b")
# The labels of an Xorg log and of edid-decode before 2020.
_LABEL = re.compile(
    r".{0,20}\(II\) \S+:|(?:header|serial number|version|basic params|chroma info|established|standard"
    r"|descriptor \d|extensions|checksum): {2,}"
)
_HEADER_IN_HEX = re.compile(r"(?:0x|\\x)?00(?:h?\W{0,3}(?:0x|x)?ff){6}", re.IGNORECASE)
_OFFSET = re.compile(
    r"(?:0x)?([0-9a-f]{2,8})h?(?: ?[:|]\s+(?!\w\w:)|(?<=[0-9a-f]{4})\s+(?=\w\w\s|\w\w$))|([0-9a-f]{7})\s+",
    re.IGNORECASE,
)
_SEPARATORS = re.compile(r"""[\s,;:\-"'{}\[\]()<>]+|\\x|\\$""")
_WORD = re.compile(r"(?:0x|\$)?([0-9a-f]|(?:[0-9a-f]{2})+)h?", re.IGNORECASE)
_COLUMN_NUMBERS = re.compile(r"\b0?0\W+0?1\W+0?2\W+0?3\W+0?4\W+0?5\W+0?6\W+0?7\W+0?8\W+0?9\W+0?a\b", re.I)


@dataclass
class Listing:
    line: int
    output: str | None = None  # the xrandr output that it stands under
    labelled: bool = False  # it follows a line "EDID:"
    data: bytearray = field(default_factory=bytearray)


def find_listings(text: str) -> list[Listing]:
    """Raises ValueError, naming the line, where a listing is damaged."""
    listings: list[Listing] = []
    current: Listing | None = None
    output, previous, last_row, decoded = None, "", b"", False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line.strip(',;\t"') or (_COLUMN_NUMBERS.search(line) and not (current and current.data)):
            continue
        # edid-decode quotes stretches of hex in its prose, which runs up to the next dump.
        decoded = line.startswith("Block 0, Base EDID") or (
            decoded and not (_bytes(line) or b"").startswith(HEADER)
        )
        if decoded:
            current = None
            continue
        if match := _OUTPUT.match(line):
            output = match[1]
        offset, row = _row(line, number, closes_offsets=bool(last_row))
        if row is None and line != "*":
            current, last_row = (current, last_row) if _COMMENT.match(line) else (None, b"")
        elif row is not None:
            if current is None or offset == 0 or (row.startswith(HEADER) and len(current.data) % BLOCK):
                current = Listing(number, output, labelled=previous == "EDID:")
                listings.append(current)
            if offset is not None:
                _reach(current.data, offset, last_row if previous == "*" else b"", number)
            current.data += row
            last_row = b"" if offset is None else row
        previous = line
    return listings


def _reach(data: bytearray, offset: int, repeated: bytes, number: int) -> None:
    """Check a row's offset, first writing out the rows for which hexdump printed a star."""
    if repeated and offset <= MOST_BYTES:
        data += repeated * ((offset - len(data)) // len(repeated))
    if len(data) != offset:
        raise ValueError(
            f"line {number}: offset 0x{offset:X} follows 0x{len(data):X} bytes; "
            "a row is missing, or the offsets are not in hex"
        )


def _row(line: str, number: int, closes_offsets: bool) -> tuple[int | None, bytes | None]:
    """The offset and the bytes on a line; no bytes if it is prose."""
    if closes_offsets and re.fullmatch(r"[0-9a-fA-F]{6,8}", line):
        return int(line, 16), b""
    if label := _LABEL.match(line):
        line = line[label.end() :]
    if offset := _OFFSET.match(line):
        rest = line[offset.end() :]
        if re.search(r"\bXX\b", rest[:48]):
            raise ValueError(
                f"line {number}: XX marks bytes that i2cdump could not read; "
                "check the bus number, the address (0x50) and that the panel is powered"
            )
        # A column of characters may follow, one for each byte, after a wider gap.
        for end in (len(rest), *(gap.start() for gap in re.finditer(r"\s{2,}", rest[:200]))):
            row = _bytes(rest[:end], uniform=True)
            if row and len(rest[end:].strip()) <= len(row) + 2:
                return int(offset[1] or offset[2], 16), row
    line = _COMMENT.sub(" ", line)
    row = _bytes(line)
    if not row and (header := _HEADER_IN_HEX.search(line)):
        row = _bytes(line[header.start() :])
    if not row and ": " not in line[4:]:
        _refuse_damaged(line, number)
    return None, row or None


def _bytes(text: str, uniform: bool = False) -> bytes | None:
    words = [word for word in _SEPARATORS.split(text.strip()) if word]
    if uniform and len({len(word) for word in words[:-1]} | {max(map(len, words), default=0)}) > 1:
        return None
    matches = [match for word in words if (match := _WORD.fullmatch(word))]
    return (
        bytes.fromhex("".join(match[1].zfill(2) for match in matches)) if len(matches) == len(words) else None
    )


def _refuse_damaged(line: str, number: int) -> None:
    words = [word for word in _SEPARATORS.split(line.strip()) if word]
    bad = [word for word in words if not _WORD.fullmatch(word)]
    if len(words) == 1 and len(words[0]) >= 24:
        damaged = len(re.findall("[0-9a-fA-F]", words[0])) >= len(words[0]) - 2
    else:
        pairs = sum(len(word) == 2 and word not in bad for word in words[:64])
        damaged = pairs >= 8 and len(bad) <= 4
    if bad and damaged:
        raise ValueError(f"line {number}: {bad[0][:40]!a} is not whole bytes of hex")
