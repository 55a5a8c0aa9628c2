"""Readings from the records of power sequences, whether they were taken live or come from files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from harness.analysis.record import Take
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel


@dataclass(frozen=True)
class Missed:
    """A scope that never triggered."""

    signal: str
    fault: str


Takes = Callable[[frozenset[str]], Sequence[Take | Missed]]  # those that bear on these signals


def readings(limit: Limit, panel: Panel, takes: Takes) -> list[Reading]:
    if limit.parts:
        return _sum(limit, panel, takes)
    found = _from_each(limit, panel, takes)
    total = next((other for other in panel.limits.values() if limit.id in other.parts), None)
    if total is None or all((r.value or 0) - r.uncertainty > (limit.min or 0) for r in found):
        return found
    try:
        sums = _sum(total, panel, takes)
    except NotCovered:
        sums = []
    if any(s.fault or (s.value is not None and s.value - s.uncertainty <= (total.min or 0)) for s in sums):
        return found
    # The datasheet forgives a short wait. It does not forgive the wrong order.
    if sums and not any(s.doubt or s.bound == "at most" for s in sums):
        excuse = f"allowed, because {total.name} is met"
        return [replace(r, excuse=excuse) if (r.value or 0) > r.uncertainty else r for r in found]
    doubt = f"it is short, which is allowed only if {total.name} is met, and that could not be shown"
    return [
        replace(r, doubt=r.doubt or doubt) if r.uncertainty < (r.value or 0) < (limit.min or 0) else r
        for r in found
    ]


def _sum(limit: Limit, panel: Panel, takes: Takes) -> list[Reading]:
    parts = [_from_each(part, panel, takes) for part in panel.parts_of(limit)]
    if not parts:
        return [
            r.noting("measured end to end, since a part does not apply")
            for r in _from_each(limit, panel, takes)
        ]
    if all(len(part) == len(parts[0]) and all(r.value is not None for r in part) for part in parts):
        return [reduce(add, each) for each in zip(*parts, strict=True)]
    if all(r.value is not None for part in parts for r in part):
        return [reduce(add, (min(part, key=lambda r: r.value or 0) for part in parts))]
    return [
        r.noting("measured end to end, since a part has no edge") for r in _from_each(limit, panel, takes)
    ]


def _from_each(limit: Limit, panel: Panel, takes: Takes) -> list[Reading]:
    assert limit.kind.read
    need = frozenset(limit.kind.signals)
    found: list[Reading] = []
    unsettled: list[Reading] = []
    uncovered = NotCovered(f"no record holds {' and '.join(limit.kind.signals)}")
    given = takes(need)
    for take in given:
        if isinstance(take, Missed):
            found += [Reading(None, unit=limit.unit, fault=take.fault)] * (take.signal in need)
            continue
        try:
            read = limit.kind.read(take, limit, panel)
        except NotCovered as reason:
            uncovered = reason
            continue
        for reading in read:
            # A record that is merely too short has nothing to add to one that holds the interval.
            (unsettled if reading.doubt and not take.whole and not _spoilt(take, need) else found).append(
                reading
            )
    if not (found or unsettled) and any(isinstance(take, Missed) for take in given):
        return [Reading(None, unit=limit.unit, doubt="the scope never triggered")]
    if not (found or unsettled):
        raise uncovered
    return found or unsettled


def _spoilt(take: Take, need: frozenset[str]) -> bool:
    return any(take.record.doubt(signal) for signal in need)
