"""Any table of time and channels: names, perhaps a row of units, then numbers."""

import re
from itertools import zip_longest

from harness.captures.cells import COMMENT, is_number
from harness.captures.head import Head
from harness.captures.headings import Heading, parse_heading, with_unit
from harness.captures.layout import Layout, lay_out


def layout(head: Head, dialect: str = "plain") -> Layout:
    row, cells = head.last_heading()
    width = max(len(each) for each in head.rows[head.data_start : head.data_start + 2])
    if sum(is_number(cell) and not cell.isdigit() for cell in cells) >= len(cells) / 2 > 0:
        raise ValueError(f"line {row + 1}: {head.lines[row][:40]!r} is neither headings nor a row of numbers")
    commented = bool(cells) and COMMENT.match(head.lines[row])
    if commented:  # numpy.savetxt writes its headings as a comment
        cells = head.notation.split(re.sub(r"^\s*[#%/]+ ?(?=[^,;\t])", "", head.lines[row]))
    if not cells or (commented and len(cells) != width):
        return _headless(head, width)
    names = head.above(row)
    if names is not None and _are_units(cells) and len(head.rows[names]) >= len(cells):
        headings = headings_over_units(head.rows[names], cells)
    else:
        headings = [parse_heading(cell) for cell in cells]
    return lay_out(head, dialect, row + 1, headings)


def headings_over_units(names: list[str], units: list[str]) -> list[Heading]:
    headings = []
    for name, unit in zip_longest(names, units, fillvalue=""):
        named = parse_heading(name)
        stated = with_unit(named.name, unit)
        # An unknown unit stays in the name, so that "Time (min)" is not read as seconds.
        unknown = not named.unit and unit.startswith(("(", "["))
        headings.append(stated if stated.unit else Heading(f"{name} {unit}") if unknown else named)
    return headings


def _are_units(cells: list[str]) -> bool:
    units = [with_unit("", cell).unit for cell in cells if cell not in ("", "-")] or [None]
    return units[0] in ("s", "Hz") or all(units)


def _headless(head: Head, width: int) -> Layout:
    """As from a Rohde & Schwarz RTP, where two columns can be two channels or a time and a value."""
    if not (head.options.time_unit or head.options.sample_interval):
        raise ValueError(
            "no time base: the file has no headings. Give --sample-interval (such as 1us) if every column "
            "is a channel, or --time-unit (such as s) if the first is the time"
        )
    times = [Heading("time")] if head.options.time_unit else []
    channels = [Heading(f"CH{n + 1}") for n in range(width - len(times))]
    return lay_out(head, "headless", head.data_start, times + channels)
