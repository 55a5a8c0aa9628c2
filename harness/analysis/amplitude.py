"""Peaks, ripple, means and RMS values."""

import math

import numpy as np

from harness.analysis.levels import SIGMAS, Levels, clipping
from harness.reading import Reading, Trace
from instruments.waveform import Waveform

_NOISIEST = 0.007  # of the screen's height, RMS


def peak(wave: Waveform, levels: Levels) -> Reading:
    """The highest value. Nothing is smoothed away, so noise is allowed for instead."""
    bias, doubt = _noise_on_extreme(wave, levels)
    value = levels.maximum - bias
    when = float(wave.time_at(int(np.argmax(wave.samples))))
    figure = Trace((wave,), cursors=((when, "peak"),), thresholds=((wave.name, value, "peak"),))
    uncertainty = doubt + wave.accuracy.of_level(value)
    return Reading(value, uncertainty, wave.unit, doubt=clipping(wave, levels, 0), figure=figure)


def peak_to_peak(wave: Waveform, levels: Levels) -> Reading:
    bias, doubt = _noise_on_extreme(wave, levels)
    value = max(levels.maximum - levels.minimum - 2 * bias, 0.0)
    lines = ((wave.name, levels.minimum + bias, "lowest"), (wave.name, levels.maximum - bias, "highest"))
    uncertainty = 2 * doubt + wave.accuracy.of_difference(value)
    figure = Trace((wave,), thresholds=lines)
    return Reading(value, uncertainty, wave.unit, doubt=clipping(wave, levels, 0), figure=figure)


def mean(wave: Waveform, levels: Levels) -> Reading:
    values = wave.values()
    value = float(values.mean())
    scatter = SIGMAS * float(values.std()) / math.sqrt(min(len(values), 1000))
    undithered = levels.step / 2 if levels.noise < levels.step / 2 else 0.0
    figure = Trace((wave,), thresholds=((wave.name, value, "mean"),))
    uncertainty = scatter + undithered + wave.accuracy.of_level(value)
    return Reading(value, uncertainty, wave.unit, doubt=clipping(wave, levels), figure=figure)


def _noise_on_extreme(wave: Waveform, levels: Levels) -> tuple[float, float]:
    """How far noise lifts the largest sample, as a best guess and a half-width.

    A peak that lasts is lifted by the largest of many draws; a peak of one sample may be lowered.
    """
    # Ripple that is fast for the sample rate passes for noise, so no more is forgiven than a scope may have.
    noise = min(levels.noise, _NOISIEST * (wave.screen[1] - wave.screen[0])) if wave.screen else levels.noise
    most = noise * (math.sqrt(2 * math.log(max(len(wave), 2))) + 0.5)
    least = -2 * noise
    return (most + least) / 2, (most - least) / 2 + levels.step / 2
