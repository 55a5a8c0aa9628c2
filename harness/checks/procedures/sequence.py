"""The intervals of the sequence tables. Each row's two edges decide how it is measured."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.timing.activity import check_seen, is_activity, one_sided
from harness.analysis.timing.intervals import intervals
from harness.checks.needs import (
    Action,
    DrivingBoard,
    Need,
    Probes,
)
from harness.checks.procedure import (
    Corners,
    OnCaptures,
    Procedure,
    captured,
)
from harness.checks.procedures.pins import pwm_too_coarse
from harness.conditions import Conditions, Transition
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _read(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    if not limit.events:
        return []
    start, end = limit.events
    if "aux" in (start.signal, end.signal):  # with AUX at hand, the row is read from its traffic instead
        raise NotCovered("needs a capture of AUX")
    on_link = "video" in limit.signals and is_activity(capture)
    if on_link:
        check_seen(capture)
    if doubt := pwm_too_coarse(capture, limit, panel):
        return doubt
    found = intervals(capture, start, end, limit.max, capture.whole)
    return [one_sided(reading, start, end) if on_link else limit.in_order(reading) for reading in found]


def interval(limit: Limit, panel: Panel) -> Procedure:
    if not limit.events:
        return Procedure(reader=OnCaptures(_read, Probes(()), None), corners=Corners("vdd"))
    start, end = limit.events
    kinds, transition = {start.kind, end.kind}, limit.transition or Transition.CYCLE
    needs: list[Need] = [DrivingBoard()] if "aux" in (start.signal, end.signal) else []
    stepped = bool(kinds & {"up", "down"})
    if "dim" in kinds or transition is Transition.DIM_START:
        transition, needs = Transition.DIM_START, [*needs, Action("brightness")]
    elif stepped:
        transition = Transition.STEP_DOWN if "down" in kinds else Transition.STEP_UP
        needs.append(Action("adapter"))
    elif end.following:
        needs.append(Action("cycle"))
    elif limit.transition is Transition.CYCLE:
        needs.append(Action("off"))
    at_corners = limit.owner == "panel" and start.rising and end.rising and not stepped
    corners = Corners("vdd", "all" if at_corners else "stated")
    found = captured(limit, _read, *needs, transition=transition, corners=corners)
    # An off period that the bench has timed says nothing of the source.
    return replace(found, requires=Conditions(off_timed_by="source")) if end.following else found
