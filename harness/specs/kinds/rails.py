"""What holds of a rail all the time: its absolute maximum, its operating range, and no video while VDD is off."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from harness.analysis.capture import Take
from harness.analysis.events import RAILS
from harness.analysis.timing.activity import check_seen, is_activity
from harness.analysis.whole import held
from harness.errors import Unseen
from harness.reading import Reading
from harness.specs.kind import Kind, Stimulus, throughout
from harness.specs.kinds.pins import pwm_too_coarse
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
    found = [highest] if limit.holds(lowest) else [highest, lowest]
    return [*limit.proven(found, take.record, rail), *pwm_too_coarse(take, limit, panel)]


def _video_unpowered(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if is_activity(take.record):
        check_seen(take.record)
    return limit.proven(held.time_unpowered(take.record, "video", "vdd"), take.record, "video")


def operating_range(rail: Literal["vdd", "vled"], title: str) -> Kind:
    whole = throughout(f"{title}, from settling to switch-off", "V", (rail,), _in_range)
    steady = Kind(
        f"{title} at the connector",
        "V",
        "nominal" if rail == "vdd" else rail,
        (rail,),
        range_of=rail,
    )
    return replace(steady, again=(replace(whole, rails=(rail,)),))


def _absolute_maximum(signal: str) -> Kind:
    kind = throughout(f"Absolute maximum of {signal}", "V", (signal,), _absolute, condition=None)
    stimulus = Stimulus.TOUCH_ON if signal == "vtsp" else Stimulus.CYCLE
    return replace(kind, rails=(signal,) * (signal in RAILS), stimulus=stimulus)


def absolute_maxima(pins: Iterable[str] = ()) -> dict[str, Kind]:
    """`pins` are the further ones that the panel file names."""
    return {signal: _absolute_maximum(signal) for signal in (*RAILS, "pwm", "enable", "hpd", *pins)} | {
        # An RMS value, like the operating range inside it.
        "lamp_current": Kind("Absolute maximum of lamp_current", "A", part_of="ccfl.current"),
    }


VIDEO_UNPOWERED = replace(
    throughout("Video while VDD is off", "s", ("video", "vdd"), _video_unpowered, condition=None),
    switched=("vdd",),
    across_scopes=True,
)
