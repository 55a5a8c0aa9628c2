"""From times as a file prints them to a time axis."""

import math
from dataclasses import dataclass

import numpy as np

from harness.captures.layout import Clock
from instruments.waveform import Floats

_STRIDE = 1 << 15
_LONGEST_SECONDS = 1e12
_SHORTEST_INTERVAL = 1e-18
# What a transition list is taken to resolve, whatever grid its times happen to lie on.
_FINEST_CLOCK, _COARSEST_CLOCK = 100e-9, 50e-6


@dataclass(frozen=True)
class Axis:
    start: float
    interval: float
    times: Floats | None = None
    rounding: float = 0.0  # relative error of the interval, where the times have too few digits
    held: bool = False


def stated_axis(ticks: Floats, clock: Clock) -> Axis | None:
    """The header's axis, where the times are rounded to more than two samples and agree with it.

    A spreadsheet saves only the three digits that it shows.
    """
    if not clock.spacing or not 1e-30 < max(abs(ticks[0]), abs(ticks[-1])) < _LONGEST_SECONDS:
        return None
    if not np.any(ticks[2:] == ticks[:-2]) or np.abs(ticks).max() > _LONGEST_SECONDS:
        return None
    interval, half_digit = clock.spacing.interval, _last_digit(ticks) * clock.tick * 0.501
    starts = ticks * clock.tick - np.arange(len(ticks)) * interval
    earliest, latest = float(starts.max()) - half_digit, float(starts.min()) + half_digit
    if earliest > latest:
        return None
    start = clock.spacing.start
    if start is None or not earliest <= start <= latest:
        start = min(max(float(starts[0]), earliest), latest)
    return Axis(start, interval)


def axis_of(ticks: Floats, clock: Clock) -> Axis:
    """An even axis wherever the printed times allow one."""
    first, last = (float(ticks[n]) * clock.tick + clock.start for n in (0, -1))
    step = (float(ticks[-1]) - float(ticks[0])) / (len(ticks) - 1)
    interval = step * clock.tick
    if not max(abs(first), abs(last), -ticks.min(), ticks.max()) < _LONGEST_SECONDS * 1e6:
        raise ValueError("the time column holds a value too large to be a time")
    stray = _stray(ticks, step)
    if interval > _SHORTEST_INTERVAL and stray <= step / 100:
        return Axis(first, interval, rounding=clock.rounding)
    steps = np.diff(ticks)
    if steps.min() < 0:
        row = int(np.argmax(steps < 0)) + 1
        raise ValueError(
            f"time goes back from {ticks[row - 1]:.9g} to {ticks[row]:.9g} at data row {row + 1}; "
            "a file must hold one capture, in time order"
        )
    if not interval > _SHORTEST_INTERVAL:
        raise ValueError("the time column does not advance")
    digit = _last_digit(ticks)
    # A row missing from an exact axis also strays by less than a digit; there the step is one digit.
    rounded = stray <= digit * 1.001 and abs(step / digit - 1) > 0.01 and len(ticks) > 100
    if rounded or stray <= step / 10:
        return Axis(first, interval, rounding=2 * stray / (step * (len(ticks) - 1)))
    # Uncertainties grow from the interval, so a simulator's few tiny steps must not set it.
    usual = max(float(np.median(steps[steps > 0])) * clock.tick, _SHORTEST_INTERVAL)
    return Axis(first, usual, ticks * clock.tick + clock.start)


def transition_axis(ticks: Floats, clock: Clock, resolution: float | None) -> Axis:
    """The axis of a list of transitions. The analyser's clock divides every step between two of them."""
    times = ticks * clock.tick + clock.start
    if resolution is None:
        steps = np.diff(times)
        grid = float(np.gcd.reduce(np.rint(np.minimum(steps, 1e9) * 1e9).astype(np.int64))) / 1e9
        shortest = float(steps[steps > 0].min(initial=_COARSEST_CLOCK))
        resolution = min(max(grid, _FINEST_CLOCK), shortest)
    return Axis(float(times[0]), resolution, times, held=True)


def _stray(ticks: Floats, step: float) -> float:
    """The furthest that a time lies from the straight line between the first and the last."""
    ramp = np.arange(min(len(ticks), _STRIDE)) * step
    furthest = 0.0
    for start in range(0, len(ticks), _STRIDE):
        part = ticks[start : start + _STRIDE]
        offsets, due = part - ramp[: len(part)], ticks[0] + start * step
        furthest = max(furthest, float(offsets.max() - due), float(due - offsets.min()))
    return furthest


def _last_digit(ticks: Floats) -> float:
    """The place of the last digit printed of the largest times, and never more than their third digit."""
    largest = max(abs(ticks[0]), abs(ticks[-1]))
    decade = math.floor(math.log10(largest * (1 - 1e-9)))
    sample = ticks[np.abs(ticks) >= 10.0**decade][:_STRIDE]
    for place in range(decade - 2, decade - 11, -1):
        digits = sample / 10.0**place
        if np.abs(digits - np.rint(digits)).max() < 1e-4:
            break
    return 10.0**place
