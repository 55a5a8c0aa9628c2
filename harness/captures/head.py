"""The first lines of a capture: how it writes its cells, and where its numbers start."""

import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from harness.captures.cells import COMMENT, GROUPED, SPACES, Notation, is_data, is_number
from harness.captures.options import ReadOptions

MOST_COLUMNS = 256
_MOST_LINES = 2000
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Head:
    """Lines and rows are counted from 0. Both run a little way past the start of the data."""

    path: Path
    options: ReadOptions
    notation: Notation
    lines: list[str]
    rows: list[list[str]]
    data_start: int

    def find(self, *first_cells: str) -> int | None:
        """The last row above the data that starts with these cells, in any letter case."""
        for number in reversed(range(self.data_start)):
            if tuple(cell.lower() for cell in self.rows[number][: len(first_cells)]) == first_cells:
                return number
        return None

    def setting(self, key: str) -> list[str]:
        """The values on a `key,value,value` row, or on a `key,value,,key,value` row."""
        number = self.find(key)
        cells = [] if number is None else self.rows[number]
        following = [after for cell, after in pairwise([*cells, ""]) if cell.lower() == key]
        return following if len(following) > 1 else cells[1:]

    def above(self, number: int) -> int | None:
        """The nearest row above this one that is not empty."""
        return next((other for other in reversed(range(number)) if self.rows[other]), None)

    def last_heading(self) -> tuple[int, list[str]]:
        """The row just above the data and its cells; no cells if there is none."""
        number = self.above(self.data_start)
        return (0, []) if number is None else (number, self.rows[number])

    def is_text(self, column: int) -> bool:
        cells = [row[column] for row in self.rows[self.data_start :] if column < len(row) and row[column]]
        return bool(cells) and not any(is_data(["0", cell]) for cell in cells)

    def mentions(self, words: str) -> bool:
        return any(words in line.lower() for line in self.lines[: self.data_start])


def read_head(path: Path, text: str, options: ReadOptions) -> Head:
    lines = text.lstrip("\ufeff").split("\n", _MOST_LINES)[:_MOST_LINES]
    # No-break spaces and full-width brackets come in when headings are pasted or retyped.
    lines = [unicodedata.normalize("NFKC", line) for line in lines]
    sample = [line for line in lines if line.strip(' \t,;"') and not COMMENT.match(line)][-_SAMPLE_ROWS:]
    separator = _separator(sample, options)
    splitter = Notation(separator)
    start = _data_start(lines, splitter)
    rows = [splitter.split(line) for line in lines[: start + _SAMPLE_ROWS]]
    cells = [cell for row in rows[start:] + [splitter.split(line) for line in sample] for cell in row]
    if max(map(len, rows)) > MOST_COLUMNS:
        raise ValueError(f"more than {MOST_COLUMNS} columns; samples must run down the file, not across it")
    notation = _notation(separator, [cell for cell in cells if is_number(cell)], options)
    return Head(path, options, notation, lines[: len(rows)], rows, start)


def _holds_samples(cells: list[str]) -> bool:
    before_remarks = len(cells) > 2 and all(map(is_number, cells[:2]))
    # A Tektronix TDS or a Siglent SDS1000 puts its settings to the left of the first samples.
    after_settings = len(cells) >= 5 and not cells[2] and is_data(cells[3:5])
    return before_remarks or after_settings or is_data(cells)


def _separator(sample: list[str], options: ReadOptions) -> str:
    def fit(separator: str) -> int:
        rows = map(Notation(separator).split, sample)
        return sum(len(cells) > 1 and _holds_samples(cells) for cells in rows)

    candidates = ["\t", ";", "|", ",", SPACES]
    if options.decimal == "comma" and not any('"' in line for line in sample):
        candidates.remove(",")
    best = max(candidates, key=fit)
    if fit(best):
        return best
    return next((each for each in candidates[:-1] if any(each in line for line in sample[-3:])), ";")


def _data_start(lines: list[str], splitter: Notation) -> int:
    """The first of two rows of numbers in succession: a title can be a number too."""
    first = None
    for number, line in enumerate(lines):
        cells = [] if COMMENT.match(line) else splitter.split(line)
        if not cells:
            continue
        if not _holds_samples(cells):
            first = None
        elif first is not None:
            return first
        else:
            first = number
    if first is not None:
        return first
    if any("start_time" in line.lower() and "duration" in line.lower() for line in lines[:20]):
        raise ValueError("this is a protocol analyser's table, not a waveform; export the raw data")
    raise ValueError(f"no rows of bare numbers in the first {_MOST_LINES} lines: not a saved waveform")


def _notation(separator: str, numbers: list[str], options: ReadOptions) -> Notation:
    if options.decimal:
        comma = options.decimal == "comma"
        return Notation(separator, comma, grouping="." if comma else ",")
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ",."}
    for mark, cells in marked.items():
        # 1,234 among 999 and 0.5 is a thousand and more. Points alone are always decimal points.
        unmarked = len(cells) < len(numbers) if mark == "," else bool(marked[","])
        if cells and unmarked and all(GROUPED[mark].fullmatch(cell) for cell in cells):
            raise ValueError(
                f"the {mark!r} in {cells[0]!r} may mark decimals or thousands; "
                "give --decimal point or --decimal comma"
            )
    return Notation(separator, decimal_comma=bool(marked[","]))
