"""A row's occurrences in the captures that have been chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from operator import add

from harness.analysis.capture import Capture
from harness.analysis.timing.two_scopes import join
from harness.checks.needs import Probes
from harness.checks.plan import Planned
from harness.checks.procedure import OnCaptures
from harness.checks.procedures import procedure_of
from harness.errors import NotCovered, Unseen
from harness.evidence.store import Attempt
from harness.reading import Caveat, Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family

_SAME_LEVEL = 0.05  # of a row's `at`: what regulation and a cable may leave between that and the connector


def shows_other_volts(capture: Capture, planned: Planned) -> dict[str, str]:
    """What a capture shows of a rail outweighs its stamp, or the lack of one."""
    limit = planned.limit
    if limit.family in (Family.RANGE, Family.ABSOLUTE_MAXIMUM):  # there the level is what is judged
        return {}
    for rail in limit.at.keys() & capture.waves.keys():
        wave, wanted = capture.waves[rail], planned.requires.volts[rail]
        if wave.unit == "V" and capture.phases(rail).ever_on and not capture.defect(rail):
            seen = capture.levels(rail).high.value
            if abs(seen - wanted) > _SAME_LEVEL * wanted + wave.accuracy.of_level(seen):
                return {"volts": f"{rail} at {wanted:g} V, where the capture shows {seen:.3g} V"}
    return {}


class NoCapture(NotCovered):
    def __init__(self, probes: Probes) -> None:
        super().__init__(f"no capture holds {' and '.join(probes.signals)}")
        self.probes = probes


@dataclass(frozen=True)
class Occurrences:
    planned: Planned
    panel: Panel
    attempts: Callable[[Probes], list[Attempt]]  # among them, all that bear on these signals

    def readings(self) -> list[Reading]:
        limit, volts = self.planned.limit, self.planned.volts
        if limit.parts:
            return self._sum(limit)
        found = self._from_each(limit)
        totals = (other.under(volts) for other in self.panel.limits.values() if limit.id in other.parts)
        binding = (
            each for each in totals if each.transition in (None, self.planned.transition) and each.binds
        )
        total = next((each for each in binding if each.min), None)
        return self._if_the_sum_allows(found, total) if total else found

    def _if_the_sum_allows(self, found: list[Reading], total: Limit) -> list[Reading]:
        """The datasheet forgives a short wait where a sum is long enough. It does not forgive the wrong order."""
        least = self.planned.limit.min or 0

        def short(reading: Reading) -> bool:
            return (reading.value or 0) - reading.uncertainty <= least

        if not any(map(short, found)):
            return found
        try:
            sums = self._sum(total)
        except NotCovered:
            sums = []
        if any(
            s.fault or (s.value is not None and s.value - s.uncertainty <= (total.min or 0)) for s in sums
        ):
            return found
        if sums and not any(s.doubt or s.bound == "at most" for s in sums):
            allowed = Caveat.may_miss(f"allowed, because {total.name} is met")
            return [r.but(allowed) if short(r) and (r.value or 0) > r.uncertainty else r for r in found]
        doubt = f"it is short, which is allowed only if {total.name} is met, and that could not be shown"
        return [
            replace(r, doubt=r.doubt or doubt) if r.uncertainty < (r.value or 0) < least else r for r in found
        ]

    def _sum(self, limit: Limit) -> list[Reading]:
        parts = [self._from_each(part) for part in self.panel.parts_of(limit)]
        if not parts:
            return [
                r.noting("measured end to end, since a part does not apply") for r in self._from_each(limit)
            ]
        if all(len(part) == len(parts[0]) and all(r.value is not None for r in part) for part in parts):
            return [reduce(add, each) for each in zip(*parts, strict=True)]
        if all(r.value is not None for part in parts for r in part):
            return [reduce(add, (min(part, key=lambda r: r.value or 0) for part in parts))]
        return [r.noting("measured end to end, since a part has no edge") for r in self._from_each(limit)]

    def _from_each(self, limit: Limit) -> list[Reading]:
        how = (
            self.planned.procedure if limit is self.planned.limit else procedure_of(limit, self.panel)
        ).captures
        assert how
        given = bearing_on(self.attempts(how.probes), how.probes)
        if error := next((each.error for each in given if each.error), None):
            raise error
        missed = [(each.conditions, miss) for each in given for miss in each.missed]
        found = [
            miss.reading(limit.unit).under(stamp)
            for stamp, miss in missed
            if miss.signal in how.probes.signals
        ]
        uncovered: NotCovered | None = None
        holding = _holding([each.capture for each in given if each.capture], how.probes)
        holding = [each for each in holding if not shows_other_volts(each, self.planned)]
        for capture in holding:
            try:
                its = self._read(capture, limit, how)
            except NotCovered as reason:
                uncovered, doubted = reason, capture.whole and isinstance(reason, Unseen)
                its = [Reading(None, unit=limit.unit, doubt=str(reason))] if doubted else []
            # If a capture was too short and was repeated, only the longer one's doubts count.
            repeated = not capture.whole and any(other.whole for other in holding)
            found += [reading for reading in its if not (repeated and reading.doubt)]
        if not found and missed:
            return [Reading(None, unit=limit.unit, doubt="the scope never triggered")]
        if not found:
            raise uncovered or NoCapture(how.probes)
        return found

    def _read(self, capture: Capture, limit: Limit, how: OnCaptures) -> list[Reading]:
        found = capture.analysed(limit, partial(_either_way, capture, limit, how, self.panel))
        return [each.under(capture.conditions) for each in found]


def bearing_on(attempts: list[Attempt], probes: Probes) -> list[Attempt]:
    signals = frozenset(probes.signals)
    attempts = [each for each in attempts if each.serves(signals)]
    direct = [each for each in attempts if signals <= each.signals]
    return (
        direct
        if direct or not probes.across_scopes
        else [each for each in attempts if signals & each.signals]
    )


def _holding(captures: list[Capture], probes: Probes) -> list[Capture]:
    signals = probes.signals
    direct = [each for each in captures if set(signals) <= set(each.waves)]
    if direct or not probes.across_scopes:
        return direct
    with_pin, with_rail = ([each for each in captures if signal in each.waves] for signal in signals)
    pairs = [(a, b) for a, b in product(with_rail, with_pin) if a.number is not None and a.number == b.number]
    joined = [both for a, b in pairs if (both := a.analysed(b, partial(join, a, b)))]
    if pairs and not joined:
        raise Unseen(f"no signal on both scopes shows how {' and '.join(signals)} lie in time")
    return joined


def _either_way(capture: Capture, limit: Limit, how: OnCaptures, panel: Panel) -> list[Reading]:
    """A glitch that may or may not be pick-up is set aside only if the verdict is the same either way."""
    found = how.read(capture, limit, panel)
    if not (glitchy := capture.with_glitches(how.probes.signals)):
        return found
    try:
        others = how.read(glitchy, limit, panel)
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
