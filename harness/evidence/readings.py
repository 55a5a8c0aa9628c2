"""A row's readings from the captures in a store, whether a bench, files or an earlier run filled it."""

from collections.abc import Callable
from contextlib import suppress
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
from harness.checks.verdict import surely_fails
from harness.conditions import Conditions, Transition
from harness.errors import NotCovered, Unseen
from harness.evidence.store import Attempt, Store
from harness.reading import Caveat, Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family

Fill = Callable[[Probes], None]  # has a bench capture these signals, unless the store holds them already


def read(
    planned: Planned, panel: Panel, store: Store, fill: Fill | None = None, taken_for: str | None = None
) -> list[Reading]:
    """Every occurrence of the row under its conditions, and any sure failure of it in the other captures."""
    reader = _Reader(planned, panel, store, fill, taken_for or planned.key)
    try:
        found = reader.own()
    except NotCovered as reason:
        if failures := reader.elsewhere():
            return failures
        if not (store.aimed and isinstance(reason, Unseen)):
            raise
        return [Reading(None, unit=planned.limit.unit, doubt=str(reason))]
    return [*found, *reader.elsewhere()]


@dataclass(frozen=True)
class _Reader:
    planned: Planned
    panel: Panel
    store: Store
    fill: Fill | None
    taken_for: str

    def own(self) -> list[Reading]:
        limit = self.planned.limit
        if limit.parts:
            return self._sum(limit)
        found = self._from_each(limit)
        totals = (other for other in self.panel.limits.values() if limit.id in other.parts)
        total = next((other for other in totals if other.min and other.binds), None)
        return self._if_the_sum_allows(found, total) if total else found

    def elsewhere(self) -> list[Reading]:
        """A capture that was taken for another purpose may be too short or too coarse, so only a failure counts."""
        limit, how = self.planned.limit, self.planned.procedure.captures
        if not (how and how.all_the_time):
            return []
        own = [each.capture for each in self._suitable()]
        others = [
            each.capture
            for each in self.store.attempts
            if each.capture and each.capture not in own and self._binds_in(each.conditions)
        ]
        found: list[Reading] = []
        for transition in dict.fromkeys(each.conditions.transition for each in others):
            alike, held = [each for each in others if each.conditions.transition is transition], []
            with suppress(NotCovered):
                held = _holding(alike, how.probes)
            for capture in held:
                with suppress(NotCovered):
                    failed = (each for each in self._read(capture, limit, how) if surely_fails(limit, each))
                    found += [each.noting(_seen_in(capture.conditions)) for each in failed]
        return found

    def _binds_in(self, stamp: Conditions) -> bool:
        """A level that the bench itself has set is a test condition. Only an absolute maximum binds regardless."""
        limit = self.planned.limit
        if Conditions(volts=limit.at).unmet_by(stamp):
            return False
        if limit.family is Family.ABSOLUTE_MAXIMUM:
            return True
        if (
            stamp.transition is Transition.POWER_CUT or not stamp.volts
        ):  # without volts, nothing is known of it
            return False
        if rail := limit.quantity.rail:
            return stamp.volts.get(rail) == self.planned.volts.get(rail)
        pin = limit.signals[0]
        return pin not in stamp.pins and not (pin == "pwm" and stamp.pwm)

    def _suitable(self) -> list[Attempt]:
        return self.store.under(self.planned.captured_under, self.taken_for)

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
        if self.fill:
            self.fill(how.probes)
        given = _bearing_on(self._suitable(), how.probes)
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
            raise uncovered or NotCovered(self._what_is_missing(how.probes))
        return found

    def _what_is_missing(self, probes: Probes) -> str:
        wanted = self.planned.captured_under
        unlike = [each.unlike(wanted) for each in _bearing_on(self.store.attempts, probes) if each.capture]
        nearest = min(unlike, key=lambda unmet: ("transition" in unmet, len(unmet)), default={})
        missing = f"no capture holds {' and '.join(probes.signals)}"
        return f"{missing} as this row needs them: {'; '.join(nearest.values())}" if nearest else missing

    def _read(self, capture: Capture, limit: Limit, how: OnCaptures) -> list[Reading]:
        found = capture.analysed(limit, partial(_either_way, capture, limit, how, self.panel))
        return [each.under(capture.conditions) for each in found]


def _seen_in(stamp: Conditions) -> str:
    during = (
        "a steady capture"
        if stamp.transition is Transition.STEADY
        else f"a capture of the {stamp.transition}"
    )
    return f"seen in {during}, which was taken for another check"


def _bearing_on(attempts: list[Attempt], probes: Probes) -> list[Attempt]:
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
