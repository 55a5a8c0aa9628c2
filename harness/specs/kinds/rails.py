"""What holds of a rail all the time: its absolute maximum, its operating range, and no video while VDD is off."""

from dataclasses import replace
from typing import Literal

from harness.analysis import held
from harness.analysis.activity import check_seen, is_activity
from harness.analysis.record import Take
from harness.errors import Unseen
from harness.reading import Reading
from harness.specs.kind import Kind, Stimulus, throughout
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _in_range(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    (rail,) = limit.kind.signals
    try:
        return [
            limit.nearest(held.operating_range(take.record, rail, may_ring=rail in panel.absolute_maximum))
        ]
    except Unseen as reason:
        if rail != "vdd":  # the backlight may stay off
            raise
        return [Reading(None, unit="V", doubt=f"{reason}. Check the probe and its ratio")]


def _absolute(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    (rail,) = limit.kind.signals
    lowest, highest = held.furthest(take.record, rail)
    return limit.proven([highest] if limit.holds(lowest) else [highest, lowest], take.record, rail)


def _video_unpowered(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if is_activity(take.record):
        check_seen(take.record)
    return limit.proven(held.time_unpowered(take.record, "video", "vdd"), take.record, "video")


def operating_range(rail: Literal["vdd", "vled"], title: str, *relies_on: str) -> Kind:
    whole = throughout(f"{title}, from settling to switch-off", "V", (rail,), _in_range)
    steady = Kind(
        f"{title} at the connector",
        "V",
        "nominal" if rail == "vdd" else rail,
        (rail,),
        range_of=rail,
        relies_on=relies_on,
    )
    return replace(steady, again=(replace(whole, rails=(rail,)),))


def _absolute_maximum(rail: str, stimulus: Stimulus = Stimulus.CYCLE) -> Kind:
    kind = throughout(f"Absolute maximum of {rail}", "V", (rail,), _absolute, condition=None)
    return replace(kind, rails=(rail,), stimulus=stimulus)


ABSOLUTE = {
    "vdd": _absolute_maximum("vdd"),
    "vled": _absolute_maximum("vled"),
    "vtsp": _absolute_maximum("vtsp", Stimulus.TOUCH_ON),
    # An RMS value, like the operating range inside it.
    "lamp_current": Kind("Absolute maximum of lamp_current", "A", part_of="ccfl.current"),
}
VIDEO_UNPOWERED = replace(
    throughout("Video while VDD is off", "s", ("video", "vdd"), _video_unpowered, condition=None),
    switched=("vdd",),
    across_scopes=True,
)
