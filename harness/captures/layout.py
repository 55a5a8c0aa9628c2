"""Which columns of a capture hold what. A dialect's whole job is to fill this in."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from harness.captures.head import Head
from harness.captures.headings import UNKNOWN, Heading, with_unit
from instruments.waveform import Floats

_TIME_NAMES = ("time", "t", "timestamp", "x-axis", "zeit", "temps", "tiempo", "tempo")
_REMARK_NAMES = ("note", "notes", "remark", "remarks", "comment", "comments")
_INDEX_NAMES = ("", "x", "n", "#", "index", "sample", "samples", "sequence", "point", "row")


@dataclass(frozen=True)
class Spacing:
    """What a header says of the times in a column, in seconds."""

    interval: float
    start: float | None = None


@dataclass(frozen=True)
class Clock:
    """A row's time is `start + tick * n`, where n is its cell in `column`, or else its number."""

    column: int | None
    tick: float = 1.0
    start: float = 0.0
    resolution: float | None = None  # the sample interval, where the file or the user states one
    rounding: float = 0.0  # relative error of `tick`, where it is printed with too few digits
    spacing: Spacing | None = None


@dataclass(frozen=True)
class Channel:
    column: int
    heading: Heading
    clock: Clock


@dataclass(frozen=True)
class Layout:
    dialect: str
    first_line: int  # of the data, counted from 0
    width: int  # a row may hold no more cells than this
    channels: tuple[Channel, ...]
    assumptions: tuple[str, ...] = ()
    stated_rows: float | None = None
    trigger_time: str | None = None  # as the scope wrote it
    # A channel's heading once its values are known, where they help to tell its unit.
    scaling: Callable[[Heading, Floats], Heading] | None = None

    @property
    def clocks(self) -> list[Clock]:
        return list(dict.fromkeys(channel.clock for channel in self.channels))

    @property
    def columns(self) -> list[int]:
        times = {clock.column for clock in self.clocks if clock.column is not None}
        return sorted(times | {channel.column for channel in self.channels})


def lay_out(
    head: Head,
    dialect: str,
    first_line: int,
    headings: list[Heading],
    clock: Clock | None = None,
    spacing: Spacing | None = None,
) -> Layout:
    """Without a `clock`, the headings must show the time base, or the options give one."""
    assumptions: list[str] = []
    clocks = (
        [clock]
        if clock
        else [replace(each, spacing=spacing) for each in _clocks(head, headings, assumptions)]
    )
    channels = []
    for column, heading in enumerate(headings):
        if any(column == each.column for each in clocks):
            continue
        if heading.unit not in ("V", "A", "logic", UNKNOWN, None):
            assumptions.append(
                f"{heading.name!r} is in {heading.unit}, not volts or amperes, and was left out"
            )
        elif heading.name and (heading.name.lower() in _REMARK_NAMES or head.is_text(column)):
            assumptions.append(f"{heading.name!r} holds text and was left out")
        elif heading.name or heading.unit:
            # Where exports are pasted side by side, each has its own time column on its left.
            own = [each for each in clocks if (each.column or 0) < column] or clocks[:1]
            channels.append(Channel(column, heading, own[-1]))
    if not channels:
        raise ValueError(f"line {max(first_line, 1)}: no column holds volts, amperes or logic levels")
    return Layout(dialect, first_line, len(headings), _named_apart(channels), tuple(assumptions))


def is_time(heading: Heading) -> bool:
    return heading.unit == "s" or (heading.unit is None and heading.name.lower() in _TIME_NAMES)


def _clocks(head: Head, headings: list[Heading], assumptions: list[str]) -> list[Clock]:
    options = head.options
    columns = [n for n, each in enumerate(headings) if is_time(each)]
    first = headings[0] if headings else Heading("")
    word = re.split(r"[\W_]", first.name.lower())[0]
    if not columns and (first.unit == "Hz" or (not first.unit and word in ("frequency", "freq"))):
        raise ValueError("the first column is a frequency: this is a spectrum or a sweep, not a waveform")
    if not columns and options.time_unit and headings and first.unit in (None, UNKNOWN):
        columns = [0]
    if not columns and first.unit == UNKNOWN and word in _TIME_NAMES and options.sample_interval is None:
        raise ValueError(f"no time base: the first column is not in s, ms, us, ns or ps: {first.why}")
    if not columns:
        if options.sample_interval is None:
            raise ValueError(
                "no time base: no column is headed as a time. Give --sample-interval (such as 1us) if rows "
                "are evenly spaced samples, or --time-unit (such as s) if the first column is the time"
            )
        indexed = headings and first.name.lower() in _INDEX_NAMES and first.unit in (None, UNKNOWN)
        return [Clock(0 if indexed else None, options.sample_interval, resolution=options.sample_interval)]
    unstated = with_unit("", options.time_unit or "s")
    if not options.time_unit and any(headings[n].unit is None for n in columns):
        assumptions.append("the time column has no unit and was read as seconds (--time-unit changes that)")
    exponents = [(headings[n] if headings[n].unit == "s" else unstated).exponent for n in columns]
    return [Clock(n, 10.0**exponent) for n, exponent in zip(columns, exponents, strict=True)]


def _named_apart(channels: list[Channel]) -> tuple[Channel, ...]:
    """Names that are safe to print, and of which none can be taken for another."""
    names = ["".join(filter(str.isprintable, channel.heading.name)) for channel in channels]
    counts = Counter(name.lower() for name in names)
    named = []
    for name, channel in zip(names, channels, strict=True):
        if not name or counts[name.lower()] > 1:
            name = f"{name} column {channel.column + 1}".strip()
        named.append(replace(channel, heading=replace(channel.heading, name=name)))
    return tuple(named)


def stated_number(cell: str) -> float | None:
    """A header's value, which may follow a label as in "Analog:1000" or "t0 = -1e-3"."""
    try:
        return float(cell.replace("=", ":").rpartition(":")[2].replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def positive(cell: str) -> float | None:
    """A header's value, if it can be a scale or an interval."""
    value = stated_number(cell)
    return value if value and 1e-18 < value < 1e12 else None


def stated_spacing(intervals: list[str]) -> Spacing | None:
    """From the sample interval of each channel, if they all have the same."""
    interval, *others = set(map(positive, intervals)) or [None]
    return Spacing(interval) if interval and not others else None
