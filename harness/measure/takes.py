"""Readings from the records of power sequences, whether they were taken live or come from files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import add

from harness.analysis.capture import Take
from harness.analysis.timing.two_scopes import join
from harness.errors import NotCovered, Unseen
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel


@dataclass(frozen=True)
class Missed:
    """A scope that never triggered."""

    signal: str
    fault: str
    proven: bool = True  # a record taken afterwards shows that the signal does not move

    def reading(self, unit: str) -> Reading:
        if self.proven:
            return Reading(None, unit=unit, fault=self.fault)
        doubt = f"the scope did not trigger on {self.signal}, and nothing shows whether the scope or the unit is why"
        return Reading(None, unit=unit, doubt=doubt)


Takes = Callable[[frozenset[str]], Sequence[Take | Missed]]  # among them, all that bear on these signals


def bench_readings(limit: Limit, panel: Panel, takes: Takes) -> list[Reading]:
    """A bench was set up to see this, so a record that does not show it is no mere gap."""
    try:
        return readings(limit, panel, takes)
    except Unseen as reason:
        return [Reading(None, unit=limit.unit, doubt=str(reason))]


def readings(limit: Limit, panel: Panel, takes: Takes) -> list[Reading]:
    if limit.parts:
        return _sum(limit, panel, takes)
    found = _from_each(limit, panel, takes)

    def short(reading: Reading) -> bool:
        return (reading.value or 0) - reading.uncertainty <= (limit.min or 0)

    totals = (other for other in panel.limits.values() if limit.id in other.parts)
    total = next((other for other in totals if other.min and other.binds), None)
    if total is None or not any(map(short, found)):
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
        return [
            replace(r, excuse=excuse) if short(r) and (r.value or 0) > r.uncertainty else r for r in found
        ]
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
    need = frozenset(limit.kind.signals)
    given = takes(need)
    missed = [take for take in given if isinstance(take, Missed)]
    found = [each.reading(limit.unit) for each in missed if each.signal in need]
    uncovered = NotCovered(f"no capture holds {' and '.join(limit.kind.signals)}")
    holding = _holding([take for take in given if isinstance(take, Take)], limit)
    for take in holding:
        try:
            read = _read(take, limit, panel)
        except NotCovered as reason:
            uncovered = reason
            read = [Reading(None, unit=limit.unit, doubt=str(reason))] * (
                take.whole and isinstance(reason, Unseen)
            )
        # A record that was too short, and was taken again, leaves no doubt that the longer one does not.
        superseded = not take.whole and any(other.whole for other in holding)
        found += [reading for reading in read if not (superseded and reading.doubt)]
    if not found and missed:
        return [Reading(None, unit=limit.unit, doubt="the scope never triggered")]
    if not found:
        raise uncovered
    return found


def _holding(takes: list[Take], limit: Limit) -> list[Take]:
    signals = limit.kind.signals
    direct = [take for take in takes if set(signals) <= set(take.record.waves)]
    if direct or not limit.kind.across_scopes:
        return direct
    with_pin, with_rail = ([take for take in takes if signal in take.record.waves] for signal in signals)
    pairs = [
        (a, b) for a, b in product(with_rail, with_pin) if a.capture is not None and a.capture == b.capture
    ]
    joined = [Take(record, a.whole and b.whole) for a, b in pairs if (record := join(a.record, b.record))]
    if pairs and not joined:
        raise Unseen(f"no signal on both scopes shows how {' and '.join(signals)} lie in time")
    return joined


def _read(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    """A glitch that may or may not be pick-up is set aside only if the verdict is the same either way."""
    read = limit.kind.read
    assert read
    found = read(take, limit, panel)
    if not (wary := take.record.wary(limit.kind.signals)):
        return found
    try:
        others = read(replace(take, record=wary), limit, panel)
    except NotCovered:
        return found
    unsure = "and at this sample rate it cannot be told from pick-up"
    if all(map(limit.holds, found)):
        broken = [each.figure for each in others if not limit.holds(each)][:1]
        doubt = f"a glitch would break the limit, {unsure}"
        return found + [Reading(None, unit=limit.unit, doubt=doubt, figure=figure) for figure in broken]
    if others and all(limit.holds(replace(each, doubt=None)) for each in others):
        doubt = f"the limit is met if a brief pulse is real, {unsure}"
        return [
            each if limit.holds(each) else replace(each, fault=None, doubt=each.doubt or doubt)
            for each in found
        ]
    return found
