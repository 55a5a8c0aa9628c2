"""GW Instek GDS and MDO: settings down to `Waveform Data`, with two columns for each channel.

In Detail mode they hold a time and a value. In Fast mode, which is all that older models have, the first holds
a converter's code, counted from the channel's ground.
"""

from dataclasses import replace

import numpy as np

from harness.captures.head import Head
from harness.captures.headings import UNKNOWN, Heading, unknown, with_stated_unit
from harness.captures.layout import Clock, Layout, lay_out, positive, stated_number, stated_spacing
from instruments.waveform import Floats

_CODES_A_DIVISION = 25


def layout(head: Head) -> Layout | None:
    row = head.find("waveform data")
    if row is None:
        return None
    count = sum(cell.lower() == "waveform data" for cell in head.rows[row])

    def each(key: str) -> list[str]:
        return (head.setting(key) + [""] * count)[:count]

    names = [name or f"CH{n + 1}" for n, name in enumerate(each("source"))]
    channels = list(map(with_stated_unit, names, each("vertical units")))
    time = with_stated_unit("", each("horizontal units")[0] or "s")
    if time.unit != "s":
        raise ValueError("Horizontal Units is no time: this is a spectrum or an XY plot, not a waveform")
    spacing, first = stated_spacing(each("sampling period")), head.rows[head.data_start]
    if any(first[1::2]) and each("mode")[0].lower() != "fast":
        headings = [heading for channel in channels for heading in (time, channel)]
        found = lay_out(head, "gw-instek", row + 1, headings, spacing=spacing)
    else:
        coded = map(_coded, channels, each("vertical scale"), each("data bit"))
        headings = [heading for channel in coded for heading in (channel, Heading(""))]
        clock = Clock(None, spacing.interval, resolution=spacing.interval) if spacing else None
        found = replace(lay_out(head, "gw-instek", row + 1, headings, clock), scaling=_whole)
    return replace(found, stated_rows=stated_number(each("memory length")[0]))


def _coded(heading: Heading, scale: str, bits: str) -> Heading:
    division = positive(scale)
    if not division or not heading.unit:
        return unknown(heading.name, "it holds a converter's codes, with no Vertical Scale or Vertical Units")
    if bits not in ("", "8"):
        return unknown(heading.name, "it holds codes of more than 8 bits; save it in Detail mode")
    return heading if heading.unit == UNKNOWN else replace(heading, counts=_CODES_A_DIVISION / division)


def _whole(heading: Heading, values: Floats) -> Heading:
    whole = np.array_equal(values, np.rint(values)) and np.ptp(values) < 256
    if whole or heading.unit == UNKNOWN:
        return heading
    return unknown(
        heading.name, "its numbers are not the codes of an 8-bit converter; save it in Detail mode"
    )
