"""The bytes on one line of a hex listing, apart from its offset, its comment and its column of characters."""

import re

OFFSET = re.compile(
    r"\+?(?:0x)?([0-9a-f]{2,8})h?(?: ?[:|]\s+(?!\w\w:)|(?<=[0-9a-f]{4})\s+(?=\w\w\s|\w\w$))|([0-9a-f]{7})\s+",
    re.IGNORECASE,
)
COMMENT = re.compile(r"/\*.{0,200}?\*/|(?:#|//).*")

_SEPARATORS = re.compile(r"""[\s,;:\-"'{}\[\]()<>]+|\\x|\\$""")
_WORD = re.compile(r"(?:0x|\$)?([0-9a-f]|(?:[0-9a-f]{2})+)h?", re.IGNORECASE)
_GAP = re.compile(r"\s+(?:(?://|[#;|])\s)?")


def parse_row(line: str) -> tuple[int | None, bytes] | None:
    """The offset, if there is one, and the bytes. None if the line is anything else."""
    if (offset := OFFSET.match(line)) and (
        row := _before_characters(line[offset.end() :], after_offset=True)
    ):
        return int(offset[1] or offset[2], 16), row
    row = hex_bytes(COMMENT.sub(" ", line)) or _before_characters(line, after_offset=False)
    return (None, row) if row else None


def hex_bytes(text: str, uniform: bool = False) -> bytes | None:
    """None unless every word is hex. If `uniform`, only the last word may be shorter than the others."""
    words = _words(text)
    if uniform and len({len(word) for word in words[:-1]} | {max(map(len, words), default=0)}) > 1:
        return None
    digits = []
    for word in words:
        if not (match := _WORD.fullmatch(word)):
            return None
        digits.append(match[1].zfill(2))
    return bytes.fromhex("".join(digits))


def damage_in(line: str) -> str | None:
    """What is wrong with a line that was meant as a row and does not parse. None for prose."""
    if (offset := OFFSET.match(line)) and re.search(r"\bXX\b", line[offset.end() :][:48]):
        return (
            "XX marks bytes that i2cdump could not read; "
            "check the bus number, the address (0x50) and that the panel is powered"
        )
    line = COMMENT.sub(" ", line)
    if ": " in line[4:]:
        return None
    words = _words(line)
    bad = [word for word in words if not _WORD.fullmatch(word)]
    if len(words) == 1 and len(words[0]) >= 24:
        damaged = len(re.findall("[0-9a-fA-F]", words[0])) >= len(words[0]) - 2
    else:
        damaged = len(bad) <= 4 and sum(len(word) == 2 and word not in bad for word in words[:64]) >= 8
    return f"{bad[0][:40]!a} is not whole bytes of hex" if bad and damaged else None


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip()) if word]


def _before_characters(text: str, after_offset: bool) -> bytes | None:
    """A column of characters may follow the bytes. It is known by a wider gap, or by spelling them."""
    if row := hex_bytes(text, uniform=True):
        return row
    for gap in _GAP.finditer(text[:200]):
        column = text[gap.end() :]
        if not (row := hex_bytes(text[: gap.start()], uniform=True)):
            return None
        if len(column) <= len(row) + 2 and ((after_offset and len(gap[0]) > 1) or _spells(column, row)):
            return row
    return None


def _spells(column: str, row: bytes) -> bool:
    letters = re.compile("[0-9A-Za-z]")
    shown = row.decode("latin-1").strip(" ")
    return len(column) > len(shown) // 2 and letters.findall(column) == letters.findall(shown)
