"""Teledyne LeCroy: one trace a file, with its channel only in the file's name."""

import re
from dataclasses import replace

from harness.captures.head import Head
from harness.captures.headings import Heading, with_unit
from harness.captures.layout import Layout, lay_out, stated_number


def layout(head: Head) -> Layout | None:
    row = head.find("time", "ampl")
    if row is None:
        return None
    segments, _, length = [*head.setting("segments"), "", "", ""][:3]
    if (stated_number(segments) or 1) > 1:
        raise ValueError(f"{segments} segments, which are separate acquisitions; save one segment a file")
    match = re.match(r"[CFMZ]\d(?!\d)", head.path.stem, re.IGNORECASE)
    pair = [with_unit("time", "s"), Heading(match[0].upper() if match else head.path.stem)]
    found = lay_out(head, "lecroy", row + 1, pair * (len(head.rows[row]) // 2))
    trigger = " ".join(head.setting("#1")[:-1])
    return replace(found, stated_rows=stated_number(length), trigger_time=trigger or None)
