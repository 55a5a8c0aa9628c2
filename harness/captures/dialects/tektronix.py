"""Tektronix TDS, with its settings beside the samples; MSO, MDO and DPO, with them above."""

from dataclasses import replace

from harness.captures.head import Head
from harness.captures.headings import Heading, with_unit
from harness.captures.layout import Layout, lay_out, stated_number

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
    for corner in corners:
        rows = [row[corner : corner + 2] for row in head.rows[start:]]
        settings = {row[0].lower(): row[1] for row in rows if len(row) == 2}
        headings += [Heading("")] * (corner + _SAMPLES_BESIDE - len(headings))
        headings += [
            with_unit("", settings.get("horizontal units") or "s"),
            with_unit(settings.get("source") or head.path.stem, settings.get("vertical units", "")),
        ]
    if any(heading.unit == "Hz" for heading in headings):
        raise ValueError("Horizontal Units is Hz: this is a spectrum, not a waveform")
    length = stated_number("".join(first[corners[0] + 1 : corners[0] + 2]))
    return replace(lay_out(head, "tek-tds", start, headings), stated_rows=length)


def header_block(head: Head) -> Layout | None:
    row = head.find("time")
    if row is None or not (head.setting("sample interval") or head.setting("horizontal units")):
        return None
    names = head.rows[row]
    units = ["", *head.setting("vertical units")]
    if len(units) == 2:  # one unit for all
        units += units[1:] * len(names)
    if [kind.lower() for kind in head.setting("waveform type")] == ["digital"]:
        units = []
    time = with_unit("", [*head.setting("horizontal units"), "s"][0])
    headings = [
        time if name.lower() == "time" else with_unit(name, unit)
        for name, unit in zip(names, units + [""] * len(names), strict=False)
    ]
    length = stated_number("".join(head.setting("record length")[:1]))
    return replace(lay_out(head, "tek-mso", row + 1, headings), stated_rows=length)
