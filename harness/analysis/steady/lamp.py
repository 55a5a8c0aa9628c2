"""The near-sine waves of a CCFL inverter. The ballast capacitor passes no DC, so the mean is taken as zero."""

import math
from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.shape.levels import SIGMAS, clipping, find_levels
from harness.analysis.shape.smoothing import median_of_five
from harness.analysis.shape.transitions import find_transitions
from harness.reading import Reading, Trace
from instruments.waveform import Waveform

_BINS = 100


@dataclass(frozen=True)
class Alternating:
    frequency: Reading
    rms: Reading
    asymmetry: Reading  # the difference of the two peaks, over the RMS value
    crest_factor: Reading


def alternating(wave: Waveform) -> Alternating:
    levels, values = find_levels(wave), wave.values()
    middle, spread = float(values.mean()), float(values.std())
    found = find_transitions(wave, middle - spread / 2, middle + spread / 2)
    rises = found.times(wave, middle)[found.rising]
    if spread < 5 * levels.noise or len(rises) < 4:
        dead = Reading(
            None, fault=f"{wave.name} does not alternate: the lamp is not lit", figure=Trace((wave,))
        )
        return Alternating(dead, dead, dead, dead)
    period, origin = (float(term) for term in np.polyfit(np.arange(len(rises)), rises, 1))
    jitter = float(np.abs(rises - origin - period * np.arange(len(rises))).max()) + wave.interval
    cycles = (wave.time_at(np.arange(len(wave))) - origin) / period
    whole = (cycles >= 0) & (cycles < len(rises) - 1)
    # Folding all periods onto one averages the noise out of the peaks.
    bins = (cycles[whole] % 1 * _BINS).astype(int)
    counts = np.bincount(bins, minlength=_BINS)
    shape = np.bincount(bins, values[whole], _BINS) / np.maximum(counts, 1)
    doubt = clipping(wave, levels)
    if counts.min() == 0 or jitter > 0.1 * period:
        doubt = doubt or f"{wave.name} is unsteady or too coarsely sampled; is the lamp being dimmed?"
    scatter = float((values[whole] - shape[bins]).std())
    shape -= shape.mean()
    rms, top, bottom = float(shape.std()), float(shape.max()), -float(shape.min())
    error = SIGMAS * scatter / math.sqrt(max(int(counts.min()), 1)) + 0.002 * top
    figure = Trace((wave,), (origin, origin + 3 * period), thresholds=((wave.name, middle + rms, "RMS"),))
    blank = Reading(None, doubt=doubt, figure=figure)
    share = 2 * jitter / (period * (len(rises) - 1)) + wave.accuracy.timebase
    return Alternating(
        replace(blank, value=1 / period, uncertainty=share / period, unit="Hz"),
        replace(blank, value=rms, uncertainty=wave.accuracy.of_difference(rms) + error, unit=wave.unit),
        replace(blank, value=abs(top - bottom) / rms, uncertainty=2 * error / rms, unit="ratio"),
        replace(blank, value=max(top, bottom) / rms, uncertainty=2 * error / rms),
    )


def striking_voltage(voltage: Waveform) -> Reading:
    """The RMS value of the largest swing before the lamp strikes, taken as a sine."""
    levels = find_levels(voltage)
    steady = median_of_five(voltage.values())
    value = float(steady.max() - steady.min()) / (2 * math.sqrt(2))
    # The voltage climbs between one peak and the strike, by about 1 % in a period.
    uncertainty = voltage.accuracy.of_difference(value) + 2 * levels.noise + levels.step + 0.01 * value
    figure = Trace(
        (voltage,), cursors=((0.0, "strike"),), thresholds=((voltage.name, float(steady.max()), "peak"),)
    )
    return Reading(value, uncertainty, "V", doubt=clipping(voltage, levels, 0), figure=figure)
