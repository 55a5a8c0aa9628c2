"""Readings of a steady signal."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import level_reading
from harness.analysis.steady.amplitude import peak_to_peak
from harness.analysis.whole.held import while_low
from harness.errors import NotCovered
from harness.reading import Reading, Trace


def high_level(capture: Capture, signal: str) -> Reading:
    wave, levels = capture.waves[signal], capture.levels(signal)
    if wave.unit == "logic":
        raise NotCovered(f"{signal} is a logic channel, which holds no voltages")
    return level_reading(wave, levels, levels.high)


def low_level(capture: Capture, signal: str) -> Reading:
    high_level(capture, signal)
    if not capture.swings(signal):  # or a probe on nothing would show a perfect low
        return Reading(None, unit="V", doubt=f"{signal} never changes level, so its low level is unknown")
    return max(while_low(capture, signal), key=lambda reading: reading.value or 0.0)


def ripple(capture: Capture, signal: str) -> Reading:
    reading = peak_to_peak(capture.waves[signal], capture.levels(signal))
    dead = capture.levels(signal).high.value < 1
    return replace(reading, doubt=f"there is no voltage on the {signal} probe") if dead else reading


def frequency(capture: Capture, signal: str) -> Reading:
    reading = capture.pulses(signal).frequency() if capture.swings(signal) else None
    if reading is None:
        figure = Trace((capture.waves[signal],))
        return Reading(None, unit="Hz", fault=f"no train of pulses came on {signal}", figure=figure)
    return replace(reading, doubt=reading.doubt or capture.doubt(signal))


def duty(capture: Capture, signal: str) -> Reading:
    wave = capture.waves[signal]
    if not capture.swings(signal):
        high = capture.phases(signal).starts_on
        note = f"{signal} stays {'high' if high else 'low'}"
        return Reading(
            float(high), 0.0, "ratio", doubt=capture.doubt(signal), note=note, figure=Trace((wave,))
        )
    reading = capture.pulses(signal).duty() or Reading(
        None, unit="ratio", doubt=f"{signal} has no whole period"
    )
    return replace(reading, doubt=reading.doubt or capture.doubt(signal))
