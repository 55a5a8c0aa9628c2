"""Where one instrument's capture lies on another's time axis, from the edges of a signal that both have."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.analysis.capture import Capture
from harness.analysis.events import MARKERS, RAILS
from harness.analysis.shape.crossing import Edge, logic_crossing
from harness.analysis.shape.phases import MOST_EDGES
from instruments.units import show
from instruments.waveform import Floats

JOINABLE = (*RAILS, *MARKERS)  # one pulse of a train is like any other
_LOWEST_THRESHOLD = 0.5  # volts. A logic analyser switches somewhere between this and 90 % of a rail


@dataclass(frozen=True, eq=False)
class _Edges:
    times: Floats
    errors: Floats  # infinite where the capture does not show the whole edge
    rising: NDArray[np.bool_]
    span: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Alignment:
    shift: float  # added to the second's times, it puts them on the first's axis
    times: Floats  # of the edges that both show, on that axis
    errors: Floats  # of the shift, at each of them
    drift: float  # of one clock against the other

    def error_at(self, times: Floats) -> Floats:
        return np.asarray((self.errors + self.drift * np.abs(times[:, None] - self.times)).min(axis=1))

    def worst(self, start: float, end: float) -> float:
        furthest = np.maximum(np.abs(start - self.times), np.abs(end - self.times))
        return float((self.errors + self.drift * furthest).min())


def align(first: Capture, second: Capture, signal: str) -> Alignment:
    """Raises ValueError unless there is one way, and only one, in which the two show the same event."""
    if cause := _unfit(first, second, signal):
        raise ValueError(cause)
    ours, theirs = _edges(first, second, signal), _edges(second, first, signal)
    drift = first.waves[signal].accuracy.timebase + second.waves[signal].accuracy.timebase
    tried = (_paired(ours, theirs, lag, drift) for lag in range(1 - len(theirs.times), len(ours.times)))
    found = [each for each in tried if each and not _unmatched(ours, theirs, each)]
    if not found:
        seen = " in one, and ".join(map(_in_words, (ours, theirs)))
        raise ValueError(f"they do not show the same edges of {signal}: {seen} in the other")
    for other in sorted(first.waves.keys() & second.waves.keys() & set(JOINABLE) - {signal}):
        if not _unfit(first, second, other):
            pair = _edges(first, second, other), _edges(second, first, other)
            if not (found := [each for each in found if not _unmatched(*pair, each)]):
                raise ValueError(f"where they agree on {signal}, they do not agree on {other}")
    # The last edge of one capture could always be the first of the other. That counts only if nothing else fits.
    fewest = min(len(ours.times), len(theirs.times))
    found = [each for each in found if len(each.times) == fewest] or found
    if len(found) > 1:
        raise ValueError(
            f"the edges of {signal} fit together in {len(found)} ways; save only the cycle that both hold"
        )
    return found[0]


def _unfit(first: Capture, second: Capture, signal: str) -> str | None:
    logic = [capture.waves[signal].unit == "logic" for capture in (first, second)]
    if signal in RAILS and all(logic):
        return f"{signal} is a logic channel in both, and the two thresholds may lie anywhere on its ramp"
    for capture, is_logic in zip((first, second), logic, strict=True):
        if is_logic and (count := len(capture.logic(signal).transitions)) > MOST_EDGES:
            return f"{signal} has {count} edges"
        if not is_logic and (doubt := capture.doubt(signal)):
            return doubt
    return None


def _edges(capture: Capture, other: Capture, signal: str) -> _Edges:
    """Each edge as the stretch of time in which the other instrument may have seen it."""
    wave = capture.waves[signal]
    shares = (0.1, 0.9) if other.waves[signal].unit == "logic" else (0.5, 0.5)
    ends: list[tuple[Edge, Edge, bool]] = []
    if signal in RAILS and wave.unit != "logic":
        rail, top = capture.rail(signal), max(capture.levels(signal).high.value, _LOWEST_THRESHOLD)
        shares = (min(0.1, _LOWEST_THRESHOLD / top), 0.9) if shares[0] < shares[1] else shares
        for up in (True, False):
            ends += [(a, b, up) for a, b in zip(*(rail.edges(up, share) for share in shares), strict=True)]
    else:
        line = capture.logic(signal)
        for n, up in enumerate(line.transitions.rising.tolist()):
            a, b = (logic_crossing(wave, line.levels, line.transitions, n, share) for share in shares)
            ends.append((a, b, up))
    ends.sort(key=lambda end: end[1].time)
    times, errors = np.array([_stretch(a, b) for a, b, _ in ends]).reshape(-1, 2).T
    rising = np.array([up for _, _, up in ends], np.bool_)
    # A list of transitions gives the first sample after an edge, which is half a sample late on average.
    return _Edges(times, errors + wave.interval / 2 * wave.held, rising, (wave.start, wave.end))


def _stretch(low: Edge, high: Edge) -> tuple[float, float]:
    if not (low.reached and high.reached) or low.doubt or high.doubt:
        return high.time, math.inf
    limits = [edge.time + sign * (edge.noise + edge.bound) for edge in (low, high) for sign in (-1, 1)]
    return (min(limits) + max(limits)) / 2, (max(limits) - min(limits)) / 2


def _paired(ours: _Edges, theirs: _Edges, lag: int, drift: float) -> Alignment | None:
    """If our edge `n + lag` is their edge `n`. The pair that is known best sets the shift."""
    n = np.arange(max(-lag, 0), min(len(theirs.times), len(ours.times) - lag))
    if not len(n) or np.any(ours.rising[n + lag] != theirs.rising[n]):
        return None
    times, errors = ours.times[n + lag], ours.errors[n + lag] + theirs.errors[n]
    shifts, best = times - theirs.times[n], int(np.argmin(errors))
    apart = np.abs(shifts - shifts[best])
    if math.isinf(errors[best]) or np.any(
        apart > errors + errors[best] + drift * np.abs(times - times[best])
    ):
        return None
    return Alignment(float(shifts[best]), times, errors + apart, drift)


def _unmatched(ours: _Edges, theirs: _Edges, alignment: Alignment) -> bool:
    """Whether one has an edge that the other was there to see, and did not."""
    moved = theirs.times + alignment.shift
    start, end = (
        max(ours.span[0], theirs.span[0] + alignment.shift),
        min(ours.span[1], theirs.span[1] + alignment.shift),
    )
    own, other = ours.errors + alignment.error_at(ours.times), theirs.errors + alignment.error_at(moved)
    mates = np.abs(ours.times[:, None] - moved) <= own[:, None] + theirs.errors
    mates &= ours.rising[:, None] == theirs.rising
    return any(
        np.any(~found & (times - slack > start) & (times + slack < end))
        for times, slack, found in ((ours.times, own, mates.any(axis=1)), (moved, other, mates.any(axis=0)))
    )


def _in_words(edges: _Edges) -> str:
    if not len(edges.times):
        return "none"
    words = ["a rise" if edges.rising[0] else "a fall"]
    for up, wait in zip(edges.rising[1:4], np.diff(edges.times[:4]).tolist(), strict=True):
        words.append(f"a {'rise' if up else 'fall'} {show(float(f'{wait:.5g}'), 's')} later")
    return ", then ".join(words) + " and so on" * (len(edges.times) > 4)
