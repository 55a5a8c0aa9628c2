"""Filling the store from saved captures, of whose conditions nothing is known but what they show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from harness.analysis.capture import Capture
from harness.analysis.events import AUX, DDC
from harness.analysis.timing.two_files import Joined
from harness.bench.probes.setups import Signals
from harness.checks.plan import Planned, plan, planned_at
from harness.errors import NotCovered
from harness.evidence.readings import read
from harness.evidence.store import Attempt, Store
from harness.reading import Reading
from harness.specs.panel import Board, Panel
from harness.specs.quantity import IN_A_CYCLE


def board_in(captures: Sequence[Capture]) -> Board:
    """AUX or DDC in a file shows what the source and the panel said to each other."""
    held = {signal for capture in captures for signal in capture.waves}
    if legs := tuple(signal for signal in AUX if signal in held):
        training = () if "training" in held else ("training",)
        return Board(aux=legs[:1], overheard=("edid", "dpcd", *training))
    return Board(aux=DDC, overheard=("edid",)) if held >= set(DDC) else Board()


def capture_plan(panel: Panel) -> list[Planned]:
    """The checks that a waveform alone can settle, once each: a file does not say under which condition."""
    found = {}
    for each in (each for each in plan(panel) if each.procedure.captures):
        about = each.limit.quantity
        limit = each.limit if about.throughout else panel[each.limit.id]
        condition = None if about.condition == IN_A_CYCLE else about.condition
        planned = planned_at(panel, limit, {**panel.nominal, **limit.at}, condition)
        found[planned.key] = planned
    return list(found.values())


def capture_readings(
    planned: Planned, panel: Panel, captures: Sequence[Capture], joined: Sequence[Joined] = ()
) -> list[Reading]:
    limit, how = planned.limit, planned.procedure.captures
    assert how
    timed = bool(limit.events or limit.parts)

    def stands_alone(capture: Capture, signals: Signals) -> bool:
        return not (timed and any(each.outranks(capture, signals) for each in joined))

    def readings(view: Callable[[Joined], Capture]) -> list[Reading]:
        own = [replace(Attempt.of(each), serves=partial(stands_alone, each)) for each in captures]
        both = [replace(Attempt.of(view(each)), serves=each.is_needed) for each in joined]
        return read(planned, panel, Store((*own, *both), aimed=False))

    def met(view: Callable[[Joined], Capture]) -> bool | None:
        try:
            return all(map(limit.holds, readings(view)))
        except NotCovered:
            return None

    # An interval has the joining's error in its uncertainty. Any other check must not turn on that error.
    across = not timed and any(each.is_needed(frozenset(how.probes.signals)) for each in joined)
    if across and met(lambda each: each.extremes[0]) != met(lambda each: each.extremes[1]):
        doubt = "it turns on how the joined files lie in time, which is not known well enough"
        return [Reading(None, unit=limit.unit, doubt=doubt)]
    return readings(lambda each: each.capture)
