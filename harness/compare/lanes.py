"""Two sets of waveforms as the coordinates of one picture, with a lane for each signal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.reports.wording import brief
from instruments.waveform import Floats, Waveform

LEFT, RIGHT, LANE, GAP = 110, 930, 52, 12
Span = tuple[float, float]


@dataclass(frozen=True)
class Lane:
    name: str
    top: int
    levels: list[tuple[float, str]]  # height, label
    outlines: list[str]  # of A and of B, as a polygon's points; empty for a side that lacks the signal


@dataclass(frozen=True)
class Drawing:
    lanes: list[Lane]
    bottom: int
    ticks: list[tuple[float, str]]
    marks: list[list[float]]  # of A and of B: where their cursors stand


def draw(
    a: Mapping[str, Waveform],
    b: Mapping[str, Waveform],
    signals: Sequence[str],
    span: Span,
    marks: Sequence[Sequence[float]] = ((), ()),
) -> Drawing:
    span = span if span[1] > span[0] else (span[0], span[0] + 1)
    lanes = [
        _lane(name, GAP + n * (LANE + GAP), [a.get(name), b.get(name)], span)
        for n, name in enumerate(signals)
    ]
    ticks = [(round(float(_across(time, span)), 1), brief(time, "s", 6)) for time in _round_times(span)]
    places = [[round(float(_across(time, span)), 1) for time in times] for times in marks]
    return Drawing(lanes, GAP + len(lanes) * (LANE + GAP), ticks, places)


def _lane(name: str, top: int, waves: list[Waveform | None], span: Span) -> Lane:
    """A logic channel has no volts, so it fills its lane whatever the other side's levels are."""
    outlines = {wave: outline for wave in waves if wave is not None and (outline := _outline(wave, span))}
    analogue = [wave for wave in outlines if wave.unit != "logic"]
    low = min((outlines[wave][1].min() for wave in analogue), default=0)
    high = max((outlines[wave][1].max() for wave in analogue), default=1)

    def points(wave: Waveform) -> str:
        times, values = outlines[wave]
        shares = (values - low) / (high - low or 1) if wave in analogue else values
        return " ".join(
            f"{x:.1f},{y:.1f}" for x, y in zip(_across(times, span), top + LANE * (1 - shares), strict=True)
        )

    unit = analogue[0].unit if analogue else ""
    levels = [(top + 4.0, brief(high, unit)), (top + LANE + 2.0, brief(low, unit, 2))]
    return Lane(name, top, levels, [points(wave) if wave in outlines else "" for wave in waves])


def _outline(wave: Waveform, span: Span) -> tuple[Floats, Floats] | None:
    """Along the highest value in each column of the picture and back along the lowest, so that no glitch is lost."""
    start, end = max(span[0], wave.start), min(span[1], wave.end)
    if end <= start:
        return None
    first = max(wave.index_at(start) - 1, 0)
    values = wave.values(first, wave.index_at(end) + 1)
    times = wave.time_at(np.arange(first, first + len(values)))
    if wave.held:
        times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
    times = np.clip(times, start, end)
    if len(times) > 2 * (RIGHT - LEFT):
        # A column's last sample keeps a place of its own, since a level may hold from there for many columns.
        firsts = np.flatnonzero(np.diff(np.floor(_across(times, span)), prepend=-1))
        lasts = np.append(firsts[1:], len(times)) - 1
        firsts = np.union1d(firsts, lasts) if wave.held else firsts
        times, highs, lows = (
            times[firsts],
            np.maximum.reduceat(values, firsts),
            np.minimum.reduceat(values, firsts),
        )
    else:
        highs = lows = values
    return np.concatenate([times, times[::-1]]), np.concatenate([highs, lows[::-1]])


def _across(times: float | Floats, span: Span) -> Floats:
    return LEFT + (RIGHT - LEFT) * (np.asarray(times, dtype=np.float64) - span[0]) / (span[1] - span[0])


def _round_times(span: Span) -> list[float]:
    rough = (span[1] - span[0]) / 10
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    return [step * n for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]
