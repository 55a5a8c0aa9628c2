"""PicoScope: names over bracketed units. The names are translated and may be wrong, so the units decide."""

from harness.captures.dialects.plain import headings_over_units
from harness.captures.head import Head
from harness.captures.layout import Layout, lay_out


def layout(head: Head) -> Layout | None:
    row, units = head.last_heading()
    names = head.above(row)
    if names is None or not units or not units[0] or not all(unit[0] == "(" for unit in units if unit):
        return None
    return lay_out(head, "picoscope", row + 1, headings_over_units(head.rows[names], units))
