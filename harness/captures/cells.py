"""One line into cells, and one cell into a number."""

import csv
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

SPACES = " "
COMMENT = re.compile(r'[\s"]*(?:#(?!N/A)|; ?[a-z]{3}|//|%|FRAME-(?:END|BEGIN))', re.IGNORECASE)
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d+)?")
    for mark, other in (",.", ".,")
}

_NUMBER = re.compile(r"[+\-−]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][+\-−]?\d+)?", re.ASCII)
_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(Z|[+-]\d\d:?\d\d)?", re.IGNORECASE
)
_MISSING = ("", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none")
_OVER_RANGE = {
    sign + word: -math.inf if sign == "-" else math.inf
    for sign in ("", "+", "-")
    for word in ("∞", "inf", "infinity", "âˆž")  # the last is ∞ in UTF-8 read as Windows text
}
_WORDS = dict.fromkeys(_MISSING, math.nan) | _OVER_RANGE


@dataclass(frozen=True)
class Notation:
    separator: str
    decimal_comma: bool = False
    grouping: str | None = None  # the thousands mark, known only when the user names the decimal mark

    def split(self, line: str) -> list[str]:
        """The cells up to the last that is not empty."""
        if self.separator == SPACES:
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S+)?', line)]
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float:
        """NaN for a missing sample, and an infinity for one that was over range."""
        text = cell.replace("−", "-")
        if self.grouping and GROUPED[self.grouping].fullmatch(text):
            text = text.replace(self.grouping, "")
        if (word := _WORDS.get(text.lower())) is not None:
            return word
        try:
            return float((text.replace(",", ".") if self.decimal_comma else text).replace("_", "?"))
        except ValueError:
            advice = "; give --decimal point or --decimal comma" if _NUMBER.fullmatch(cell) else ""
            raise ValueError(f"{cell[:40]!r} is not a number{advice}") from None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _TIMESTAMP.fullmatch(cell))


def is_data(cells: list[str]) -> bool:
    return any(map(is_number, cells)) and all(is_number(cell) or cell.lower() in _WORDS for cell in cells)


def epoch_seconds(cell: str) -> Decimal | None:
    """The time of day in a cell, if it holds one. As a float it would be good to only 0.2 µs."""
    if match := _TIMESTAMP.fullmatch(cell):
        moment = datetime.fromisoformat((match[1] + (match[3] or "")).upper())
        whole = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        return whole + Decimal(f"0.{match[2] or 0}")
    return Decimal(cell.replace(",", ".")) if re.fullmatch(r"\d{10}(?:[.,]\d+)?", cell, re.ASCII) else None
