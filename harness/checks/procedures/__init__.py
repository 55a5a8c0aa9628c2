"""The procedure of each family of rows, as it stands with one panel and its board."""

from collections.abc import Callable
from dataclasses import replace

from harness.checks.needs import Action, FullDuty, Rail
from harness.checks.procedure import Procedure
from harness.checks.procedures import aux_rows, backlight, light, link, pins, power, rails, sequence
from harness.conditions import Conditions
from harness.reading import Caveat
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family

_FAMILIES: dict[Family, Callable[[Limit, Panel], Procedure]] = {
    Family.ABSOLUTE_MAXIMUM: rails.absolute_maximum,
    Family.RANGE: rails.operating_range,
    Family.VIDEO_UNPOWERED: rails.video_unpowered,
    Family.RIPPLE: power.ripple,
    Family.DRAW: power.draw,
    Family.TOTAL_POWER: power.total,
    Family.INRUSH: power.inrush,
    Family.LED_STRING: backlight.led_string,
    Family.DIMMING: backlight.dimming,
    Family.THRESHOLD: backlight.threshold,
    Family.OFF_CURRENT: backlight.off_current,
    Family.INTERVAL: sequence.interval,
    Family.PIN_HIGH: pins.high,
    Family.PIN_LOW: pins.low,
    Family.UNPOWERED: pins.unpowered,
    Family.PWM_FREQUENCY: pins.frequency,
    Family.PWM_DUTY: pins.duty,
    Family.STARTUP_DUTY: pins.startup_duty,
    Family.HPD_HIGH: link.hpd_high,
    Family.PAIR: link.pair,
    Family.DPCD: link.register,
    Family.EDID: link.edid,
    Family.EDID_READBACK: link.edid_readback,
    Family.TIMING: link.timing,
    Family.TOUCH_DESCRIPTOR: link.touch_descriptor,
    Family.LAMP: light.lamp,
    Family.LIGHT: light.colorimetry,
    Family.RESPONSE: light.response,
    Family.LAB: lambda limit, panel: Procedure(requires=Conditions(points=limit.points, angle=limit.angle)),
}


def procedure_of(limit: Limit, panel: Panel) -> Procedure:
    found = aux_rows.on_the_bus(_FAMILIES[limit.family](limit, panel), limit, panel.board)
    if panel.board.power_cut and limit.in_power_down:
        found = replace(found, caveat=Caveat("a power cut, and not the board's own power-down"))
    on_vled = "vled" in limit.signals and "vled" in panel.ranges
    rails_named = dict.fromkeys((*(["vled"] if on_vled else []), *limit.at))
    return _on_its_picture(_at_full_duty(found, limit), limit, panel).needing(*map(Rail, rails_named))


def _at_full_duty(found: Procedure, limit: Limit) -> Procedure:
    """A dimmed backlight takes less, which can only hide the breach of a maximum."""
    lit_fully = (
        any(isinstance(need, FullDuty) for need in found.needs) and limit.family is not Family.OFF_CURRENT
    )
    if not (lit_fully or (limit.family is Family.LAMP and limit.name != "startup_voltage")):
        return found
    without = (*found.fails_without, "brightest") if limit.min is None else found.fails_without
    return replace(found, requires=replace(found.requires, brightest=True), fails_without=without)


def _on_its_picture(found: Procedure, limit: Limit, panel: Panel) -> Procedure:
    """Ripple is read on the worst picture if the source can show that. Only its own row can require one."""
    optional = limit.family is Family.RIPPLE and not limit.names_pattern
    if not limit.pattern or optional or limit.family is Family.RESPONSE:
        return found
    # Only the heaviest picture draws at least what any other does. A mosaic is an average one.
    heaviest = limit.pattern == panel.worst_pattern != "mosaic"
    follows_the_picture = limit.family is Family.DRAW and (
        limit.quantity.rail == "vdd" or panel.lamp == "oled"
    )
    if heaviest and follows_the_picture and not panel.board.shows_patterns:
        reason = f"the limit is for a {limit.pattern} picture, which this bench cannot show"
        return replace(found, caveat=Caveat(reason, ("inside", "near")))
    if heaviest and follows_the_picture:
        found = replace(found, fails_without=(*found.fails_without, "pattern"))
    found = replace(found, requires=replace(found.requires, pattern=limit.pattern))
    return found if limit.family is Family.LAB else found.needing(Action("pattern"))
