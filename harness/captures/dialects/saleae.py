"""Saleae Logic 2: `Time [s]` and the user's own names. Only the values tell digital from analog."""

from harness.captures.head import Head
from harness.captures.headings import UNKNOWN, Heading, parse_heading
from harness.captures.layout import Layout, lay_out


def layout(head: Head) -> Layout | None:
    row = head.find("time [s]")
    if row is None:
        return None
    headings = [parse_heading(cell) for cell in head.rows[row]]
    # A name may end in any remark, such as "SDA (blue)".
    headings = [Heading(each.name) if each.unit == UNKNOWN else each for each in headings]
    if any(heading.unit for heading in headings[1:]):
        return None  # Logic states no units, so this is someone's own table
    return lay_out(head, "saleae", row + 1, headings)
