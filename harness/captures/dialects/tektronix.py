"""Tektronix TDS, with its settings beside the samples; MSO, MDO and DPO, with them above."""

import re
from dataclasses import replace

from harness.captures.head import Head
from harness.captures.headings import Heading, unknown, with_stated_unit, with_unit
from harness.captures.layout import Layout, lay_out, stated_number, stated_spacing

_SAMPLES_BESIDE = 3  # columns from a setting's name to the time


def side_header(head: Head) -> Layout | None:
    """The samples start on the first row of settings. Several files may have been pasted side by side."""
    # A title that is a number looks like the first row of data.
    start = next(
        (n for n in range(head.data_start, len(head.rows)) if len(head.rows[n]) > 1), head.data_start
    )
    first = head.rows[start]
    corners = [column for column, cell in enumerate(first) if cell.lower() == "record length"]
    if not corners:
        return None
    headings: list[Heading] = []
    intervals = []
    for corner in corners:
        rows = [row[corner : corner + 2] for row in head.rows[start:]]
        settings = {row[0].lower(): row[1] for row in rows if len(row) == 2}
        intervals.append(settings.get("sample interval", ""))
        headings += [Heading("")] * (corner + _SAMPLES_BESIDE - len(headings))
        headings += [
            with_unit("", settings.get("horizontal units") or "s"),
            with_stated_unit(settings.get("source") or head.path.stem, settings.get("vertical units", "")),
        ]
    if any(heading.unit == "Hz" for heading in headings):
        raise ValueError("Horizontal Units is Hz: this is a spectrum, not a waveform")
    length = stated_number("".join(first[corners[0] + 1 : corners[0] + 2]))
    return replace(
        lay_out(head, "tek-tds", start, headings, spacing=stated_spacing(intervals)), stated_rows=length
    )


def header_block(head: Head) -> Layout | None:
    row = head.find("time")
    if row is None or not (head.setting("sample interval") or head.setting("horizontal units")):
        return None
    names = head.rows[row]
    time = with_unit("", [*head.setting("horizontal units"), "s"][0])
    channels = _channels(head, names)
    headings = [channels.get(n, time if name else Heading("")) for n, name in enumerate(names)]
    spacing = stated_spacing(head.setting("sample interval"))
    zero = stated_number("".join(head.setting("zero index")[:1]))
    if spacing and zero is not None:
        spacing = replace(spacing, start=-zero * spacing.interval)
    length = stated_number("".join(head.setting("record length")[:1]))
    return replace(lay_out(head, "tek-mso", row + 1, headings, spacing=spacing), stated_rows=length)


def _channels(head: Head, names: list[str]) -> dict[int, Heading]:
    """By their column."""
    columns = [n for n, name in enumerate(names) if name.lower() not in ("", "time")]
    kinds, units = (_by_column(head, key, names, columns) for key in ("waveform type", "vertical units"))
    channels = {}
    for n in columns:
        if kinds.get(n, "").lower() == "digital":
            channels[n] = Heading(names[n], "logic")
        elif n in units or not head.setting("vertical units"):
            channels[n] = with_stated_unit(names[n], units.get(n, ""))
        else:
            channels[n] = unknown(names[n], "the row of Vertical Units does not match the columns")
    return channels


def _by_column(head: Head, key: str, names: list[str], columns: list[int]) -> dict[int, str]:
    """A setting stands once for all, or above each column, or in a block for each channel (MSO 4, 5 and 6)."""
    values, blocks = head.setting(key), [name.lower() for name in head.setting("channel")]
    named = dict(zip(blocks, values, strict=True)) if len(blocks) == len(values) else {}
    # A digital probe has one block, and eight columns such as CH2_D0.
    found = {n: named[stem] for n in columns if (stem := re.split("[_ ]", names[n].lower())[0]) in named}
    if len(values) == len(columns):
        return dict(zip(columns, values, strict=True)) | found
    if len(blocks) > 1:
        return found
    return dict.fromkeys(columns, values[0]) if len(values) == 1 else dict(enumerate(values, 1))
