"""Readings from saved captures, of which nothing is known but what they show."""

from collections.abc import Callable, Sequence

from harness.analysis.capture import Capture, Take
from harness.analysis.events import AUX, DDC
from harness.analysis.timing.two_files import Joined
from harness.errors import NotCovered
from harness.measure.takes import readings
from harness.reading import Reading
from harness.specs.kind import IN_A_CYCLE
from harness.specs.limit import Limit
from harness.specs.panel import Board, Panel
from harness.specs.plan import Planned, plan


def board_in(records: Sequence[Capture]) -> Board:
    """AUX or DDC in a file shows what the source and the panel said to each other."""
    held = {signal for record in records for signal in record.waves}
    if legs := tuple(signal for signal in AUX if signal in held):
        return Board(aux=legs[:1], overheard=("edid", "dpcd", *["training"] * ("training" not in held)))
    return Board(aux=DDC, overheard=("edid",)) if held >= set(DDC) else Board()


def capture_plan(panel: Panel) -> list[Planned]:
    """The checks that a waveform alone can settle, once each: a file does not say under which condition."""
    found = {}
    for limit in (each.limit for each in plan(panel) if each.limit.kind.read):
        kind = limit.kind
        stated = limit if kind.throughout else panel[limit.id]
        planned = Planned(stated, panel.nominal, None if kind.condition == IN_A_CYCLE else kind.condition)
        found[planned.key] = planned
    return list(found.values())


def capture_readings(
    limit: Limit, panel: Panel, records: Sequence[Capture], joined: Sequence[Joined] = ()
) -> list[Reading]:
    if limit.not_checked:
        raise NotCovered(limit.not_checked)
    timed = bool(limit.events or limit.parts)

    def read(view: Callable[[Joined], Capture]) -> list[Reading]:
        def takes(need: frozenset[str]) -> list[Take]:
            own = [r for r in records if not (timed and any(each.outranks(r, need) for each in joined))]
            both = [view(each) for each in joined if each.is_needed(need)]
            return [Take(record, whole=False) for record in (*own, *both)]

        return readings(limit, panel, takes)

    def met(view: Callable[[Joined], Capture]) -> bool | None:
        try:
            return all(map(limit.holds, read(view)))
        except NotCovered:
            return None

    # An interval has the joining's error in its uncertainty. Any other check must not turn on that error.
    across = not timed and any(each.is_needed(frozenset(limit.kind.signals)) for each in joined)
    if across and met(lambda each: each.extremes[0]) != met(lambda each: each.extremes[1]):
        doubt = "it turns on how the joined files lie in time, which is not known well enough"
        return [Reading(None, unit=limit.unit, doubt=doubt)]
    return read(lambda each: each.capture)
