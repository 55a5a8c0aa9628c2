"""Cutting from each row of a listing what a log has put before it: a time, a driver's name, a line number.

No list of loggers could be complete. A prefix is learned from a row whose start is certain, because an EDID's header
or a long run of bytes stands there. Later lines are cut where they have the same prefix with other numbers in it.
"""

import re

from harness.edid.decode import BLOCK
from harness.edid.rows import COMMENT, OFFSET, hex_bytes, parse_row

_LONGEST = 300
_REMEMBERED = 4  # other messages may come between the rows

_HEADER = re.compile(r"(?:0x|\\x|(?<![0-9a-f]))00(?:h?\W{0,3}(?:0x|x)?ff){6}", re.IGNORECASE)
_BYTE = r"(?:0x)?[0-9a-f]{2}\b"
_RUN = re.compile(
    rf"(?<!\S)(?:(?:{_BYTE}[ ,]+){{15}}{_BYTE}|(?<=00: )(?:{_BYTE} ){{7}}{_BYTE}"
    r"|(?:[0-9a-f]{4} ){7}[0-9a-f]{4}\b|[0-9a-f]{32})",
    re.IGNORECASE,
)
_BLOCK_OFFSET = re.compile(r"(?<!\S)\+?(?:0x)?0{0,6}[1-3]?[08]0h? ?[:|]?\s+$")
# What changes from row to row: numbers, and the kernel's word for each block.
_PARTS = re.compile(r"((?:0x)?[0-9a-fA-F]*\d[0-9a-fA-F]*)|(GOOD|BAD|ZERO)|(\S)")
_NUMBER = r"(?:0x)?[0-9a-fA-F]++"
# edid-decode before 2020 gave each row another label.
_LABEL = re.compile(
    r"(?:header|serial number|version|basic params|chroma info|established|standard"
    r"|descriptor \d|extensions|checksum): {2,}"
)


class Prefixes:
    def __init__(self) -> None:
        self._known: list[re.Pattern[str]] = []

    def cut(self, line: str) -> tuple[str, str]:
        """The shape of the line's prefix, which is the same for all rows of one listing, and the rest of it."""
        if label := _LABEL.match(line):
            return "", line[label.end() :]
        if COMMENT.match(line):
            return "", line
        if (header := _HEADER.search(line)) and _is_prefix(line, header.start(), at_header=True):
            return self._learn(line, header.start())
        cuts = [(shape.pattern, line[match.end() :]) for shape in self._known if (match := shape.match(line))]
        for shape, rest in cuts:
            if rest in ("", "*") or parse_row(rest):
                return shape, rest
        # A bare number is no prefix beyond its own listing: it would take the first byte of the next.
        self._known = [shape for shape in self._known if shape.pattern != rf"{_NUMBER}\s*+"]
        run = _RUN.search(line, 0, _LONGEST + 100)
        if run and not OFFSET.match(line) and _is_prefix(line, run.start(), at_header=False):
            return self._learn(line, run.start())
        return cuts[0] if cuts else ("", line)

    def _learn(self, line: str, start: int) -> tuple[str, str]:
        offset = _BLOCK_OFFSET.search(line, max(0, start - 40), start)
        if offset and OFFSET.match(line, offset.start()):
            start = offset.start()  # it stays with the row, so that the offsets are checked
        if not 0 < start <= _LONGEST:
            self._known = []
            return "", line[start:]
        parts = (
            _NUMBER if number else "[A-Z]++" if word else re.escape(other)
            for number, word, other in _PARTS.findall(line[:start])
        )
        shape = re.compile("".join(rf"{part}\s*+" for part in parts))
        self._known = [shape, *(each for each in self._known if each != shape)][:_REMEMBERED]
        return shape.pattern, line[start:]


def _is_prefix(line: str, start: int, at_header: bool) -> bool:
    """A time or a line number can be read as hex too, and bytes before a header may be a shifted read."""
    before = line[:start]
    if not hex_bytes(before):
        return True
    row = parse_row(line[start:])
    if row is None or len(row[1]) % 8:
        return False
    if re.search(r"\w[:\-]\w|[\[\]]", before):
        return " " in before
    return at_header and len(before.replace(",", " ").split()) == 1 and len(row[1]) < BLOCK
