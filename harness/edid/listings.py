"""Finding runs of hex bytes in text, among prose, comments and the other lines of a log."""

import re
from dataclasses import dataclass, field
from statistics import mode

from harness.edid.decode import BLOCK, HEADER, announced_length
from harness.edid.prefixes import Prefixes
from harness.edid.rows import COMMENT, damage_in, hex_bytes, parse_row

MOST_BYTES = 256 * BLOCK
_MOST_STARS = 1000  # each can stand for MOST_BYTES

_CONNECTOR = r"\b(?:e?DP|LVDS|DSI|HDMI|DisplayPort|DVI|VGA)(?:(?:-[A-Z])?-?\d+)+\b"
_OUTPUTS = [
    re.compile(pattern)
    for pattern in (
        r"^(\S+) (?:connected|disconnected|unknown connection)\b",  # xrandr
        r"^\d+\s+\d+\s+(?:connected|disconnected|unknown)\s+(\S+)",  # modetest
        r"EDID for output (\S+)",  # Xorg
        rf"({_CONNECTOR})\]?:? EDID",  # the kernel
        r"Is (eDP|LVDS) device: +true",  # ddcutil
        rf"^(?:\S+\s+){{0,2}}\S*?({_CONNECTOR})\S*(?:\s+\S+)?\s*$",  # a heading, or a path in sysfs
    )
]
_COLUMN_NUMBERS = re.compile(r"\b0?0\W+0?1\W+0?2\W+0?3\W+0?4\W+0?5\W+0?6\W+0?7\W+0?8\W+0?9\W+0?a\b", re.I)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")


@dataclass(frozen=True)
class Row:
    line: int
    offset: int | None
    data: bytes

    def moved(self, by: int) -> "Row":
        return self if self.offset is None else Row(self.line, self.offset + by, self.data)


@dataclass
class Listing:
    line: int
    prefix: str = ""  # the shape of what stands before each row
    output: str | None = None  # the connector that it stands under
    labelled: bool = False  # it follows a line "EDID:"
    rows: list[Row] = field(default_factory=list)
    data: bytearray = field(default_factory=bytearray)
    gap: str | None = None  # the first place at which the offsets do not add up

    def add(self, row: Row, after_star: bool = False) -> None:
        """hexdump prints a star for rows that repeat the one before."""
        if after_star and self.rows and row.offset and (last := self.rows[-1].data):
            times = (min(row.offset, MOST_BYTES) - len(self.data)) // len(last)
            self.add(Row(row.line, len(self.data), last * times))
        if row.offset not in (None, len(self.data)) and not self.gap:
            self.gap = (
                f"line {row.line}: offset 0x{row.offset:X} follows 0x{len(self.data):X} bytes; "
                "a row is missing, or the offsets are not in hex"
            )
        self.rows.append(row)
        self.data += row.data

    @property
    def ragged_line(self) -> int | None:
        """Tools print rows of one width, which is even or 1. Only the last row may be shorter."""
        if len(self.rows) < 2 or self.rows[0].offset is not None:
            return None
        widths = [len(row.data) for row in self.rows]
        usual = mode(widths)
        if usual % 2 and usual > 1:
            return self.line
        odd = [row.line for row in self.rows[:-1] if len(row.data) != usual]
        return odd[0] if odd else self.rows[-1].line if widths[-1] > usual else None

    def goes_on_with(self, row: Row) -> bool:
        if row.offset == 0 or (row.data.startswith(HEADER) and len(self.data) % BLOCK):
            return False
        # What a log says next may happen to be a word of hex.
        stray = self.prefix and row.offset is None and len(row.data) < len(self.rows[0].data)
        return not (stray and len(self.data) >= announced_length(bytes(self.data[:BLOCK])))


def find_listings(text: str) -> list[Listing]:
    """Raises ValueError, naming the line, where a row is damaged."""
    listings: list[Listing] = []
    latest: dict[str, Listing] = {}
    current: Listing | None = None
    prefixes, output, previous, decoded, stars = Prefixes(), None, "", False, 0
    for number, line in enumerate(_COLOUR.sub("", text).replace("#011", "\t").split("\n"), 1):
        line = line.strip()
        if not line.strip(',;\t"') or (_COLUMN_NUMBERS.search(line) and not current):
            continue
        # edid-decode quotes stretches of hex in its prose, which runs up to the next dump.
        decoded = line.startswith("Block 0, Base EDID") or (
            decoded and not (hex_bytes(line) or b"").startswith(HEADER)
        )
        if decoded:
            current = None
            continue
        prefix, rest = prefixes.cut(line)
        row = _row(rest, number, current)
        output = _output(line.removesuffix(rest) if row else line) or output
        if row:
            if current is None or prefix not in ("", current.prefix):
                current = latest.get(prefix) if prefix else None
                if current and not len(current.data) % BLOCK:
                    current = None  # only an unfinished block is taken up again after other lines
            if current is None or not current.goes_on_with(row):
                current = latest[prefix] = Listing(number, prefix, output, labelled=previous == "EDID:")
                listings.append(current)
            stars += previous == "*"
            current.add(row, after_star=previous == "*" and stars <= _MOST_STARS)
            if len(current.data) >= BLOCK:
                output = None  # a name stands for one EDID
        elif rest not in ("", "*") and not COMMENT.match(rest):
            current = None
        previous = rest
    return listings


def _row(text: str, number: int, current: Listing | None) -> Row | None:
    if current and current.rows[-1].offset is not None and re.fullmatch(r"[0-9a-fA-F]{6,8}", text):
        return Row(number, int(text, 16), b"")  # hexdump ends with the length
    if parsed := parse_row(text):
        return Row(number, *parsed)
    if damage := damage_in(text):
        raise ValueError(f"line {number}: {damage}")
    return None


def _output(text: str) -> str | None:
    return next((match[1] for pattern in _OUTPUTS if (match := pattern.search(text[:200]))), None)
