"""Readings from saved captures, of which nothing is known but what they show."""

from collections.abc import Sequence

from harness.analysis.events import AUX, DDC
from harness.analysis.record import Record, Take
from harness.errors import NotCovered
from harness.measure.takes import readings
from harness.reading import Reading
from harness.specs.kind import IN_A_CYCLE
from harness.specs.limit import Limit
from harness.specs.panel import Board, Panel
from harness.specs.plan import Planned, plan


def board_in(records: Sequence[Record]) -> Board:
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


def capture_readings(limit: Limit, panel: Panel, records: Sequence[Record]) -> list[Reading]:
    if limit.not_checked:
        raise NotCovered(limit.not_checked)
    takes = [Take(record, whole=False) for record in records]
    return readings(limit, panel, lambda _: takes)
