"""Keysight and Agilent InfiniiVision: `x-axis,1,2` over `second,Volt,Volt`."""

from harness.captures.dialects.plain import headings_over_units
from harness.captures.head import Head
from harness.captures.layout import Layout, lay_out


def layout(head: Head) -> Layout | None:
    names, units = head.find("x-axis"), head.find("second")
    if names is None or units is None:
        return None
    return lay_out(head, "keysight", units + 1, headings_over_units(head.rows[names], head.rows[units]))
