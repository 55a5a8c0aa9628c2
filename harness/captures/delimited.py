"""A capture that was saved as rows of text."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from harness.captures.channels import assumed_accuracy, waveforms_on
from harness.captures.dialects import recognise
from harness.captures.file import SIMULATED, CaptureFile
from harness.captures.head import read_head
from harness.captures.headings import UNKNOWN
from harness.captures.layout import Layout
from harness.captures.options import ReadOptions
from harness.captures.progress import progress
from harness.captures.scaling import scaled
from harness.captures.table import read_table
from harness.captures.text import blocks
from instruments.waveform import Waveform


def read_delimited(path: Path, options: ReadOptions) -> CaptureFile:
    with closing(blocks(path)) as text, progress(f"Reading {path.name[:60]!a}") as advance:
        first = next(text, ("", 1.0))
        head = read_head(path, first[0], options)
        layout = recognise(head)
        table, remarks = read_table(head, layout, _reporting(chain([first], text), advance))
    layout = scaled(layout, table, options)
    notes = [*layout.assumptions, *remarks]
    waveforms: list[Waveform] = []
    for clock in layout.clocks:
        channels = [channel for channel in layout.channels if channel.clock == clock]
        waveforms += waveforms_on(clock, channels, table, options, notes)
    if not waveforms:
        raise ValueError("no channel holds any samples")
    dialect = layout.dialect
    if dialect == "saleae":  # its two exports have the same header
        dialect += "-digital" if all(wave.unit == "logic" for wave in waveforms) else "-analog"
    assumptions = (*_unstated(layout, waveforms), *dict.fromkeys(notes))
    simulated = head.mentions(f"time {SIMULATED}")
    return CaptureFile(path, dialect, tuple(waveforms), assumptions, layout.trigger_time, simulated=simulated)


def _reporting(
    text: Iterable[tuple[str, float]], advance: Callable[[float], None]
) -> Iterator[tuple[str, float]]:
    for block, fraction in text:
        advance(fraction)
        yield block, fraction


def _unstated(layout: Layout, waveforms: list[Waveform]) -> Iterator[str]:
    yield assumed_accuracy(waveforms)
    unitless = {channel.heading.name for channel in layout.channels if channel.heading.unit is None}
    if names := [wave.name for wave in waveforms if wave.name in unitless and wave.unit == "V"]:
        yield f"the file states no unit for {', '.join(names)}; assumed: volts"
    reasons = {channel.heading.name: channel.heading.why for channel in layout.channels}
    for wave in waveforms:
        if wave.unit == UNKNOWN:
            yield (
                f"the unit of measure of {wave.name} is unknown: {reasons[wave.name] or 'it is not all 0 and 1'}. "
                "Its values are the file's own numbers, and are not judged until --value-unit says what they are"
            )
