"""The current that a rail draws as it rises."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import CURRENT_OF, Event
from harness.analysis.shape.crossing import time_between
from harness.analysis.shape.extremes import extremes
from harness.analysis.shape.levels import clipping, find_levels
from harness.errors import NotCovered
from harness.reading import Reading, Trace
from instruments.waveform import Waveform

_AFTER_THE_RISE = 0.1  # seconds in which the panel's converters start, and current still counts as inrush
_FEWEST_FOR_A_ZERO = 20  # samples


@dataclass(frozen=True)
class Inrush:
    peak: Reading  # in the rise and the 100 ms after it
    charging: Reading  # in the rise alone, where it follows the rail's slope
    rise: Reading
    short: str | None  # why the true peak may be higher


def inrushes(capture: Capture, rail: str = "vdd") -> list[Inrush]:
    current = CURRENT_OF[rail]
    if capture.waves[current].unit != "A":
        raise NotCovered(f"the {current} channel is not in amperes")
    if capture.waves[rail].unit == "logic":
        raise NotCovered(f"{rail} is a logic channel, which shows no 10 % or 90 % point")
    starts, ends = (capture.edges(Event(rail, "rise", share)) for share in (0.1, 0.9))
    found = []
    for start, end in zip(starts, ends, strict=False):
        if not start.reached:
            continue
        seconds, error = time_between(start, end, capture.waves[rail].accuracy.timebase)
        began = start.time - seconds - 2 * capture.waves[current].interval
        wave, levels = _zeroed(capture, rail, began), capture.levels(current)
        peak, charging = (
            extremes(wave, levels, np.array([[wave.index_at(began), wave.index_at(until) + 1]]), 0.0)
            for until in (end.time + _AFTER_THE_RISE, end.time + seconds / 4)
        )
        if not (peak and charging and isinstance(peak[1].figure, Trace)):
            continue
        value, doubt = peak[1].value or 0.0, capture.doubt(rail) or end.doubt
        near = wave.between(began, end.time + _AFTER_THE_RISE)
        short = clipping(near, find_levels(near), 0) or capture.defect(current)
        if value <= 2 * peak[1].uncertainty + 3 * levels.noise:
            doubt = f"the {current} probe shows no current: is it clamped on, and the right way round?"
        elif not wave.peak_detect and (
            np.count_nonzero(near.values() > 0.8 * value) < 3 or seconds < 2 * wave.interval
        ):
            short = short or "the peak is too narrow for this sample rate"
        window = (start.time - 2 * seconds, max(end.time, peak[1].figure.cursors[0][0]) + 4 * seconds)
        figure = replace(peak[1].figure, waveforms=(capture.waves[rail], near), window=window)
        reading = replace(peak[1], doubt=doubt, note=None, figure=figure)
        found.append(Inrush(reading, charging[1], Reading(seconds, error, "s"), short))
    return found


def _zeroed(capture: Capture, rail: str, time: float) -> Waveform:
    """A current probe drifts by far more than a scope does. While the rail is off, all that it reads is that drift."""
    current = CURRENT_OF[rail]
    wave, volts = capture.waves[current], capture.waves[rail]
    since = max((t for t in volts.time_at(capture.rail(rail).dead[:, 0]).tolist() if t < time), default=time)
    rest = wave.between(max(since, time - _AFTER_THE_RISE), time)
    if len(rest) < _FEWEST_FOR_A_ZERO:
        if wave.zeroed:
            return wave
        unknown = abs(float(wave.between(wave.start, time).values()[-1])) + 3 * capture.levels(current).noise
        return replace(wave, accuracy=replace(wave.accuracy, offset=wave.accuracy.offset + unknown))
    levels = find_levels(rest)
    zero = min(levels.low, levels.high, key=lambda level: abs(level.value - float(np.median(rest.values()))))
    accuracy = wave.accuracy.from_zero(zero.error)
    screen = wave.screen and (wave.screen[0] - zero.value, wave.screen[1] - zero.value)
    return replace(wave, shift=wave.shift - zero.value, screen=screen, accuracy=accuracy, zeroed=True)
