"""Intervals between two events of one record."""

from dataclasses import replace

from harness.analysis.crossing import Edge, time_between
from harness.analysis.events import Event
from harness.analysis.record import Record
from harness.errors import NotCovered
from harness.reading import Reading, Trace
from instruments.units import show


def intervals(record: Record, start: Event, end: Event, longest: float | None, whole: bool) -> list[Reading]:
    """One reading each time that the interval occurs, so that a glitch cannot hide behind a good edge.

    `whole` says that the record is known to span the source's sequence: an edge that it lacks never came.
    `longest` is how long after the start the end is overdue.
    """
    signals = tuple(dict.fromkeys((start.signal, end.signal)))
    everything = Trace(tuple(record.waves[signal] for signal in signals))
    doubt = next(filter(None, map(record.doubt, signals)), None)
    if doubt:
        return [Reading(None, unit="s", doubt=doubt, figure=everything)]
    starts, ends = record.edges(start), record.edges(end)
    began, ended = max(w.start for w in everything.waveforms), min(w.end for w in everything.waveforms)
    pairs = _following(starts, ends) if end.following else _nearest(starts, ends, began, ended)
    readings = [_reading(record, everything, start, end, a, b) for a, b in pairs]
    matched = {id(a) for a, _ in pairs}
    waited = max((ended - a.time for a in starts if id(a) not in matched), default=0.0)
    overdue = longest is not None and waited > longest and not end.following
    if end.kind == "dim" and starts and not ends:
        raise NotCovered(
            f"the duty never falls to {end.fraction:.0%} in the record, so the interval has no end"
        )
    if overdue or (whole and not readings):
        missing = end if starts else start
        within = f"in the {show(waited, 's')} after the {start.in_words}" if waited else "in the record"
        fault = f"no {missing.in_words} came {within}{_resting(record, missing.signal)}"
        readings.append(Reading(None, unit="s", fault=fault, figure=everything))
    if readings:
        return readings
    if end.following or not (starts or ends):
        raise NotCovered(f"the capture holds no {start.in_words} followed by a {end.in_words}")
    doubt = f"the capture holds no {(end if starts else start).in_words}; capture more of the sequence"
    return [Reading(None, unit="s", doubt=doubt, figure=everything)]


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


def _reading(record: Record, everything: Trace, start: Event, end: Event, a: Edge, b: Edge) -> Reading:
    seconds, uncertainty = time_between(a, b, record.waves[start.signal].accuracy.timebase)
    margin = max(0.6 * abs(seconds), 20 * record.waves[start.signal].interval)
    figure = replace(
        everything,
        window=(min(a.time, b.time) - margin, max(a.time, b.time) + margin),
        cursors=((a.time, start.text), (b.time, end.text)),
        thresholds=tuple(
            dict.fromkeys(
                (event.signal, edge.level, f"{event.fraction if event.kind != 'dim' else 0.5:.0%}")
                for event, edge in ((start, a), (end, b))
            )
        ),
    )
    fault = a.fault or b.fault
    if not (a.reached and b.reached):
        return Reading(None, unit="s", fault=fault, figure=everything)
    # A dip spoils the rise time. To the intervals that only start or end on that edge, it is a remark.
    if start.signal == end.signal and start.rising:
        return Reading(seconds, uncertainty, "s", fault=fault, figure=figure)
    return Reading(seconds, uncertainty, "s", note=fault, figure=figure)


def _resting(record: Record, signal: str) -> str:
    levels = record.levels(signal)
    if record.swings(signal):
        return f": it moves between {levels.low.value:.2f} V and {levels.high.value:.2f} V"
    return f": it stays at {levels.high.value:.2f} V"
