"""Readings from saved captures, of which nothing is known but what they show."""

from collections.abc import Sequence

from harness.analysis.record import Record, Take
from harness.errors import NotCovered
from harness.measure.takes import readings
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.plan import Planned, plan


def capture_plan(panel: Panel) -> list[Planned]:
    """The checks that a waveform alone can settle, once each: a file does not say under which condition."""
    limits = {each.limit.id: panel[each.limit.id] for each in plan(panel) if each.limit.kind.read}
    return [Planned(limit, panel.nominal) for limit in limits.values()]


def capture_readings(limit: Limit, panel: Panel, records: Sequence[Record]) -> list[Reading]:
    if limit.not_checked:
        raise NotCovered(limit.not_checked)
    return readings(
        limit, panel, lambda need: [Take(r, whole=False) for r in records if need <= set(r.waves)]
    )
