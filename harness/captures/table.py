"""The rows of a capture as columns of numbers: by numpy where a block is clean, else cell by cell."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from harness.captures.cells import COMMENT, SPACES, Notation, epoch_seconds, is_number
from harness.captures.head import Head
from harness.captures.layout import Layout
from harness.captures.scientific import scientific_rows
from harness.captures.size import has_more_lines
from instruments.waveform import Floats

MOST_CELLS = 256_000_000


def read_table(
    head: Head, layout: Layout, blocks: Iterable[tuple[str, float]]
) -> tuple[dict[int, Floats], list[str]]:
    """The columns by their number, with NaN for a missing cell, and remarks on what was left out."""
    most_rows = MOST_CELLS // len(layout.columns)
    too_many = f"more than {MOST_CELLS:,} numbers, which is the limit; save a shorter capture"
    if has_more_lines(head.path, most_rows + layout.first_line):
        raise ValueError(too_many)
    parser = _Parser(head, layout)
    columns = [np.empty(0) for _ in layout.columns]
    count = 0
    for text, fraction in blocks:
        rows = parser.parse(text)
        stop = count + len(rows)
        if stop > most_rows:  # the samples of a very uneven file can mislead
            raise ValueError(too_many)
        for n, column in enumerate(columns):
            if stop > len(column):
                columns[n] = np.empty(min(int(stop / min(fraction, 1) * 1.1), most_rows))
                columns[n][:count] = column[:count]
            columns[n][count:stop] = rows[:, n]
        count = stop
    if count < 2:
        raise ValueError("fewer than two rows of samples")
    if layout.stated_rows and count < layout.stated_rows:
        parser.remarks.append(
            f"the header announces {layout.stated_rows:.0f} rows, but the file holds {count}"
        )
    return dict(zip(layout.columns, (column[:count] for column in columns), strict=True)), parser.remarks


class _Parser:
    def __init__(self, head: Head, layout: Layout) -> None:
        self.notation, self.layout, self.columns = head.notation, layout, layout.columns
        self.remarks: list[str] = []
        self.next_line = 0
        self.prose: str | None = None  # an error, unless no more samples follow
        first = head.rows[head.data_start]
        self.origins: dict[int, Decimal] = {
            clock.column: origin
            for clock in layout.clocks
            if clock.column is not None and clock.column < len(first)
            if (origin := epoch_seconds(first[clock.column])) is not None
        }
        self.times_only = {(clock.column or 0) + 1 for clock in layout.clocks[:1] if clock.column is not None}

    def parse(self, text: str) -> Floats:
        if (rows := self._by_place(text)) is not None:
            self.next_line += len(rows)
            return rows
        lines = (text if self.next_line else text.lstrip("\ufeff")).split("\n")
        unended = lines.pop()
        skipped = max(self.layout.first_line - self.next_line, 0)
        number = self.next_line + skipped + 1
        self.next_line += len(lines)
        if unended.strip(" \t\x00\x1a"):
            if self._is_cut(unended, lines[skipped:][-20:]):
                self.remarks.append(f"the file ends inside line {self.next_line + 1}, which was left out")
            else:
                lines.append(unended)
        del lines[:skipped]
        rows = self._by_numpy(lines)
        return self._by_cell(lines, number) if rows is None else rows

    def _by_place(self, text: str) -> Floats | None:
        notation = self.notation
        if self.next_line < self.layout.first_line or self.origins or self.prose or notation.grouping:
            return None
        rows = scientific_rows(text, notation.separator)
        if rows is None or not self.columns[-1] < rows.shape[1] <= self.layout.width:
            return None
        return rows if rows.shape[1] == len(self.columns) else rows[:, self.columns]

    def _by_numpy(self, lines: list[str]) -> Floats | None:
        notation, separator = self.notation, self.notation.separator
        if self.origins or self.prose or notation.grouping or not any(map(str.strip, lines)):
            return None
        if notation.decimal_comma:
            if separator == ",":
                return None
            lines = "\n".join(lines).replace(",", ".").split("\n")
        delimiter = None if separator == SPACES else separator
        width = len(next(filter(str.strip, lines)).split(delimiter))
        chosen = None if self.columns == list(range(width)) else self.columns
        if chosen and not self._ends_alike(lines, width):
            return None
        try:
            return np.loadtxt(
                lines, delimiter=delimiter, usecols=chosen, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None

    def _ends_alike(self, lines: list[str], width: int) -> bool:
        """Told which columns to read, numpy no longer checks that a row has nothing beyond them."""
        separator, text = self.notation.separator, "\n".join(lines) + "\n"
        spare = max(width - self.layout.width, 0)
        return (
            separator != SPACES
            and text.count(separator) == (width - 1) * len(lines)
            and text.count(separator * spare + "\n") == len(lines)
        )

    def _by_cell(self, lines: list[str], first_number: int) -> Floats:
        rows = []
        for number, line in enumerate(lines, first_number):
            if COMMENT.match(line):
                continue
            cells = self.notation.split(line)
            if not cells:
                continue
            try:
                row = self._row(line, cells)
            except ValueError as error:
                if any(map(is_number, cells)):
                    raise ValueError(self.prose or f"line {number}: {error}") from None
                self.prose = self.prose or f"line {number}: {line[:40]!r} is not a row of numbers"
                continue
            if self.prose:
                raise ValueError(self.prose)
            rows.append(row)
        return np.array(rows, dtype=np.float64).reshape(-1, len(self.columns))

    def _row(self, line: str, cells: list[str]) -> list[float]:
        needed = self.columns[-1] + 1
        if len(cells) > self.layout.width:
            advice = (
                "; if commas mark decimals, give --decimal comma" if self.notation.separator == "," else ""
            )
            raise ValueError(f"{len(cells)} cells under {self.layout.width} headings{advice}")
        if len(cells) < needed:
            # With a separator lost, there is no telling which channel a value belongs to.
            spelled_out = (
                self.notation.separator != SPACES and line.count(self.notation.separator) >= needed - 1
            )
            if not spelled_out and len(cells) not in self.times_only:
                raise ValueError(f"{len(cells)} cells under {self.layout.width} headings")
            cells = cells + [""] * (needed - len(cells))
        number = self.notation.number
        return [self._since(n, cells[n]) if n in self.origins else number(cells[n]) for n in self.columns]

    def _since(self, column: int, cell: str) -> float:
        seconds = epoch_seconds(cell)
        if seconds is None and cell:
            raise ValueError(f"{cell[:40]!r} is not a time like the first row's")
        return math.nan if seconds is None else float(seconds - self.origins[column])

    def _is_cut(self, last: str, before: list[str]) -> bool:
        """Whether a last line with no line end stops short: 2.86e-02 cut to 2.86 would be a false spike."""
        cells = self.notation.split(last)
        if not any(map(is_number, cells)):
            return False
        try:
            self._row(last, cells)
        except ValueError:
            return len(cells) <= self.layout.width
        tails = {_tail(self.notation, line) for line in before if line}
        return len(before) >= 20 and _tail(self.notation, last) < min(tails, default=0)


def _tail(notation: Notation, line: str) -> int:
    """How many characters a line's last number has from its decimal mark on."""
    match = re.search(r"[.,].*", (notation.split(line) or [""])[-1])
    return len(match[0]) if match else 0
