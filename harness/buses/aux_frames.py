"""AUX's edges as frames of bytes.

A frame is a preamble of zeros, a sync, its bytes in Manchester code, and a stop. The sync and the stop are each two
bits high and two bits low. Each end has its own clock, so every frame is timed by its own preamble.
"""

from dataclasses import dataclass

import numpy as np

from harness.analysis.shape.smoothing import moving_mean
from instruments.waveform import Floats

_US = 1e-6
_LEAST, _MOST = 8, 16  # half-bits of the preamble that must be clean, and that are used
_LONGEST = 21 * 16  # half-bits of a frame
_SURELY_A_PREAMBLE = 7  # even bits in a row
_CUT = 250 * _US  # a frame this near an end of the capture may be only partly in it


@dataclass(frozen=True)
class Frame:
    time: float  # of its first data bit
    end: float
    data: bytes | None  # None if it is damaged
    from_source: bool | None = None  # nothing on the wire says this, but a log may


def frames(edges: Floats, start: float, end: float) -> list[Frame]:
    runs = np.diff(np.append(edges, np.inf))
    if len(runs) < _MOST:
        return []
    half_bit = (runs > 0.24 * _US) & (runs < 0.8 * _US)
    long = (runs > 1.2 * _US) & (runs < 3.5 * _US)
    syncs = np.flatnonzero((_in_a_row(half_bit, _LEAST)[:-2] >= _LEAST) & long[1:-1] & long[2:]) + 1
    found: list[Frame] = []
    for sync in syncs.tolist():
        # A stop after zeros looks like a sync, and now and then noise does.
        if not (found and edges[sync] < found[-1].end) and (frame := _frame(edges, runs, half_bit, sync)):
            found.append(frame)
    found += _lost(edges, runs, half_bit, found)
    return sorted(
        (frame for frame in found if frame.data or start + _CUT < frame.time < end - _CUT),
        key=lambda frame: frame.time,
    )


def _in_a_row(marks: np.ndarray, count: int) -> Floats:
    """How many of the last `count`, up to and with each, are set."""
    return np.rint(moving_mean(np.append(np.zeros(count - 1), marks), count) * count)


def _frame(edges: Floats, runs: Floats, half_bit: np.ndarray, sync: int) -> Frame | None:
    count = _MOST if sync >= _MOST and half_bit[sync - _MOST : sync].all() else _LEAST
    preamble = runs[sync - count : sync]
    # A threshold that is off centre lengthens every high by as much as it shortens every low.
    unit, skew = float(preamble.mean()), float(preamble[::2].mean() - preamble[1::2].mean()) / 2
    after = runs[sync : sync + _LONGEST]
    halves = (after - skew * (-1) ** np.arange(len(after))) / unit
    first = float(edges[sync + 1]) + 4 * unit
    stop = 2 + int(np.argmax(halves[2:] > 3))
    if (
        stop == 2
        or stop % 2
        or stop + 1 >= len(halves)
        or not (halves[stop] < 6.2 and halves[stop + 1] > 1.8)
    ):
        return None
    levels = np.repeat(np.arange(1, stop - 1) % 2, np.where(halves[2:stop] < 1.5, 1, 2)).tolist()
    # The first half-bit may have merged with the sync, and the last with the stop. Only one reading gives whole bytes.
    for merged in ([], [0]):
        bits = np.array([*merged, *levels, *[1] * ((len(merged) + len(levels)) % 2)])
        if (
            len(bits) % 16 == 0
            and (bits[::2] != bits[1::2]).all()
            and abs(halves[1] - 4 - len(merged)) < 0.85
        ):
            return Frame(first, float(edges[sync + stop + 1]) + 4 * unit, np.packbits(bits[::2]).tobytes())
    return None


def _lost(edges: Floats, runs: Floats, half_bit: np.ndarray, found: list[Frame]) -> list[Frame]:
    """Preambles that lead to no whole frame. Noise on an idle line is never so regular."""
    bits, count = runs[:-2] + runs[1:-1], 2 * _SURELY_A_PREAMBLE - 3
    even = half_bit[2:-2] & half_bit[3:-1] & (np.abs(bits[2:] - bits[:-2]) < 0.15 * _US)
    times = edges[2:-2][_in_a_row(even, count) == count]
    starts, ends = np.array([(-np.inf, -np.inf), *((frame.time - 60 * _US, frame.end) for frame in found)]).T
    stray = times[times > ends[np.searchsorted(starts, times) - 1]]
    return [Frame(time, time, None) for time in stray[np.diff(stray, prepend=-np.inf) > _CUT].tolist()]
