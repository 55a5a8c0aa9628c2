"""Readings of a steady signal."""

from dataclasses import replace

from harness.analysis.amplitude import peak_to_peak
from harness.analysis.held import while_low
from harness.analysis.levels import level_reading
from harness.analysis.record import Record
from harness.errors import NotCovered
from harness.reading import Reading, Trace


def high_level(record: Record, signal: str) -> Reading:
    wave, levels = record.waves[signal], record.levels(signal)
    if wave.unit == "logic":
        raise NotCovered(f"{signal} is a logic channel, which holds no voltages")
    return level_reading(wave, levels, levels.high)


def low_level(record: Record, signal: str) -> Reading:
    high_level(record, signal)
    if not record.swings(signal):  # or a probe on nothing would show a perfect low
        return Reading(None, unit="V", doubt=f"{signal} never changes level, so its low level is unknown")
    return max(while_low(record, signal), key=lambda reading: reading.value or 0.0)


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
    wave = record.waves[signal]
    if not record.swings(signal):
        high = record.phases(signal).starts_on
        note = f"{signal} stays {'high' if high else 'low'}"
        return Reading(
            float(high), 0.0, "ratio", doubt=record.doubt(signal), note=note, figure=Trace((wave,))
        )
    reading = record.pulses(signal).duty() or Reading(
        None, unit="ratio", doubt=f"{signal} has no whole period"
    )
    return replace(reading, doubt=reading.doubt or record.doubt(signal))
