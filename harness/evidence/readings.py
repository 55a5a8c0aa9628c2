"""Choosing a row's captures from a store, whether a bench, files or an earlier run filled it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from harness.analysis.capture import Capture
from harness.checks.needs import Probes
from harness.checks.plan import Planned
from harness.checks.verdict import surely_fails
from harness.conditions import Transition
from harness.errors import NotCovered, Unseen
from harness.evidence.occurrences import NoCapture, Occurrences, bearing_on, shows_other_volts
from harness.evidence.store import Attempt, Store
from harness.reading import Reading
from harness.specs.panel import Panel
from harness.specs.quantity import Family

_SHORTEST = 1e-3  # seconds. A shorter capture may hold no settled level, only part of an edge
Fill = Callable[[Probes], None]  # has a bench capture these signals, unless the store holds them already


def read(
    planned: Planned, panel: Panel, store: Store, fill: Fill | None = None, taken_for: str | None = None
) -> list[Reading]:
    """Every occurrence of the row in its own captures, and any sure failure of it in the others."""

    def own(probes: Probes | None = None) -> list[Attempt]:
        if fill and probes:
            fill(probes)
        return store.under(planned.captured_under, taken_for or planned.key)

    def failures() -> list[Reading]:
        ours = {each.capture for each in own()}
        return _failures(planned, panel, [each for each in store.attempts if each.capture not in ours])

    try:
        found = Occurrences(planned, panel, own).readings()
    except NotCovered as reason:
        if elsewhere := failures():
            return elsewhere
        if store.aimed and isinstance(reason, Unseen):
            return [Reading(None, unit=planned.limit.unit, doubt=str(reason))]
        if isinstance(reason, NoCapture):
            raise NotCovered(_why_none_serves(reason, planned, store.attempts)) from None
        raise
    return [*found, *failures()]


def sure_failures(planned: Planned, panel: Panel, store: Store) -> list[Reading]:
    """In any capture in which the limit binds."""
    return _failures(planned, panel, store.attempts)


def _failures(planned: Planned, panel: Panel, attempts: list[Attempt]) -> list[Reading]:
    """A capture that was taken for another purpose may be too short or too coarse, so only a failure counts."""
    together: dict[object, list[Attempt]] = {}
    for each in attempts:
        if each.capture and _binds_in(planned, each.capture):
            together.setdefault(each.capture.number or each.capture, []).append(each)
    found: list[Reading] = []
    for shot in together.values():
        with suppress(NotCovered):
            seen = Occurrences(planned, panel, partial(_these, shot)).readings()
            failed = [each for each in seen if surely_fails(planned, each)]
            found += [_seen_in(shot[0], each) if _is_anothers(shot[0], planned) else each for each in failed]
    return found


def _these(attempts: list[Attempt], probes: Probes) -> list[Attempt]:
    return attempts


def _binds_in(planned: Planned, capture: Capture) -> bool:
    """A level that the bench itself has set is a test condition. Only an absolute maximum binds regardless."""
    limit, stamp = planned.limit, capture.conditions
    if limit.family is Family.ABSOLUTE_MAXIMUM:
        return True
    same_volts = {
        rail: stamp.volts[rail] == volts for rail, volts in planned.volts.items() if rail in stamp.volts
    }
    if not same_volts:  # nothing is known of it
        return False
    if not planned.all_the_time:
        return stamp.transition is planned.transition and all(same_volts.values()) and not stamp.after
    wave = next(iter(capture.waves.values()))
    if stamp.transition is Transition.POWER_CUT or wave.end - wave.start < _SHORTEST:
        return False
    if rail := limit.quantity.rail:
        return same_volts.get(rail, False)
    by_a_generator = limit.signals[0] in ("pwm", "enable") and bool(stamp.pins)
    return not (by_a_generator or (stamp.pwm and limit.family in (Family.PWM_FREQUENCY, Family.PWM_DUTY)))


def _is_anothers(attempt: Attempt, planned: Planned) -> bool:
    return bool(attempt.unlike(planned.captured_under) or (attempt.capture and attempt.capture.taken_for))


def _why_none_serves(lack: NoCapture, planned: Planned, attempts: list[Attempt]) -> str:
    """How the most suitable capture of these signals falls short."""
    bearing = [(each, each.capture) for each in bearing_on(attempts, lack.probes) if each.capture]
    unlike = [each.unlike(planned.captured_under) or shows_other_volts(its, planned) for each, its in bearing]
    if nearest := min(unlike, key=lambda unmet: ("transition" in unmet, len(unmet)), default={}):
        return f"{lack} under the conditions that its row requires: {'; '.join(nearest.values())}"
    if any(its.taken_for for _, its in bearing):
        return f"{lack}, but for those that a lab's test took for itself"
    return str(lack)


def _seen_in(attempt: Attempt, reading: Reading) -> Reading:
    stamp, other = attempt.conditions, attempt.capture.asked_by if attempt.capture else None
    during = (
        "a steady capture"
        if stamp.transition is Transition.STEADY
        else f"a capture of the {stamp.transition}"
    )
    return replace(reading, seen_by=other).noting(
        f"seen in {during} that was taken for {other or 'another check'}"
    )
