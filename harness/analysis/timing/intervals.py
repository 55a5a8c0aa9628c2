"""Intervals between two events of one record."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import PASSING, RAILS, Event
from harness.analysis.shape.crossing import Edge, time_between
from harness.analysis.shape.phases import Phases
from harness.analysis.timing.cycles import Cycles, Pairing, resting
from harness.errors import NotCovered, Unseen
from harness.reading import Reading, Trace
from instruments.units import show


def intervals(
    capture: Capture, start: Event, end: Event, longest: float | None, whole: bool
) -> list[Reading]:
    """One reading for each cycle that has the interval, or that should have it.

    `whole` says that the record is known to span the source's sequence: an edge that it lacks never came.
    `longest` is how long after the start the end is overdue.
    """
    signals = tuple(dict.fromkeys((start.signal, end.signal)))
    everything = Trace(tuple(capture.waves[signal] for signal in signals))
    doubt = next(filter(None, map(capture.doubt, signals)), None)
    if doubt:
        return [Reading(None, unit="s", doubt=doubt, figure=everything)]
    starts, ends = capture.edges(start), capture.edges(end)
    if end.kind == "dim" and starts and not ends:
        raise NotCovered(
            f"the duty never falls to {end.fraction:.0%} in the capture, so the interval has no end"
        )
    found = _pair(capture, start, end, longest, whole)
    timed = (_reading(capture, everything, (start, a), (end, b), longest) for a, b in found.pairs)
    readings = [reading for reading in timed if reading]
    readings += [Reading(None, unit="s", fault=fault, figure=everything) for fault in found.faults]
    if whole and not readings:
        missing = end if starts else start
        fault = f"no {missing.in_words} came in the capture{resting(capture, missing.signal)}"
        return [Reading(None, unit="s", fault=fault, figure=everything)]
    readings += [Reading(None, unit="s", doubt=doubt, figure=everything) for doubt in found.doubts]
    if not readings:
        raise Unseen(f"the capture holds no {start.in_words} with its {end.in_words}")
    return readings


def _pair(capture: Capture, start: Event, end: Event, longest: float | None, whole: bool) -> Pairing:
    starts, ends = capture.edges(start), capture.edges(end)
    if (
        start.signal == end.signal
        and start.kind == end.kind
        and len(starts) == len(ends)
        and not end.following
    ):
        return Pairing(list(zip(starts, ends, strict=True)))
    if start.signal == end.signal and start.signal in RAILS and (start.kind, end.kind) == ("fall", "rise"):
        rail = capture.rail(start.signal)  # the off time ends whatever it is that lifts the rail
        starts = sorted(
            [*starts, *rail.bumps(False, start.fraction, start.volts)], key=lambda edge: edge.time
        )
        ends = sorted([*ends, *rail.bumps(True, end.fraction, end.volts)], key=lambda edge: edge.time)
    if end.following or start.signal == end.signal != "pwm":
        return Pairing(_following(starts, ends))
    switching = {start.kind, end.kind} <= {"rise", "first"} or {start.kind, end.kind} <= {"fall", "last"}
    if switching and not {start.signal, end.signal} & set(PASSING):
        return Cycles(capture, start, end, longest, whole).pair()
    waves = [capture.waves[event.signal] for event in (start, end)]
    began, ended = max(wave.start for wave in waves), min(wave.end for wave in waves)
    pairs = _nearest(starts, ends, began, ended)
    offs = capture.phases("vdd") if "vdd" in capture.waves and start.rising and end.rising else None
    return Pairing([(a, b) for a, b in pairs if not offs or not _parted(offs, a, b)])


def _parted(vdd: Phases, a: Edge, b: Edge) -> bool:
    return any(min(a.time, b.time) < off < max(a.time, b.time) for off in vdd.offs)


def _following(starts: list[Edge], ends: list[Edge]) -> list[tuple[Edge, Edge]]:
    pairs = ((a, next((b for b in ends if b.time >= a.time), None)) for a in starts)
    return [(a, b) for a, b in pairs if b]


def _nearest(starts: list[Edge], ends: list[Edge], began: float, ended: float) -> list[tuple[Edge, Edge]]:
    """Every edge with the nearest of the other kind, unless its true mate may lie outside the record."""
    if not (starts and ends):
        return []
    forward = {(i, _closest(ends, a.time)) for i, a in enumerate(starts)}
    backward = {(_closest(starts, b.time), j) for j, b in enumerate(ends)}
    pairs = forward & backward
    pairs |= {(i, j) for i, j in forward if abs(ends[j].time - starts[i].time) < ended - starts[i].time}
    pairs |= {(i, j) for i, j in backward if abs(ends[j].time - starts[i].time) < ends[j].time - began}
    return [(starts[i], ends[j]) for i, j in sorted(pairs)]


def _closest(edges: list[Edge], time: float) -> int:
    return min(range(len(edges)), key=lambda n: abs(edges[n].time - time))


def _reading(
    capture: Capture,
    everything: Trace,
    first: tuple[Event, Edge],
    last: tuple[Event, Edge],
    longest: float | None,
) -> Reading | None:
    """None where the record stops in the middle of an edge."""
    (start, a), (end, b) = first, last
    seconds, uncertainty = time_between(a, b, capture.waves[start.signal].accuracy.timebase)
    one_edge = start.signal == end.signal and start.kind == end.kind
    if not (a.reached and b.reached):
        event, edge = last if a.reached else first
        fault = edge.fault
        if one_edge and longest is not None and seconds - uncertainty > longest:
            beyond = f"{event.signal} is above {event.threshold} for all of the {show(float(f'{seconds:.3g}'), 's')}"
            fault = fault or f"{beyond} that the capture holds of this edge"
        if not (fault or edge.doubt):
            return None
        return Reading(None, unit="s", fault=fault, doubt=None if fault else edge.doubt, figure=everything)
    margin = max(0.6 * abs(seconds), 20 * capture.waves[start.signal].interval)
    figure = replace(
        everything,
        window=(min(a.time, b.time) - margin, max(a.time, b.time) + margin),
        cursors=((a.time, start.text), (b.time, end.text)),
        thresholds=tuple(
            dict.fromkeys(
                (event.signal, edge.level, event.threshold) for event, edge in ((start, a), (end, b))
            )
        ),
    )
    # A dip spoils the rise time. To the intervals that only start or end on that edge, it is a remark.
    shape, doubt = a.fault or b.fault, a.doubt or b.doubt
    fault = shape if one_edge and start.rising and not doubt else None
    return Reading(seconds, uncertainty, "s", fault, doubt, note=None if fault else shape, figure=figure)
