"""Siglent SDS and Teledyne T3DSO: optional settings, `Source,CH1`, then `Second,Volt` or `Second,Value`."""

from dataclasses import replace

from harness.captures.head import Head
from harness.captures.headings import with_unit
from harness.captures.layout import Layout, lay_out, stated_number


def layout(head: Head) -> Layout | None:
    source, row = head.find("source"), head.find("second")
    if source is None or row is None:
        return None
    names = head.rows[source][1:]
    stated = " ".join(head.setting("vertical units")).lower().replace(": ", ":").split()
    # Some models label each unit with its channel ("CH1:V"), and others only list them.
    units = dict(zip(map(str.lower, names), stated, strict=False))
    units |= dict(cell.split(":", 1) for cell in stated if ":" in cell)
    headings = [with_unit("time", "s")]
    for name, unit in zip(names, head.rows[row][1:] + [""] * len(names), strict=False):
        heading = with_unit(name, units.get(name.lower(), ""))
        headings.append(heading if heading.unit else with_unit(name, unit))
    length = stated_number("".join(head.setting("record length")[:1]))
    return replace(lay_out(head, "siglent", row + 1, headings), stated_rows=length)
