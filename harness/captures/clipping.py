"""Signs in a file that a channel went off the scope's screen."""

from dataclasses import dataclass

import numpy as np

from instruments.waveform import Floats

# SCPI instruments write infinity as 9.9E37.
_OVER_RANGE = 1e30
_SHORTEST_FLAT = 10
_NOISE_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Clipping:
    screen: tuple[float, float]
    evidence: str


def replace_over_range(values: Floats) -> Clipping | None:
    """Put over-range cells just beyond all other values, in place. NaN is left alone."""
    above, below = values >= _OVER_RANGE, values <= -_OVER_RANGE
    count = np.count_nonzero(above) + np.count_nonzero(below)
    if not count:
        return None
    inside = values[np.abs(values) < _OVER_RANGE]
    low, high = (float(inside.min()), float(inside.max())) if len(inside) else (0.0, 0.0)
    margin = max(abs(low), abs(high)) / 100 or 1.0
    values[above], values[below] = high + 2 * margin, low - 2 * margin
    # The side that shows no clipping must not seem to.
    screen = (low - margin * (1 if below.any() else 100), high + margin * (1 if above.any() else 100))
    return Clipping(screen, f"{count} samples were over range")


def flat_extremes(values: Floats, low: float, high: float) -> Clipping | None:
    """Noise that stops dead at the highest or lowest value: the converter has run out of codes."""
    span = high - low
    top = _is_flat(values, high, span)
    # A converter for positive voltages rests at zero, and nothing is lost there.
    bottom = low < -span / 10 and _is_flat(values, low, span)
    if not (top or bottom):
        return None
    screen = (low + span * (1e-6 if bottom else -1), high - span * (1e-6 if top else -1))
    return Clipping(screen, f"its noise stops dead at {high if top else low:.5g}")


def _is_flat(values: Floats, extreme: float, span: float) -> bool:
    there = values == extreme
    count = np.count_nonzero(there)
    if count < _SHORTEST_FLAT or count < _SHORTEST_FLAT * (
        np.count_nonzero(there[1:] > there[:-1]) + there[0]
    ):
        return False
    first = int(np.argmin(there))
    stretch = values[first : first + _NOISE_SAMPLES]
    steps = np.diff(stretch[stretch != extreme])
    sizes = np.abs(steps)
    if len(steps) < 100 or not sizes.any():
        return False
    # A flicker of one code could rest on one code elsewhere, so only larger noise counts.
    noise = (sizes > 1.5 * sizes[sizes > 0].min()) & (sizes < span / 10)
    return bool(np.mean(noise[1:] & (steps[1:] * steps[:-1] < 0)) > 0.05)
