"""Rigol DS1000Z, DS2000 and DS4000; DHO and MSO5000."""

import math
import re

from harness.captures.dialects.plain import headings_over_units
from harness.captures.head import Head
from harness.captures.headings import Heading, parse_heading, with_stated_unit
from harness.captures.layout import Clock, Layout, lay_out, stated_number

_GLUED = re.compile(r"(CH\d|MATH\d?|REF\d+)(m?[VAWU])", re.IGNORECASE)


def indexed(head: Head) -> Layout | None:
    """`X,CH1,Start,Increment`. The last two head no columns: their values are on the row of units."""
    for row, names in enumerate(head.rows[: head.data_start]):
        if [name.lower() for name in names[-2:]] == ["start", "increment"]:
            below = next(n for n in range(row + 1, len(head.rows)) if head.rows[n])
            units, count = head.rows[below], len(names) - 2
            start, increment = [*units[count:], "", ""][:2]
            clock = _clock(0, start, increment, below)
            return lay_out(
                head, "rigol-ds1000z", below + 1, headings_over_units(names[:count], units[:count]), clock
            )
    return None


def glued_units(head: Head) -> Layout | None:
    """`Time(s),CH1V`, or `CH1V,t0=...,tInc=...` with no time column."""
    row, cells = head.last_heading()
    settings = {cell.partition("=")[0].strip().lower(): cell for cell in cells if "=" in cell}
    if "tinc" not in settings and not any(map(_GLUED.fullmatch, cells)):
        return None
    clock = _clock(None, settings.get("t0", "0"), settings["tinc"], row) if "tinc" in settings else None
    return lay_out(head, "rigol-dho", row + 1, [_heading(cell) for cell in cells if "=" not in cell], clock)


def _heading(cell: str) -> Heading:
    match = _GLUED.fullmatch(cell)
    return with_stated_unit(match[1], match[2]) if match else parse_heading(cell)


def _clock(column: int | None, start: str, increment: str, row: int) -> Clock:
    first, step = (stated_number(cell.rstrip("sS")) for cell in (start, increment))
    if first is None or step is None or not (math.isfinite(first) and 0 < step < math.inf):
        raise ValueError(
            f"line {row + 1}: no time base: the start is {start!r} and the increment {increment!r}"
        )
    return Clock(column, step, first, resolution=step)
