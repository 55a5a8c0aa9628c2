"""Rohde & Schwarz RTB: `in s,C1 in V`. The RTP writes no headings, and is read as a plain table."""

from harness.captures.head import Head
from harness.captures.headings import parse_heading
from harness.captures.layout import Layout, lay_out


def layout(head: Head) -> Layout | None:
    row = head.find("in s")
    if row is None:
        return None
    return lay_out(head, "rohde-schwarz", row + 1, [parse_heading(cell) for cell in head.rows[row]])
