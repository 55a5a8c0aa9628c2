"""Keysight and Agilent InfiniiVision: `x-axis,1,2` over `second,Volt,Volt`."""

import re

from harness.captures.dialects.plain import headings_over_units
from harness.captures.head import Head
from harness.captures.headings import unknown
from harness.captures.layout import Layout, lay_out

_POD = re.compile(r"D\d+-D?\d+", re.IGNORECASE)


def layout(head: Head) -> Layout | None:
    names, units = head.find("x-axis"), head.find("second")
    if names is None or units is None:
        return None
    headings = [
        unknown(each.name, "it holds several logic lines as one number")
        if _POD.fullmatch(each.name)
        else each
        for each in headings_over_units(head.rows[names], head.rows[units])
    ]
    return lay_out(head, "keysight", units + 1, headings)
