"""All that can be said of one waveform without knowing which signal it is."""

import statistics
from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.shape.crossing import logic_crossing, time_between
from harness.analysis.shape.levels import Levels, clipping, find_levels, level_reading
from harness.analysis.shape.pulses import find_pulses
from harness.analysis.shape.transitions import Transitions
from harness.reading import Reading, Trace
from instruments.waveform import Waveform

_EDGES_TIMED = 15


@dataclass(frozen=True)
class Summary:
    minimum: float
    maximum: float
    low: Reading | None
    high: Reading | None
    frequency: Reading | None
    duty: Reading | None
    rise: Reading | None  # 10 % to 90 %
    fall: Reading | None
    transitions: int
    figure: Trace


def summarise(wave: Waveform, levels: Levels | None = None) -> Summary:
    levels = levels or find_levels(wave)
    pulses = find_pulses(wave, levels)
    found = pulses.transitions
    if len(found) == 3 and not found.rising[0]:
        # Two periods on a screen triggered at its centre: the only whole one runs from fall to fall.
        times = pulses.times
        pulses = replace(pulses, starts=times[1:2], periods=np.diff(times[::2]), widths=np.diff(times[1:]))
    rise, fall = (_edge_time(wave, levels, found, rising) for rising in (True, False))
    lines = tuple((wave.name, levels.at(share), f"{share:.0%}") for share in (0.1, 0.5, 0.9) if len(found))
    cursors = tuple(
        (float(t), "rise" if up else "fall") for t, up in zip(pulses.times[:2], found.rising, strict=False)
    )
    return Summary(
        levels.minimum,
        levels.maximum,
        level_reading(wave, levels, levels.low),
        level_reading(wave, levels, levels.high),
        pulses.frequency(),
        pulses.duty(),
        rise,
        fall,
        len(found),
        Trace((wave,), None, cursors, lines),
    )


def _edge_time(wave: Waveform, levels: Levels, found: Transitions, rising: bool) -> Reading | None:
    """The median over edges spread through the record."""
    if wave.unit == "logic":
        return None
    candidates = np.flatnonzero(found.rising == rising)
    timed = []
    for n in candidates[:: max(len(candidates) // _EDGES_TIMED, 1)].tolist():
        ends = [logic_crossing(wave, levels, found, n, share) for share in (0.1, 0.9)]
        start, end = ends if rising else ends[::-1]
        timed.append(time_between(start, end, wave.accuracy.timebase))
    if not timed:
        return None
    seconds, uncertainty = (statistics.median(column) for column in zip(*timed, strict=True))
    note = "faster than the capture resolves: an upper bound" if seconds <= 2 * wave.interval else None
    return Reading(seconds, uncertainty, "s", doubt=clipping(wave, levels), note=note)
