"""The levels that rails and logic lines hold, through every phase of a record."""

from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import ANSWERS, RAILS
from harness.analysis.shape.extremes import everywhere, extremes
from harness.analysis.shape.glitches import PICK_UP
from harness.analysis.shape.levels import clipping, level_reading
from harness.errors import NotCovered, Unseen
from harness.reading import Reading, Trace
from instruments.units import show
from instruments.waveform import Floats, Waveform

_RIPPLE = 100e-6  # seconds. A briefer move is ripple on a rail, and crosstalk on the panel's own output
_EDGE = 0.01  # seconds that a rail may take between off and the threshold of a logic channel
_OVERSHOOT = 1e-3  # seconds
_SPIKE = 1e-6  # seconds. A briefer one is picked up by the probe's ground lead


def operating_range(capture: Capture, rail: str, may_ring: bool) -> list[Reading]:
    """The lowest and the highest from settling until the switch-off, and the highest beside the edges.

    A rail `may_ring` above its range for a moment where an absolute maximum says how far.
    """
    wave, levels, found = _analog(capture, rail), capture.levels(rail), capture.rail(rail)
    if not found.phases.ever_on:
        raise Unseen(f"{rail} is never on in the capture: it reads {levels.high.value:.2f} V")
    ends = extremes(wave, levels, found.steady, _RIPPLE)
    if ends is None and not found.tops:
        raise Unseen(f"{rail} never settles in the capture")
    # A close look at an edge has no steady stretch, and shows only the level at which the edge ends.
    readings = list(ends or (level_reading(wave, levels, top) for top in found.tops))
    lowest, highest = (pick(readings, key=lambda each: each.value or 0.0) for pick in (min, max))
    if ends and (lowest.value or 0) + lowest.uncertainty < 0.97 * levels.high.value:
        lowest = lowest.noting(f"a sag from {levels.high.value:.2f} V, while {rail} is on")
    beside = extremes(wave, levels, found.on, _OVERSHOOT if may_ring else _RIPPLE)
    over = [beside[1]] if beside and (beside[1].value or 0) > (highest.value or 0) else []
    return _doubted([lowest, highest, *over], capture, rail)


def furthest(capture: Capture, rail: str) -> list[Reading]:
    """The lowest and the highest in all of the record."""
    wave, levels = _analog(capture, rail), capture.levels(rail)
    ends = extremes(wave, levels, everywhere(wave), _SPIKE)
    if ends is None:
        raise Unseen(f"the capture of {rail} is too short")
    return _doubted([replace(end, doubt=clipping(wave, levels, 0)) for end in ends], capture, rail)


def while_high(capture: Capture, pin: str) -> list[Reading]:
    wave, line = _analog(capture, pin), capture.logic(pin)
    if not line.phases.ever_on:
        raise Unseen(f"{pin} is never high in the capture")
    shortest = _RIPPLE if pin in ANSWERS else PICK_UP
    ends = extremes(wave, line.levels, line.stretches(True, pin == "pwm"), shortest)
    readings = list(ends or [level_reading(wave, line.levels, line.levels.high)])
    # An edge explains a level that is too low, but not one that is too high.
    anywhere = extremes(wave, line.levels, everywhere(wave), shortest)
    if anywhere and (anywhere[1].value or 0) > (readings[-1].value or 0) + readings[-1].uncertainty:
        readings.append(anywhere[1])
    return _doubted(readings, capture, pin)


def while_low(capture: Capture, pin: str, lowest_too: bool = False) -> list[Reading]:
    """The highest of the lows. The usual one may be 0 V from a dead source, and not what it drives when on."""
    wave, line = _analog(capture, pin), capture.logic(pin)
    if line.phases.starts_on and not len(line.transitions):
        raise NotCovered(f"{pin} is never low in the capture")
    ends = extremes(wave, line.levels, line.stretches(False, pin == "pwm"), PICK_UP, high=False)
    found = [ends[1] if ends else level_reading(wave, line.levels, line.levels.low)]
    found += ends[:1] if ends and lowest_too else ()
    for time, level in line.stalls():
        figure = Trace((wave,), cursors=((time, "stops"),), thresholds=((pin, level.value, "level"),))
        note = f"{pin} stops between low and high, at {show(float(f'{time:.5g}'), 's')}"
        found.append(replace(level_reading(wave, line.levels, level), note=note, figure=figure))
    return _doubted(found, capture, pin)


