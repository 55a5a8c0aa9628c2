"""Readings of the panel's named signals from one record."""

from dataclasses import replace

import numpy as np

from harness.analysis.amplitude import peak, peak_to_peak
from harness.analysis.events import Event
from harness.analysis.levels import find_levels, level_reading
from harness.analysis.record import Record
from harness.errors import NotCovered
from harness.reading import Reading, Trace
from instruments.units import show

_AFTER_THE_RISE = 0.1  # seconds in which the panel's converters start, and current still counts as inrush
_BESIDE_AN_EDGE = 0.008  # seconds
_EDGES_LOOKED_AT = 8


def high_level(record: Record, signal: str) -> Reading:
    wave, levels = record.waves[signal], record.levels(signal)
    if wave.unit == "logic":
        raise NotCovered(f"{signal} is a logic channel, which holds no voltages")
    return level_reading(wave, levels, levels.high)


def low_level(record: Record, signal: str) -> Reading:
    """The highest of the lows. The usual one may be 0 V from a dead source, and not what it drives when on."""
    high_level(record, signal)
    if not record.swings(signal):  # or a probe on nothing would show a perfect low
        return Reading(None, unit="V", doubt=f"{signal} never changes level, so its low level is unknown")
    wave, levels = record.waves[signal], record.levels(signal)
    times = record.pulses(signal).times
    lows = [levels.low]
    for time in times[:: max(len(times) // _EDGES_LOOKED_AT, 1)]:
        near = wave.between(time - _BESIDE_AN_EDGE, time + _BESIDE_AN_EDGE)
        if len(near) >= 40 and (found := find_levels(near)).swing > levels.swing / 2:
            lows += [found.low] * (found.low.value - found.low.error > levels.low.value + levels.low.error)
    return level_reading(wave, levels, max(lows, key=lambda low: low.value))


def before_vdd(record: Record, signal: str) -> Reading:
    """The high level of a pin in the part of a power-up that comes before VDD."""
    wave, rises = record.waves[signal], record.edges(Event("vdd", "rise", 0.1))
    if not rises:
        return Reading(None, unit="V", doubt="VDD never rose from off in the record")
    return high_level(Record({signal: wave.between(wave.start, rises[0].time)}), signal)


def ripple(record: Record, signal: str) -> Reading:
    reading = peak_to_peak(record.waves[signal], record.levels(signal))
    dead = record.levels(signal).high.value < 1
    return replace(reading, doubt=f"there is no voltage on the {signal} probe") if dead else reading


def frequency(record: Record, signal: str) -> Reading:
    reading = record.pulses(signal).frequency() if record.swings(signal) else None
    if reading is None:
        figure = Trace((record.waves[signal],))
        return Reading(None, unit="Hz", fault=f"no train of pulses came on {signal}", figure=figure)
    return replace(reading, doubt=reading.doubt or record.doubt(signal))


def duty(record: Record, signal: str) -> Reading:
    wave, levels = record.waves[signal], record.levels(signal)
    if not record.swings(signal):
        high = levels.high.value > (0.5 if wave.unit == "logic" else 1.2)
        note = f"{signal} stays {'high' if high else 'low'}"
        return Reading(
            float(high), 0.0, "ratio", doubt=record.doubt(signal), note=note, figure=Trace((wave,))
        )
    reading = record.pulses(signal).duty() or Reading(
        None, unit="ratio", doubt=f"{signal} has no whole period"
    )
    return replace(reading, doubt=reading.doubt or record.doubt(signal))


def startup_duty(record: Record, hold: float) -> list[Reading]:
    """The lowest duty from the first pulse until `hold` after each enable."""
    enables, pulses = record.edges(Event("enable", "rise")), record.pulses("pwm")
    figure = Trace((record.waves["pwm"], record.waves["enable"]))
    if doubt := record.doubt("pwm") or record.doubt("enable"):
        return [Reading(None, unit="ratio", doubt=doubt, figure=figure)]
    firsts = record.edges(Event("pwm", "first"))
    if not (enables and firsts):
        return [Reading(None, unit="ratio", fault="the backlight was never started", figure=figure)]
    readings = []
    for enable in enables:
        first, end = min(firsts, key=lambda edge: abs(edge.time - enable.time)).time, enable.time + hold
        begins = pulses.starts + 2 * pulses.blur
        inside = (begins >= first) & (begins < end)
        shares = pulses.widths[inside] / pulses.periods[inside]
        uncertainty = 2 * pulses.blur / float(np.median(pulses.periods[inside])) if len(shares) else 0.0
        shown = replace(
            figure,
            window=(first - hold / 2, end + hold),
            cursors=((first, "pwm first"), (end, "end of hold")),
        )
        # Where PWM starts at full duty there is no whole period to measure.
        short = None if end < record.waves["pwm"].end else "the record ends before the start-up does"
        readings.append(
            Reading(float(shares.min(initial=1.0)), uncertainty, "ratio", doubt=short, figure=shown)
        )
    return readings


def inrush(record: Record) -> list[Reading]:
    """The peak at each rise of VDD, with the rise time that drew it."""
    starts, ends = (record.edges(Event("vdd", "rise", share)) for share in (0.1, 0.9))
    readings = []
    for end in ends:
        start = max((edge.time for edge in starts if edge.time <= end.time), default=None)
        if start is None:
            continue
        rise = end.time - start
        wave = record.waves["idd"].between(start - rise, end.time + _AFTER_THE_RISE)
        reading = peak(wave, find_levels(wave))
        value, doubt = reading.value or 0.0, reading.doubt or record.doubt("vdd") or record.doubt("idd")
        if wave.unit != "A":
            raise NotCovered("the idd channel is not in amperes")
        if value <= 2 * reading.uncertainty:
            doubt = "the idd probe shows no current: is it clamped on, and the right way round?"
        elif np.count_nonzero(wave.values() > 0.8 * value) < 3:
            doubt = doubt or "the peak is too narrow for this sample rate"
        assert isinstance(reading.figure, Trace)
        figure = replace(
            reading.figure,
            waveforms=(record.waves["vdd"], wave),
            window=(start - 2 * rise, end.time + 4 * rise),
        )
        note = f"measured at a VDD rise time of {show(float(f'{rise:.3g}'), 's')}"
        readings.append(replace(reading, doubt=doubt, note=note, figure=figure))
    return readings
