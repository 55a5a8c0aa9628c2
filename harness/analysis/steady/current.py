"""The current of a load that may be pulsed, from a shunt or a current probe."""

import math
from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import SIGMAS, clipping
from harness.analysis.shape.pulses import Pulses
from harness.reading import Reading, Trace

_FEWEST_PERIODS = 3
_BETWEEN_PULSES = 0.1  # of their height: with less than this left between them, pulses carry all the current


def mean_current(capture: Capture, signal: str, slowest: float) -> Reading:
    """Over whole periods of its pulses. Ripple with no clear period is allowed for, down to `slowest` hertz."""
    wave, levels, pulses = capture.waves[signal], capture.levels(signal), capture.pulses(signal)
    doubt = clipping(wave, levels)
    if _regular(pulses):
        span = (float(pulses.starts[0]), float(pulses.starts[-1] + pulses.periods[-1]))
        values = wave.between(*span).values()[:-1]
        # Each pulse may be a sample too wide, and each end of the span a little out.
        left_over = levels.swing * (
            wave.interval / float(pulses.periods.mean()) + 2 * pulses.blur / (span[1] - span[0])
        )
    else:
        span, values = (wave.start, wave.end), wave.values()
        ripple = math.sqrt(max(float(values.var()) - levels.noise**2, 0.0))
        left_over = ripple / (slowest * (wave.end - wave.start))
    if not wave.zeroed:
        doubt = doubt or f"{signal} could not be zeroed: it did not read near zero while the panel was off"
    value = float(values.mean())
    undithered = levels.step / 2 if levels.noise < levels.step / 2 else 0.0
    noise = SIGMAS * levels.noise / math.sqrt(min(len(values), 1000)) + undithered
    cursors = ((span[0], "mean from"), (span[1], "to"))
    figure = Trace((wave,), cursors=cursors, thresholds=((wave.name, value, "mean"),))
    return Reading(value, wave.accuracy.of_level(value) + noise + left_over, "A", doubt=doubt, figure=figure)


def pulse_current(capture: Capture, signal: str, slowest: float) -> Reading | None:
    """What flows during each pulse, and so at full duty. None where the current does not come in clean pulses."""
    levels, pulses = capture.levels(signal), capture.pulses(signal)
    duty = pulses.duty() if _regular(pulses) else None
    if duty is None or not duty.value or abs(levels.low.value) > _BETWEEN_PULSES * levels.high.value:
        return None
    mean, between = mean_current(capture, signal, slowest), levels.low.value
    value = between + ((mean.value or 0.0) - between) / duty.value
    # The zero and the gain shift the pulses' height as they shift any level. Only the rest grows as duty falls.
    accuracy = capture.waves[signal].accuracy
    scatter = mean.uncertainty - accuracy.of_level(mean.value or 0.0) + levels.low.error * (1 - duty.value)
    uncertainty = accuracy.of_level(value) + (scatter + value * duty.uncertainty) / duty.value
    note = f"the current during each pulse, at {duty.value:.0%} duty"
    assert isinstance(mean.figure, Trace)
    lines = (*mean.figure.thresholds, (capture.waves[signal].name, value, "in a pulse"))
    figure, doubt = replace(mean.figure, thresholds=lines), mean.doubt or duty.doubt
    return replace(mean, value=value, uncertainty=uncertainty, doubt=doubt, note=note, figure=figure)


def _regular(pulses: Pulses) -> bool:
    """Noise on a shallow ripple also makes edges, but not evenly spaced ones."""
    steps = np.diff(pulses.starts)
    return len(pulses.periods) >= _FEWEST_PERIODS and float(np.ptp(steps)) < 0.1 * float(steps.mean())
