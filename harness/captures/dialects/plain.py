"""Any table of time and channels: names, perhaps a row of units, then numbers."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest

import numpy as np

from harness.captures.cells import COMMENT, is_number
from harness.captures.head import Head
from harness.captures.headings import (
    UNKNOWN,
    Heading,
    parse_heading,
    trace_heading,
    unknown,
    with_stated_unit,
    with_unit,
)
from harness.captures.layout import Layout, is_time, lay_out, stated_number
from instruments.waveform import Floats

# No signal at a panel's connector reaches these, but millivolts and a converter's codes do.
_MOST_VOLTS, _MOST_WHOLE_VOLTS = 100, 30
_SCALING = re.compile(r"scale|volt ?base|/ ?div|\bgain|\badc|\blsb|y ?(?:mult|inc)|\b[mu]v\b", re.IGNORECASE)
_UNIT_KEY = re.compile(r"[#\s]*(?:vertical|[vy])?[ _]?units?[\s:=]*", re.IGNORECASE)


def layout(head: Head, dialect: str = "plain") -> Layout:
    row, cells = head.last_heading()
    width = max(len(each) for each in head.rows[head.data_start : head.data_start + 2])
    if sum(is_number(cell) and not cell.isdigit() for cell in cells) >= len(cells) / 2 > 0:
        raise ValueError(f"line {row + 1}: {head.lines[row][:40]!r} is neither headings nor a row of numbers")
    commented = bool(cells) and COMMENT.match(head.lines[row])
    if commented:  # numpy.savetxt writes its headings as a comment
        cells = head.notation.split(re.sub(r"^\s*[#%/]+ ?(?=[^,;\t])", "", head.lines[row]))
    if not cells or (commented and (len(cells) != width or all("=" in cell for cell in cells))):
        return _doubting(_headless(head, width), head, head.data_start, timed=False)
    top, names = row, head.above(row)
    if names is not None and _are_units(cells) and len(head.rows[names]) >= len(cells):
        top, headings = names, headings_over_units(head.rows[names], cells)
    else:
        headings = [trace_heading(cell) or parse_heading(cell) for cell in cells]
    return _doubting(lay_out(head, dialect, row + 1, headings), head, top, any(map(is_time, headings)))


def headings_over_units(names: list[str], units: list[str]) -> list[Heading]:
    headings = []
    for name, unit in zip_longest(names, units, fillvalue=""):
        named = parse_heading(name)
        stated = with_stated_unit(named.name, unit)
        headings.append(named if not stated.unit or (stated.unit == UNKNOWN and named.unit) else stated)
    return headings


def _are_units(cells: list[str]) -> bool:
    units = [with_unit("", cell).unit for cell in cells if cell not in ("", "-")] or [None]
    return units[0] in ("s", "Hz") or all(units)


def _headless(head: Head, width: int) -> Layout:
    """As from a Rohde & Schwarz RTP, where two columns can be two channels or a time and a value."""
    rows = [row for row in head.rows[head.data_start :] if len(row) == width]
    firsts = [stated_number(row[0]) or 0.0 for row in rows]
    rises = width > 1 and len(firsts) > 10 and all(a < b for a, b in pairwise(firsts))
    if not (head.options.time_unit or head.options.sample_interval):
        raise ValueError(
            "no time base: the file has no headings. Give --sample-interval (such as 1us) if every column "
            "is a channel, or --time-unit (such as s) if the first is the time"
            f"{', as its steady rise suggests' * rises}. Give --value-unit (such as mV) if values are not volts"
        )
    # ngspice's `wrdata` puts the time before every trace, and its traces are currents as often as voltages.
    from_ngspice = rises and width > 2 and width % 2 == 0 and all(len(set(row[::2])) == 1 for row in rows)
    if from_ngspice and head.options.time_unit:
        why = "ngspice did not name its traces (`set wr_vecnames` does)"
        headings = [each for n in range(width // 2) for each in (Heading("time"), unknown(f"CH{n + 1}", why))]
    elif from_ngspice:
        raise ValueError("every other column holds the same times, as from ngspice; give --time-unit s")
    else:
        times = [Heading("time")] if head.options.time_unit else []
        headings = times + [Heading(f"CH{n + 1}") for n in range(width - len(times))]
        if rises and not times:
            headings[0] = unknown("CH1", "it rises from row to row, as a time or an index does")
    return lay_out(head, "headless", head.data_start, headings)


def _doubting(found: Layout, head: Head, top: int, timed: bool) -> Layout:
    """A bare table is taken as volts. The settings of an unknown maker, above row `top`, may say otherwise."""
    above = [line for line, cells in zip(head.lines[:top], head.rows, strict=False) if cells]
    scaled = any(map(_SCALING.search, above))
    # Without a heading for the time, the row above the numbers may be just one more setting.
    foreign = not timed and (scaled or len(above) > 2)
    row = next((row for row in head.rows[:top] if any(map(_UNIT_KEY.fullmatch, row))), [])
    stated = [
        cell for cell in row if cell and not _UNIT_KEY.fullmatch(cell) and with_unit("", cell).unit != "s"
    ]
    names = [channel.heading.name for channel in found.channels]
    if len(stated) != len(names):
        stated = ["/".join(dict.fromkeys(stated))] * len(names)
    return replace(found, scaling=partial(_scaling, dict(zip(names, stated, strict=True)), scaled, foreign))


def _scaling(units: dict[str, str], scaled: bool, foreign: bool, heading: Heading, values: Floats) -> Heading:
    if heading.unit:
        return heading
    if foreign:
        return unknown(
            heading.name, "the settings above the numbers are in a form that panelhil does not know"
        )
    stated = with_stated_unit(heading.name, units[heading.name])
    largest = float(max(-values.min(), values.max()))
    if (scaled or largest > _MOST_WHOLE_VOLTS) and largest and np.array_equal(values, np.rint(values)):
        return unknown(heading.name, "it holds only whole numbers, as a converter's codes are")
    if not stated.unit and largest > _MOST_VOLTS:
        return unknown(heading.name, f"it reaches {largest:.5g}, which is too much for volts")
    return (
        stated
        if stated.unit in ("V", "A", None, UNKNOWN)
        else unknown(heading.name, f"it is in {stated.unit}")
    )
