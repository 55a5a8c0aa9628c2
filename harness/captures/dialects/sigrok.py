"""sigrok: the names and the sample rate are in `;` comments, and the headings only give types."""

import re

from harness.captures.cells import COMMENT
from harness.captures.head import Head
from harness.captures.headings import Heading, with_stated_unit, with_unit
from harness.captures.layout import Clock, Layout, lay_out

_CHANNELS = re.compile(r"channels \(\d+/\d+\):(.*)", re.IGNORECASE)
_RATE = re.compile(r"samplerate: *(\d{1,12}(?:[.,]\d+)?) *([kmg]?)hz", re.IGNORECASE)


def layout(head: Head) -> Layout | None:
    comments = "\n".join(head.lines[: head.data_start])
    listed = _CHANNELS.search(comments)
    if not listed:
        return None
    names = [name for part in re.split(r"[,;\t|]", listed[1]) if (name := part.strip(' "'))]
    first_line, (row, labels) = head.data_start, head.last_heading()
    if COMMENT.match(head.lines[row]):
        labels = []
    if len(names) > 2 and head.rows[first_line] == names:  # label=channel, and the channels are numbers
        first_line += 1
    width = len(labels or head.rows[head.data_start])
    timed = width == len(names) + 1
    if not timed and width != len(names):
        raise ValueError(
            f"line {first_line + 1}: {width} columns, but the comment names {len(names)} channels"
        )
    types = labels[timed:] or [""] * len(names)
    headings = [Heading("time")] * timed + [
        Heading(name) if kind == name else with_stated_unit(name, kind)
        for name, kind in zip(names, types, strict=True)
    ]
    if timed and labels:
        headings[0] = with_unit("time", labels[0])
    match = _RATE.search(comments)
    rate = float(match[1].replace(",", ".")) * 1000 ** " kmg".index(match[2].lower() or " ") if match else 0
    return lay_out(head, "sigrok", first_line, headings, _clock(rate, timed) if rate >= 1 else None)


def _clock(rate: float, timed: bool) -> Clock:
    if not timed:
        return Clock(None, 1 / rate, resolution=1 / rate)
    # The time column starts at one step and adds it up, cut to a whole number in the first of s, ms, µs...
    # in which it is at least 1: 83 for 12 MHz. It is still needed, for `dedup` leaves rows out.
    per_second = 1
    while per_second < rate:
        per_second *= 1000
    return Clock(0, 1 / (rate * (per_second // rate)), start=-1 / rate, resolution=1 / rate)
