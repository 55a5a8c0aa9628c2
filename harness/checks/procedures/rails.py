"""What holds of a rail all the time: its absolute maximum, its operating range, and no video while VDD is off."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import RAILS
from harness.analysis.timing.activity import check_seen, is_activity
from harness.analysis.whole import held
from harness.checks.needs import Rail
from harness.checks.procedure import Corners, PartOf, Procedure, all_the_time, steady
from harness.checks.procedures.pins import if_connected, pwm_too_coarse
from harness.conditions import Conditions, Transition
from harness.errors import Unseen
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _in_range(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    (rail,) = limit.signals
    try:
        return [limit.nearest(held.operating_range(capture, rail, may_ring=rail in panel.absolute_maximum))]
    except Unseen as reason:
        if rail != "vdd":  # the backlight may stay off
            raise
        return [Reading(None, unit="V", doubt=f"{reason}. Check the probe and its ratio")]


def _absolute(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    (rail,) = limit.signals
    lowest, highest = held.furthest(capture, rail)
    found = [highest] if limit.holds(lowest) else [highest, lowest]
    return [*if_connected(limit, found, capture, rail), *pwm_too_coarse(capture, limit, panel)]


def _video_unpowered(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    if is_activity(capture):
        check_seen(capture)
    return if_connected(limit, held.time_unpowered(capture, "video", "vdd"), capture, "video")


def operating_range(limit: Limit, panel: Panel) -> Procedure:
    rail = str(limit.quantity.rail)
    if limit.quantity.throughout:
        found = all_the_time(limit, _in_range, Rail(rail))
        # A trim would hide the drop that the source's row is there to find.
        requires = Conditions(untrimmed=(rail,) if limit.owner == "source" else ())
        return replace(found, requires=requires, fails_without=(*found.fails_without, "untrimmed"))
    corners = {"vdd": Corners("vdd"), "vled": Corners("vled", "all")}.get(rail)
    return steady(limit, Rail(rail, voltage=True), corners=corners)


def absolute_maximum(limit: Limit, panel: Panel) -> Procedure:
    if not limit.signals:
        return Procedure(reader=PartOf("ccfl.current"))
    (signal,) = limit.signals
    # A board's own touch supply comes up when the board sees fit.
    transition = (
        Transition.TOUCH_ON if signal == "vtsp" and signal not in panel.board.volts else Transition.CYCLE
    )
    found = all_the_time(limit, _absolute, transition=transition)
    return found.needing(Rail(signal)) if signal in RAILS else found


def video_unpowered(limit: Limit, panel: Panel) -> Procedure:
    return all_the_time(limit, _video_unpowered, across_scopes=True)
