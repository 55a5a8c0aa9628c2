"""Yokogawa DLM and DL: a row for each setting, with a cell for each trace. The time column may be empty."""

from dataclasses import replace
from itertools import zip_longest

from harness.captures.head import Head
from harness.captures.headings import Heading, with_stated_unit
from harness.captures.layout import Clock, Layout, lay_out, stated_number, stated_spacing


def layout(head: Head) -> Layout | None:
    names, periods = head.setting("tracename"), head.setting("hresolution")
    if not (names and periods):
        return None
    if any((stated_number(blocks) or 1) > 1 for blocks in head.setting("blocknumber")):
        raise ValueError("BlockNumber is over 1, and blocks are separate acquisitions; save one a file")
    times = {with_stated_unit("time", unit or "s") for unit in head.setting("hunit") or ["s"]}
    if {time.unit for time in times} != {"s"}:
        raise ValueError("HUnit is no time on every trace: this holds a spectrum; save the waveforms alone")
    offsets, spacing = head.setting("hoffset"), stated_spacing(periods)
    if len(set(map(stated_number, periods))) > 1 or len(set(map(stated_number, offsets))) > 1:
        raise ValueError("the traces differ in HResolution or HOffset; save each in a file of its own")
    spacing = spacing and replace(spacing, start=stated_number("".join(offsets[:1])))
    units = head.setting("vunit")[: len(names)]
    headings = [with_stated_unit(name, unit) for name, unit in zip_longest(names, units, fillvalue="")]
    first, clock = head.rows[head.data_start], None
    if first[0] and len(first) > len(names):
        headings.insert(0, times.pop())
    else:
        headings = [Heading("")] * (not first[0]) + headings
        clock = Clock(None, spacing.interval, spacing.start or 0.0, spacing.interval) if spacing else None
    return replace(
        lay_out(head, "yokogawa", head.data_start, headings, clock, spacing),
        stated_rows=stated_number("".join(head.setting("blocksize")[:1])),
        trigger_time=" ".join(head.setting("date")[:1] + head.setting("time")[:1]) or None,
    )
