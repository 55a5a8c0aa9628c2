"""An LED backlight: its string on a meter, and how its current answers PWM and enable."""

from collections.abc import Mapping
from dataclasses import replace

from harness.checks.needs import Action, FullDuty, Generator, Need, Rail, StringMeter, backlight
from harness.checks.procedure import Corners, Procedure, Setting
from harness.conditions import Conditions
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_METERS = {
    "string_current": ("string_current",),
    "string_voltage": ("string_voltage",),
    "forward_voltage": ("string_voltage", "leds_in_string"),
    "string_power": ("string_current", "string_voltage"),
}


def with_derived_maximum(limit: Limit, panel: Panel, volts: Mapping[str, float]) -> Limit:
    """The driver is inside the panel, so the limit on its supply current is that on its power, over VLED."""
    power = panel.limits.get("backlight.power")
    if limit.id != "backlight.current" or limit.max is not None or "vled" not in volts:
        return limit
    if not (power and power.max) or power.not_checked:
        return limit
    advisory = limit.advisory or power.advisory
    at = {"vled": volts["vled"], **power.at, **limit.at}
    return replace(limit, max=power.max / volts["vled"], at=at, advisory=advisory)


def led_string(limit: Limit, panel: Panel) -> Procedure:
    keys = (*_METERS[limit.name], *(["leds_in_string"] if limit.leds else []))
    return Procedure((FullDuty(), backlight(panel), *map(StringMeter, keys)), corners=Corners("vled", "all"))


def _share(panel: Panel, *needs: Need) -> Procedure:
    """Of the current at full duty."""
    return Procedure((*needs, Rail("vled", current="vled" in panel.rails)), at_lowest_vled=True)


def dimming(limit: Limit, panel: Panel) -> Procedure:
    """A sweep is stamped with its lowest duty."""
    span, least = panel["pwm.frequency"], panel["pwm.duty"].min or 0.0
    settings = tuple(
        Setting(f"frequency={show(hertz, 'Hz').replace(' ', '')}", hertz, Conditions(pwm=(hertz, least)))
        for hertz in dict.fromkeys((span.min or 0.0, span.max or 0.0))
    )
    return replace(_share(panel, Action("pwm"), Action("brightness")), settings=settings)


def threshold_volts(panel: Panel, pin: str, which: str) -> float:
    """The lowest level that must count as "high", or the highest that must count as "low"."""
    limit = panel[f"{pin}.{which}"]
    return (limit.min if which == "high" else limit.max) or 0.0


def threshold(limit: Limit, panel: Panel) -> Procedure:
    pin, _, which = limit.id.partition(".threshold_")
    requires = Conditions(pins={pin: threshold_volts(panel, pin, which)})
    return replace(_share(panel).needing(Generator(pin)), requires=requires)


def off_current(limit: Limit, panel: Panel) -> Procedure:
    return _share(panel, Action("enable"), FullDuty())