def while_unpowered(capture: Capture, pin: str, rail: str) -> list[Reading]:
    """The highest that a pin gets while a rail is off."""
    if capture.waves[pin].unit == "logic":  # which can show a pin driven, but not how low it is
        driven = [
            replace(each, value=None, unit="V") for each in time_unpowered(capture, pin, rail) if each.fault
        ]
        if driven:
            return driven
    wave, line, offs = _analog(capture, pin), capture.logic(pin), _off_times(capture, rail)
    dead = np.array([(wave.index_at(start), wave.index_at(end)) for start, end in offs.tolist()])
    ends = extremes(wave, line.levels, dead, PICK_UP, high=False)
    if ends is None:
        raise Unseen(f"{rail} is never off in the capture")
    found, rises = ends[1], line.transitions.after[line.transitions.rising]
    # The pulses of a train may each be as brief as pick-up.
    pulsed = any(np.any((rises >= first) & (rises < stop)) for first, stop in dead.tolist())
    if pulsed and (found.value or 0) < line.levels.at(0.5):
        found = level_reading(wave, line.levels, line.levels.high).noting(f"{pin} pulses")
    assert isinstance(found.figure, Trace)
    found = replace(found, figure=replace(found.figure, waveforms=(capture.waves[rail], wave)))
    return _doubted([found], capture, pin, rail)


def time_unpowered(capture: Capture, signal: str, rail: str) -> list[Reading]:
    """For how long a signal is on while a rail is off."""
    wave, off, on = capture.waves[rail], _off_times(capture, rail), capture.phases(signal).spans()
    shared = np.minimum(off[:, 1:], on[:, 1]) - np.maximum(off[:, :1], on[:, 0])
    seconds, figure = float(shared[shared > 0].sum()), Trace((wave, capture.waves[signal]))
    fault = f"{signal} is driven while {rail} is off" if seconds else None
    uncertainty = 2 * max(wave.interval, capture.waves[signal].interval) + 2e-4 if seconds else 0.0
    reading = Reading(seconds, uncertainty, "s", fault, figure=figure)
    doubt = capture.doubt(signal) or (None if wave.unit == "logic" else capture.doubt(rail))
    return [replace(reading, fault=None, doubt=doubt) if doubt else reading]


def _off_times(capture: Capture, rail: str) -> Floats:
    """A row for each, with its start and its end."""
    if not capture.phases(rail).ever_on:
        raise Unseen(f"{rail} is never on in the capture, so its probe may be loose")
    wave = capture.waves[rail]
    if wave.unit == "logic":
        ons = capture.phases(rail).spans() + np.array([-_EDGE, _EDGE])
        bounds = np.clip([wave.start, *ons.ravel(), wave.end], wave.start, wave.end).reshape(-1, 2)
        offs = bounds[bounds[:, 1] > bounds[:, 0]]
    else:
        dead = capture.rail(rail).dead
        offs = wave.time_at(dead[dead[:, 1] > dead[:, 0]] - [0, 1])
    if not len(offs):
        raise Unseen(f"{rail} is never off in the capture")
    return np.asarray(offs)


def _analog(capture: Capture, signal: str) -> Waveform:
    """A file states no offset error, but what a channel reads while its signal is off shows how large it can be."""
    wave, levels = capture.waves[signal], capture.levels(signal)
    if wave.unit == "logic":
        raise NotCovered(f"{signal} is a logic channel, which holds no voltages")
    if wave.screen or wave.zeroed or not levels.swing or levels.low.value > 0.1 * levels.high.value:
        return wave
    assumed, base = wave.accuracy.offset, capture.rail(signal).base if signal in RAILS else levels.low
    most = max(assumed, levels.largest_offset)
    shown = min(max(base.value, -most), most)
    if signal not in RAILS or wave.peak_detect:
        return replace(wave, accuracy=replace(wave.accuracy, offset=max(abs(shown), assumed)))
    # A rail cannot rest below zero. Above it, the reading may be offset, or what is left on the rail.
    unsure = max(shown, 0.0) / 2
    return replace(
        wave, shift=wave.shift - shown + unsure, accuracy=replace(wave.accuracy, offset=unsure + base.error)
    )


def _doubted(readings: list[Reading], capture: Capture, *signals: str) -> list[Reading]:
    doubt = next(filter(None, map(capture.defect, signals)), None)
    return [replace(reading, doubt=reading.doubt or doubt) for reading in readings]
