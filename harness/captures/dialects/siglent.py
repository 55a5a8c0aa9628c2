"""Siglent SDS and Teledyne T3DSO: `Source,CH1` over `Second,Volt` or `Second,Value`.

The settings stand above those two rows, or to their left on the SDS1000, or are left out.
"""

from dataclasses import replace
from itertools import takewhile

from harness.captures.head import Head
from harness.captures.headings import Heading, with_stated_unit, with_unit
from harness.captures.layout import Layout, lay_out, stated_number, stated_spacing


def layout(head: Head) -> Layout | None:
    for source, cells in enumerate(head.rows[: head.data_start]):
        row = next((n for n in range(source + 1, len(head.rows)) if head.rows[n]), source)
        corners = [
            column
            for column, pair in enumerate(zip(cells, head.rows[row], strict=False))
            if [cell.lower() for cell in pair] == ["source", "second"]
        ]
        if corners:
            return _layout(head, source, row, corners)
    return None


def _layout(head: Head, source: int, row: int, corners: list[int]) -> Layout:
    """Several files may have been pasted side by side."""
    headings: list[Heading] = []
    for corner in corners:
        left = [cells[len(headings) : corner] for cells in head.rows] if corners[0] else head.rows[:source]
        left = [list(filter(None, cells)) for cells in left]
        settings = {cells[0].lower().rstrip("s"): cells[1:] for cells in left if cells}
        names = list(
            takewhile(lambda name: name.lower() not in ("", "source"), head.rows[source][corner + 1 :])
        )
        stated = " ".join(settings.get("vertical unit", [])).lower().replace(": ", ":").split()
        # Some models label each unit with its channel ("CH1:V"), and others only list them.
        units = {name.lower(): unit for name, unit in zip(names, stated, strict=False) if ":" not in unit}
        units |= dict(cell.split(":", 1) for cell in stated if ":" in cell)
        headings += [Heading("")] * (corner - len(headings)) + [with_unit("time", "s")]
        for name, unit in zip(names, head.rows[row][corner + 1 :] + [""] * len(names), strict=False):
            headings.append(with_stated_unit(name, units.get(name.lower()) or unit))
    intervals = " ".join(settings.get("sample interval", [])).replace(": ", ":").split()
    found = lay_out(head, "siglent", row + 1, headings, spacing=stated_spacing(intervals))
    return replace(found, stated_rows=stated_number("".join(settings.get("record length", [])[:1])))
