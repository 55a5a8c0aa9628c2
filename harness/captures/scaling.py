"""What a channel's numbers stand for, where its heading alone does not settle that."""

from dataclasses import replace

import numpy as np

from harness.captures.headings import UNKNOWN, Heading, unknown
from harness.captures.layout import Layout
from harness.captures.options import ReadOptions
from instruments.units import show
from instruments.waveform import Floats


def scaled(layout: Layout, table: dict[int, Floats], options: ReadOptions) -> Layout:
    given = {each.channel and each.channel.casefold(): each for each in options.value_units}
    if None in given and all(_is_binary(_sound(table[channel.column])) for channel in layout.channels):
        del given[None]  # this is a logic analyser's file, and the option is meant for another
    channels, notes = [], []
    for channel in layout.channels:
        heading = _by_values(channel.heading, table[channel.column], layout)
        unit = given.get(heading.name.casefold()) or given.get(None)
        stated = heading.unit in ("V", "A") or channel.heading.unit == "logic"
        if unit and not stated and (unit.channel or heading.unit != "logic"):
            heading = Heading(heading.name, unit.unit, counts=1 / unit.size)
            notes.append(f"in {heading.name}, 1 was read as {show(unit.size, unit.unit)}, by --value-unit")
        channels.append(replace(channel, heading=heading))
    return replace(layout, channels=tuple(channels), assumptions=(*layout.assumptions, *notes))


def _by_values(heading: Heading, column: Floats, layout: Layout) -> Heading:
    values = _sound(column)
    if not len(values):
        return heading
    if heading.unit == "logic" and not _is_binary(values):
        return unknown(heading.name, "it is headed as logic, but is not all 0 and 1")
    if layout.scaling:
        heading = layout.scaling(heading, values)
    if heading.unit in (None, UNKNOWN) and _is_binary(values) and values.min() < values.max():
        return Heading(heading.name, "logic")
    return heading


def _sound(column: Floats) -> Floats:
    """Its values that are neither missing nor over range."""
    return column if -1e20 < column.min() <= column.max() < 1e20 else column[np.abs(column) < 1e20]


def _is_binary(values: Floats) -> bool:
    return bool(np.all((values == 0) | (values == 1)))
