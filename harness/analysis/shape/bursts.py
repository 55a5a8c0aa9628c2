"""Where PWM starts and stops, and how well the samples show that."""

from dataclasses import replace

import numpy as np

from harness.analysis.shape.crossing import Edge, logic_crossing
from harness.analysis.shape.levels import Levels
from harness.analysis.shape.phases import MOST_EDGES, Phases
from harness.analysis.shape.pulses import Pulses
from instruments.units import show
from instruments.waveform import Waveform

_FEWEST_SAMPLES = 3  # a period. With fewer, a train cannot be told from its alias
_LOOKED_AT = 200  # pulses at the end of a burst


def too_slow(wave: Waveform, fastest: float | None) -> str | None:
    """At under two samples a period, a train at the panel's highest frequency would pass for any other."""
    if not fastest or not wave.sampled or 2 * wave.interval * fastest <= 1.001:
        return None
    rate, needed = (show(float(f"{each:.3g}"), "Hz") for each in (1 / wave.interval, 2 * fastest))
    return f"{wave.name} is sampled at {rate}, and the panel's range of frequencies needs {needed}"


def unresolved(pulses: Pulses, periods: np.ndarray, widths: np.ndarray) -> str | None:
    """Why these periods, one after the other, may not be the train's own."""
    wave, typical = pulses.wave, float(np.median(periods))
    if not wave.sampled:
        return None
    narrow = np.minimum(widths, periods - widths).min() < 1.5 * wave.interval
    uneven = float(np.ptp(periods)) > 0.4 * typical + wave.interval
    if typical < _FEWEST_SAMPLES * wave.interval or (narrow and uneven):
        return f"{wave.name} is sampled too coarsely: pulses may fall between its samples"
    return None


def burst_phases(pulses: Pulses, starts_high: bool) -> Phases:
    ends = np.sort(np.concatenate([pulses.burst_ends(rising) for rising in (True, False)]))
    starts_on = (
        not pulses.transitions.rising[ends[0]] if len(ends) else starts_high or bool(len(pulses.times))
    )
    return Phases(pulses.times[ends], starts_on)


def burst_edges(pulses: Pulses, levels: Levels, rising: bool) -> list[Edge]:
    """The first pulse of each burst, or the last."""
    edges = []
    others = pulses.burst_ends(not rising)
    for n in pulses.burst_ends(rising)[:MOST_EDGES].tolist():
        far = min([*others[others > n], len(pulses.times) - 1]) if rising else max([*others[others < n], 0])
        inward = np.arange(n, far + 1) if rising else np.arange(n, far - 1, -1)
        edge = logic_crossing(pulses.wave, levels, pulses.transitions, n, 0.5)
        edges.append(_with_hidden_pulses(edge, pulses, inward[: 2 * _LOOKED_AT], rising))
    return edges


def first_dimmed(pulses: Pulses, duty: float, level: float) -> list[Edge]:
    """In each burst, the first period at or below this duty."""
    dimmed = np.flatnonzero(pulses.widths <= duty * pulses.periods)
    firsts = np.searchsorted(pulses.starts[dimmed], pulses.times[pulses.burst_ends(rising=True)])
    chosen = dimmed[np.unique(firsts[firsts < len(dimmed)])]
    return [Edge(float(pulses.starts[n]), level, bound=2 * pulses.blur) for n in chosen]


def _with_hidden_pulses(edge: Edge, pulses: Pulses, inward: np.ndarray, rising: bool) -> Edge:
    """A fade starts or ends with pulses that are narrower than a sample. `inward` are the burst's transitions."""
    wave, times = pulses.wave, pulses.times[inward]
    periods = np.abs(np.diff(times[::2]))
    widths = np.abs(np.diff(times))[::2][: len(periods)]
    if len(periods) < 2 or not wave.sampled:
        return edge
    if float(np.median(periods[:10])) < _FEWEST_SAMPLES * wave.interval:
        return replace(edge, doubt=unresolved(pulses, periods[:10], widths[:10]))
    if widths[0] > 1.5 * wave.interval or wave.peak_detect:
        return edge
    wide = np.flatnonzero(widths > 2.5 * wave.interval)
    if not len(wide):
        return replace(edge, doubt=unresolved(pulses, periods, widths))
    # Growing from nothing to one sample takes less than 1.5 times as long as from one to three, on a square law.
    hidden = 1.5 * float(periods[: wide[0]].sum()) + float(periods[wide[0]])
    return replace(edge, time=edge.time + (-hidden if rising else hidden) / 2, bound=edge.bound + hidden / 2)
