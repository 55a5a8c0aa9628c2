"""Which brief states of a logic line are pick-up. That is decided in seconds, whatever the sample rate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from harness.analysis.shape.transitions import Indices, Transitions
from instruments.waveform import Floats, Waveform

# Seconds. Crosstalk and ringing die away sooner, and no LED driver starts in so short a time.
PICK_UP = 16e-6
INTERRUPT = (
    2e-3  # seconds. DisplayPort takes a shorter low on HPD for an interrupt, and a longer for an unplug
)
_SLOWEST_STEP = 0.02  # seconds from one pulse of a train to the next
Marks = NDArray[np.bool_]


def brief_states(wave: Waveform, found: Transitions, high: float, low: float) -> tuple[Marks, Marks]:
    """Which states between two transitions are surely shorter than `high` or `low` seconds, and which may be."""
    limit = np.where(found.rising[:-1], high, low)
    return _without_chatter(wave, found, limit, *_brief(wave, found, limit))


def brief_and_out_of_step(wave: Waveform, found: Transitions) -> tuple[Marks, Marks]:
    """The same for a train of pulses, in which the pulses themselves may be that brief."""
    lengths = np.diff(np.concatenate(([wave.start], wave.time_at(found.after), [wave.end])))
    limit = np.full(len(found) - 1, min(PICK_UP, float(lengths.max()) / 10))  # a fast clock keeps its pulses
    surely, maybe = _brief(wave, found, limit)
    for state in (True, False) if maybe.any() else ():
        mine = np.flatnonzero(found.rising[:-1] == state)
        in_step = _in_step(wave.time_at(found.after[mine]), lengths[1:-1][mine], wave.interval)
        # A train that the samples barely catch has no step to show. Pick-up would not outnumber all else.
        in_step |= np.count_nonzero(maybe[mine]) > max(20, 0.9 * len(mine))
        surely[mine[in_step]] = maybe[mine[in_step]] = False
    return _without_chatter(wave, found, limit, surely, maybe)


def _lengths(wave: Waveform, found: Transitions, first: Indices, last: Indices) -> tuple[Floats, Floats]:
    """The least and the most time that may lie between these transitions."""
    if wave.held:
        length = wave.time_at(found.after[last]) - wave.time_at(found.after[first])
        return length - wave.interval * wave.clocked, length + wave.interval * wave.clocked
    least = wave.time_at(found.before[last]) - wave.time_at(found.after[first])
    return least, wave.time_at(found.after[last]) - wave.time_at(found.before[first])


def _brief(wave: Waveform, found: Transitions, limit: Floats) -> tuple[Marks, Marks]:
    least, most = _lengths(wave, found, np.arange(len(limit)), np.arange(len(limit)) + 1)
    # Peak detect is there to catch glitches, and does not show how long one was.
    real = (limit <= PICK_UP) & wave.peak_detect
    return (most <= 1.001 * limit) & ~real, (least < 0.999 * limit) & ~real


def _without_chatter(
    wave: Waveform, found: Transitions, limit: Floats, surely: Marks, maybe: Marks
) -> tuple[Marks, Marks]:
    """Brief states in a row that together last longer are one real state: high, unless high is all round them."""
    rising = found.rising
    for marks, end in ((surely, 1), (maybe, 0)):
        first, stop = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2).T
        long = (stop - first > 1) & (_lengths(wave, found, first, stop)[end] > limit[first])
        for a, b in zip(first[long].tolist(), stop[long].tolist(), strict=True):
            marks[a:b] &= rising[a:b] != (rising[a] or not rising[b])
    return surely & maybe, maybe


def _in_step(starts: np.ndarray, lengths: np.ndarray, interval: float) -> Marks:
    """Each state that is one of four in a row, evenly spaced and of like length."""
    marks = np.zeros(len(starts), np.bool_)
    if len(starts) < 4:
        return marks
    gaps, fours = sliding_window_view(np.diff(starts), 3), sliding_window_view(lengths, 4)
    even = (np.ptp(gaps, axis=1) <= 0.15 * gaps.max(axis=1) + 2 * interval) & (
        gaps.max(axis=1) < _SLOWEST_STEP
    )
    even &= fours.max(axis=1) <= 5 * fours.min(axis=1) + 3 * interval
    for n in range(4):
        marks[n : n + len(even)] |= even
    return marks
