"""From columns of numbers to waveforms, with a note of everything assumed on the way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.captures.clipping import Clipping, flat_extremes, replace_over_range
from harness.captures.headings import UNKNOWN
from harness.captures.layout import Channel, Clock
from harness.captures.options import ReadOptions
from harness.captures.peaks import is_peak_detect, merge_pairs, pairs
from harness.captures.timing import Axis, axis_of, stated_axis, transition_axis
from instruments.units import show
from instruments.waveform import Accuracy, Floats, Waveform

OFFSET_ERROR = 0.01  # of a channel's largest magnitude


@dataclass
class _Column:
    channel: Channel
    values: Floats
    low: float = math.nan
    high: float = math.nan
    gaps: bool = False
    clipping: Clipping | None = None
    envelope: float | None = None  # half its usual width, in peak detect

    def __post_init__(self) -> None:
        self.survey()
        if self.gaps or max(-self.low, self.high) > 1e20:
            self.clipping = replace_over_range(self.values)
            self.survey()

    def survey(self) -> None:
        self.low, self.high = float(self.values.min()), float(self.values.max())
        self.gaps = math.isnan(self.low)
        if self.gaps:
            self.low, self.high = float(np.fmin.reduce(self.values)), float(np.fmax.reduce(self.values))

    @property
    def is_binary(self) -> bool:
        if self.channel.heading.unit in ("V", "A") or self.clipping or not {self.low, self.high} <= {0, 1}:
            return False
        return not np.any((self.values > 0) & (self.values < 1))


def waveforms_on(
    clock: Clock, channels: list[Channel], table: dict[int, Floats], options: ReadOptions, notes: list[str]
) -> list[Waveform]:
    """The waveforms of channels that share a time column. Adds to `notes`."""
    ticks, values = _timed_rows(clock, [table[channel.column] for channel in channels], table)
    columns = []
    for column in map(_Column, channels, values):
        if math.isnan(column.low):
            notes.append(f"{column.channel.heading.name} holds no samples and was left out")
        else:
            columns.append(column)
    if not columns:
        return []
    all_unknown = all(column.channel.heading.unit == UNKNOWN for column in columns)
    all_logic = all(column.is_binary for column in columns) and not all_unknown
    stated = stated_axis(ticks, clock)
    if stated:
        notes.append("the times have too few digits, so the header's sample interval was used")
    elif not all_logic and is_peak_detect(ticks, [column.values for column in columns]):
        notes.append(
            "each time has a lowest and a highest value (peak detect); they were merged into one trace"
        )
        ticks = pairs(ticks)[0]
        for column in columns:
            column.values, column.envelope = merge_pairs(column.values)
            column.survey()
    axis = stated or axis_of(ticks, clock)
    if all_logic and clock.column is not None and not stated:
        axis = _logic_axis(axis, ticks, clock, columns, options, notes)
    waveforms = []
    for column in columns:
        # Among analog channels, one that stays at 0 and is not headed as logic is as likely a dead rail.
        logic = all_logic or (column.is_binary and column.channel.heading.unit == "logic")
        waveforms.append(_waveform(column, axis, logic, notes))
    return waveforms


def _timed_rows(clock: Clock, values: list[Floats], table: dict[int, Floats]) -> tuple[Floats, list[Floats]]:
    if clock.column is None:
        return np.arange(len(values[0]), dtype=np.float64), values
    ticks = table[clock.column]
    if not math.isnan(ticks.min()):
        return ticks, values
    untimed = np.isnan(ticks)
    lost = untimed & ~np.isnan(values).all(axis=0)
    if lost.any():
        raise ValueError(f"data row {np.argmax(lost) + 1} has samples but no time")
    if np.count_nonzero(~untimed) < 2:
        raise ValueError(f"column {clock.column + 1} holds fewer than two times")
    return ticks[~untimed], [column[~untimed] for column in values]


def _logic_axis(
    axis: Axis, ticks: Floats, clock: Clock, columns: list[_Column], options: ReadOptions, notes: list[str]
) -> Axis:
    # A list of transitions is evenly spaced too when it holds a square wave. Its last row is no change.
    changes = np.any([column.values[1:-1] != column.values[:-2] for column in columns], axis=0)
    if np.count_nonzero(changes) < 0.9 * len(changes):
        return (
            axis
            if axis.times is None
            else replace(axis, interval=clock.resolution or axis.interval, held=True)
        )
    stated = clock.resolution or options.sample_interval
    axis = transition_axis(ticks, clock, stated)
    if not stated:
        notes.append(
            f"a list of transitions states no sample rate; edges were taken to be good to "
            f"{show(axis.interval, 's')} (--sample-interval changes that)"
        )
    return axis


def _waveform(column: _Column, axis: Axis, logic: bool, notes: list[str]) -> Waveform:
    heading, values = column.channel.heading, column.values
    if column.gaps:
        values, axis = _without_gaps(heading.name, values, axis, notes)
    accuracy = Accuracy(timebase=Accuracy().timebase + axis.rounding)
    wave = Waveform(heading.name, values, axis.start, axis.interval, times=axis.times, held=axis.held)
    if logic:
        accuracy = replace(accuracy, gain=0.0, probe=0.0)
        return replace(wave, samples=values.astype(np.uint8), unit="logic", accuracy=accuracy)
    clipping = column.clipping or flat_extremes(values, column.low, column.high)
    if clipping:
        notes.append(f"{heading.name} was taken as clipped: {clipping.evidence}")
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    divisor = 10.0**-heading.exponent * heading.counts
    offset = OFFSET_ERROR * max(-column.low, column.high) + (column.envelope or 0.0)
    return replace(
        wave,
        samples=values / divisor if divisor != 1 else values,
        unit=UNKNOWN if heading.unit == "logic" else heading.unit or "V",
        screen=(clipping.screen[0] / divisor, clipping.screen[1] / divisor) if clipping else None,
        accuracy=replace(accuracy, offset=offset / divisor),
        peak_detect=column.envelope is not None,
    )


def _without_gaps(name: str, values: Floats, axis: Axis, notes: list[str]) -> tuple[Floats, Axis]:
    kept = np.flatnonzero(~np.isnan(values))
    if len(kept) < 2:
        raise ValueError(f"{name} has fewer than two samples")
    notes.append(f"channel {name} has no value in {len(values) - len(kept)} of {len(values)} rows")
    times = axis.start + kept * axis.interval if axis.times is None else axis.times[kept]
    even = axis.times is None and kept[-1] - kept[0] == len(kept) - 1
    return values[kept], replace(axis, start=float(times[0]), times=None if even else times)


def assumed_accuracy(waves: Sequence[Waveform]) -> str:
    """No format states one, so every capture has this note."""
    usual = Accuracy()
    errors = f"time base {max(wave.accuracy.timebase for wave in waves) * 1e6:.0f} ppm"
    if any(wave.unit != "logic" for wave in waves):
        errors = (
            f"gain {usual.gain * 100:g} %, probe {usual.probe * 100:g} %, "
            f"offset {OFFSET_ERROR * 100:g} % of each channel's largest value, {errors}"
        )
    return f"the file states no accuracy; assumed: {errors}"
