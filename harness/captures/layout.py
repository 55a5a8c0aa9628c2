"""Which columns of a capture hold what. A dialect's whole job is to fill this in."""

from collections import Counter
from dataclasses import dataclass, replace

from harness.captures.head import Head
from harness.captures.headings import Heading, with_unit

_TIME_NAMES = ("time", "t", "timestamp", "x-axis", "zeit", "temps", "tiempo", "tempo")
_REMARK_NAMES = ("note", "notes", "remark", "remarks", "comment", "comments")
_INDEX_NAMES = ("", "x", "n", "#", "index", "sample", "samples", "sequence", "point", "row")


@dataclass(frozen=True)
class Clock:
    """A row's time is `start + tick * n`, where n is its cell in `column`, or else its number."""

    column: int | None
    tick: float = 1.0
    start: float = 0.0
    resolution: float | None = None  # the sample interval, where the file or the user states one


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

    @property
    def clocks(self) -> list[Clock]:
        return list(dict.fromkeys(channel.clock for channel in self.channels))

    @property
    def columns(self) -> list[int]:
        times = {clock.column for clock in self.clocks if clock.column is not None}
        return sorted(times | {channel.column for channel in self.channels})


def lay_out(
    head: Head, dialect: str, first_line: int, headings: list[Heading], clock: Clock | None = None
) -> Layout:
    """Without a `clock`, the headings must show the time base, or the options give one."""
    assumptions: list[str] = []
    clocks = [clock] if clock else _clocks(head, headings, assumptions)
    channels = []
    for column, heading in enumerate(headings):
        if any(column == each.column for each in clocks):
            continue
        if heading.unit not in ("V", "A", None):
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


def _clocks(head: Head, headings: list[Heading], assumptions: list[str]) -> list[Clock]:
    options = head.options
    columns = [n for n, each in enumerate(headings) if each.unit == "s" or each.name.lower() in _TIME_NAMES]
    columns = [n for n in columns if headings[n].unit in ("s", None)]
    if not columns and headings and headings[0].unit == "Hz":
        raise ValueError("the first column is a frequency: this is a spectrum or a sweep, not a waveform")
    if not columns and options.time_unit and headings and headings[0].unit is None:
        columns = [0]
    if not columns:
        if options.sample_interval is None:
            raise ValueError(
                "no time base: no column is headed as a time. Give --sample-interval (such as 1us) if rows "
                "are evenly spaced samples, or --time-unit (such as s) if the first column is the time"
            )
        indexed = headings and headings[0].name.lower() in _INDEX_NAMES and headings[0].unit is None
        return [Clock(0 if indexed else None, options.sample_interval, resolution=options.sample_interval)]
    unstated = with_unit("", options.time_unit or "s")
    if not options.time_unit and any(headings[n].unit is None for n in columns):
        assumptions.append("the time column has no unit and was read as seconds (--time-unit changes that)")
    exponents = [(headings[n] if headings[n].unit else unstated).exponent for n in columns]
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
