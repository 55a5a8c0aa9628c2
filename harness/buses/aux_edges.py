"""The times at which AUX changes state, from both legs, from one, or from a logic channel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.analysis.shape.smoothing import moving_mean
from harness.analysis.shape.transitions import find_transitions
from harness.errors import TooCoarse
from instruments.units import show
from instruments.waveform import Floats, Waveform

SLOWEST = 8e6  # samples a second. With fewer, half a bit cannot always be told from a whole one
_US = 1e-6
_GLITCH = 0.2 * _US  # half a bit lasts at least 0.4 us
# In each cell, these few samples show whether it is busy.
_CELL, _LOOKS = 6 * _US, np.linspace(0, 1.5 * _US, 6)
_QUIET = 0.012  # volts. One leg swings by 0.07 V or more
_SHORT = 100_000  # samples, which may all be busy


def edges(legs: Sequence[Waveform]) -> Floats:
    """Which way each edge goes is not kept: every frame's own sync says that."""
    first = legs[0]
    step = first.interval if first.held or first.times is None else float(np.median(np.diff(first.times)))
    if step > 1.001 / SLOWEST:
        rates = (show(float(f"{1 / each:.3g}"), "Hz") for each in (step, 1 / SLOWEST))
        raise TooCoarse("{} is sampled at {}, and decoding AUX needs {}".format(first.name, *rates))
    if first.unit == "logic":
        changes = np.flatnonzero(first.samples[1:] != first.samples[:-1]) + 1
        return _without_glitches(first.time_at(changes))
    if first.times is not None:
        times = np.arange(first.start, first.end, step)
        legs = [
            Waveform(
                leg.name, np.interp(times, leg.time_at(np.arange(len(leg))), leg.values()), first.start, step
            )
            for leg in legs
        ]
    alike = [
        leg for leg in legs if (len(leg), leg.start, leg.unit) == (len(legs[0]), legs[0].start, first.unit)
    ]
    return _without_glitches(_sliced(alike))


def _sliced(legs: Sequence[Waveform]) -> Floats:
    """Each end has its own swing and its own bias, so the threshold follows the last few bits."""
    wave = legs[0]
    size = max(int(0.05 * _US / wave.interval), 1)  # more than 20 samples a microsecond are averaged
    spans = _busy(legs)
    if not len(spans):
        return np.zeros(0)
    parts = [
        _volts(legs, slice(a, a + (b - a) // size * size)).reshape(-1, size).mean(axis=1)
        for a, b in spans.tolist()
    ]
    volts, interval = np.concatenate(parts), size * wave.interval

    width = max(round(0.2 * _US / interval), 2)
    if len(volts) * interval < 8 * _US:
        return np.zeros(0)
    shares = _about_the_middle(_trailing(volts, width), round(0.5 * _US / interval))
    centred = Waveform("", shares, 0.0, 1.0)
    found = find_transitions(centred, -0.2, 0.2).times(centred, 0.0)
    starts = np.cumsum([0, *map(len, parts)])
    part = np.searchsorted(starts, found, "right") - 1
    return wave.time_at(spans[part, 0] + (found - starts[part] - (width - 1) / 2) * size + (size - 1) / 2)


def _about_the_middle(volts: Floats, half: int) -> Floats:
    """As a share of the swing. `half` is the number of points in half a bit."""

    def later(values: Floats, points: int) -> Floats:
        return np.asarray(np.roll(values, -points))

    swing = np.maximum(_trailing(np.abs(volts - later(volts, -half)), 8 * half), _QUIET)
    middle = _trailing(volts, 14 * half)
    # After a step of the bias, that mean lags for longer than a short preamble lasts. Zeros show their own middle.
    own = later(_trailing(volts, 4 * half), 2 * half)
    height = later(_trailing(np.abs(volts - own), 2 * half), half)
    steady = np.abs(later(own, half) - later(own, -half)) < 0.5 * height
    lagging = steady & (height > 0.25 * swing) & (np.abs(own - middle) > 0.35 * height)
    return np.asarray((volts - np.where(lagging, own, middle)) / swing)


def _trailing(values: Floats, width: int) -> Floats:
    return moving_mean(np.append(np.full(width - 1, values[0]), values), width)


def _volts(legs: Sequence[Waveform], where: slice) -> Floats:
    positive, *negative = (replace(leg, samples=leg.samples[where]).values() for leg in legs)
    return positive - negative[0] if negative else positive


def _busy(legs: Sequence[Waveform]) -> np.ndarray:
    """The first and the last sample of each burst, with some quiet on either side. AUX is idle nearly always."""
    wave = legs[0]
    cell = round(_CELL / wave.interval)
    if len(wave) < max(_SHORT, 200 * cell):
        return np.array([[0, len(wave)]])
    count = len(wave) // cell
    looks = [
        _volts(legs, slice(at, count * cell, cell)) for at in np.rint(_LOOKS / wave.interval).astype(int)
    ]
    spread = moving_mean(np.maximum.reduce(looks) - np.minimum.reduce(looks), 4)
    step = wave.scale * (wave.samples.dtype.kind != "f")
    busy = np.flatnonzero(spread > 2.3 * np.quantile(spread[:: count // 5000 + 1], 0.05) + step + _QUIET)
    if not len(busy):
        return np.zeros((0, 2), int)
    gaps = np.flatnonzero(np.diff(busy) > 12)
    cells = np.column_stack([busy[np.append(0, gaps + 1)] - 3, busy[np.append(gaps, -1)] + 7])
    return np.asarray(np.clip(cells * cell, 0, len(wave)))


def _without_glitches(times: Floats) -> Floats:
    """A receiver chatters on an edge. An odd number of close edges is one edge, and an even number is none."""
    if not len(times):
        return times
    firsts = np.flatnonzero(np.append(True, np.diff(times) >= _GLITCH))
    counts = np.diff(np.append(firsts, len(times)))
    return np.asarray((np.add.reduceat(times, firsts) / counts)[counts % 2 == 1])
