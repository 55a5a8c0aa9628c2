"""Owon HDS and SDS, and Hanmatek: `key :,value` settings, then `index,CH1_Voltage(mV)`."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from harness.captures.head import Head
from harness.captures.headings import Heading, parse_heading, unknown, with_unit
from harness.captures.layout import Clock, Layout, lay_out
from instruments.waveform import Floats

_QUANTITY = re.compile(r"(?:\w+ ?= ?)?([+\-−]?\d{1,12}(?:[.,]\d{1,12})?) ?(\D*)")


def layout(head: Head) -> Layout | None:
    # The keys are padded with tabs, which are the separator too in some files.
    rows = [[text for cell in row if (text := cell.strip(": \t"))] for row in head.rows[: head.data_start]]
    settings = {row[0].lower(): row[1:] for row in rows if row}
    row = head.find("index")
    if row is None or "time interval" not in settings:
        return None
    headings = [parse_heading(cell) for cell in head.rows[row]]
    headings = [replace(each, name=re.sub(r"(?i)_(voltage|current)$", "", each.name)) for each in headings]
    shown = {
        heading.name: {key: cells[n] for key, cells in settings.items() if n < len(cells)}
        for n, heading in enumerate(headings[1:])
    }
    found = lay_out(head, "owon", row + 1, headings, _clock(settings["time interval"]))
    return replace(found, scaling=partial(_scaling, shown))


def _clock(cells: list[str]) -> Clock | None:
    match = _QUANTITY.fullmatch(cells[0]) if len(set(cells)) == 1 else None
    seconds = _value(cells[0]) if match and with_unit("", match[2]).unit == "s" else None
    if not (match and seconds and seconds > 0):
        return None
    # It is printed to a fixed number of places, so "0.01uS" may be 8 ns.
    digits = int(re.sub(r"\D", "", match[1]))
    rounding = 0.5 / digits if digits < 10 and not match[1].isdigit() else 0.0
    return Clock(0, seconds, resolution=seconds, rounding=rounding)


def _scaling(shown: dict[str, dict[str, str]], heading: Heading, values: Floats) -> Heading:
    """Some models leave the trace's position in the values. The scope's own measurements show whether this did."""
    stated = {key: _value(cell) for key, cell in shown.get(heading.name, {}).items()}
    mean, span = (float(each(values)) * 10.0**heading.exponent for each in (np.mean, np.ptp))
    position, average = stated.get("vertical pos"), stated.get("average")
    if position and (average is None or abs(mean - average) > abs(position) / 2):
        why = "its Vertical pos is not zero, and its Average does not show that the values are from ground"
        return unknown(heading.name, why)
    probe, peak_to_peak = stated.get("probe attenuation") or 1, stated.get("pk-pk")
    if probe >= 10 and peak_to_peak and 0.7 < span * probe / peak_to_peak < 1.4:
        return unknown(heading.name, "its PK-PK is larger than its values by the probe's attenuation")
    return heading


def _value(cell: str) -> float | None:
    """In SI units, of "V=825.0mV", "10.00uS" or "10X"."""
    match = _QUANTITY.fullmatch(cell)
    if not match:
        return None
    return float(f"{match[1].replace(',', '.').replace('−', '-')}e{with_unit('', match[2]).exponent}")
