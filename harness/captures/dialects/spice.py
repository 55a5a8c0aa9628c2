"""LTspice's export as text, and ngspice's `wrdata` with `wr_vecnames`. A trace's name gives its unit."""

from harness.captures.head import Head
from harness.captures.headings import parse_heading, trace_heading, with_unit
from harness.captures.layout import Layout, lay_out


def layout(head: Head) -> Layout | None:
    if head.mentions("step information:"):
        raise ValueError("this is a stepped simulation, whose runs are separate captures; export one step")
    row, cells = head.last_heading()
    traces = [trace_heading(cell) for cell in cells]
    if not any(traces):
        return None
    if "sweep" in cells[0].lower():
        raise ValueError(f"the first column is {cells[0][:40]!r}: this is a sweep, not a transient analysis")
    if cells[0].lower() != "time":
        return None
    headings = [
        trace or (with_unit(cell, "s") if cell.lower() == "time" else parse_heading(cell))
        for cell, trace in zip(cells, traces, strict=True)
    ]
    return lay_out(head, "spice", row + 1, headings)
