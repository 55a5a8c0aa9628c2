"""Ripple and means."""

import math

import numpy as np

from harness.analysis.shape.extremes import Stretches
from harness.analysis.shape.levels import SIGMAS, Levels, clipping
from harness.reading import Reading, Trace
from instruments.waveform import Waveform

_NOISIEST = 0.007  # of the screen's height, RMS
_PIECE = 0.02  # seconds: a frame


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


def least_ripple(wave: Waveform, levels: Levels, stretches: Stretches) -> Reading | None:
    """What a coarse scale still shows. No signal's peak to peak is less than twice its RMS value.

    The median of many short pieces is taken, so that one sag does not count as ripple.
    """
    count = max(round(_PIECE / wave.interval), 50)
    firsts = [n for first, stop in stretches.tolist() for n in range(first, stop - count + 1, count)]
    if len(firsts) < 3:
        return None
    chosen = firsts[:: len(firsts) // 20 + 1]
    variance = float(np.median([wave.values(n, n + count)[:: count // 5000 + 1].var() for n in chosen]))
    noise = levels.low.noise if levels.swing > levels.high.value / 2 else _own_noise(wave, levels)
    value = 2 * math.sqrt(max(variance - (1.2 * noise) ** 2, 0.0))
    uncertainty = wave.accuracy.of_difference(value) + SIGMAS * value / math.sqrt(min(count, 5000))
    return Reading(value, uncertainty, wave.unit, figure=Trace((wave,)), bound="at least")


def _own_noise(wave: Waveform, levels: Levels) -> float:
    """Ripple that is fast for the sample rate passes for noise, so no more is forgiven than the scope may have."""
    if wave.screen:
        return min(levels.noise, _NOISIEST * (wave.screen[1] - wave.screen[0]))
    # A file names no screen. Noise has a long tail beyond its last 0.5 %, and ripple has none.
    tail = levels.floor - levels.minimum
    return min(levels.noise, max(_NOISIEST * 256 * levels.step, tail / 0.7))


def _noise_on_extreme(wave: Waveform, levels: Levels) -> tuple[float, float]:
    """How far noise lifts the largest sample, as a best guess and a half-width.

    A peak that lasts is lifted by the largest of many draws; a peak of one sample may be lowered.
    """
    noise = _own_noise(wave, levels)
    most = noise * (math.sqrt(2 * math.log(max(len(wave), 2))) + 0.5)
    least = -2 * noise
    return (most + least) / 2, (most - least) / 2 + levels.step / 2
