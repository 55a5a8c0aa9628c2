"""An LED backlight's supply, and what it draws at full duty."""

from collections.abc import Mapping
from dataclasses import replace

from harness.specs.kind import FULL_DUTY, Kind, Subject
from harness.specs.kinds.power import inrush, ripple
from harness.specs.kinds.rails import operating_range
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def _power_over_vled(limit: Limit, panel: Panel, volts: Mapping[str, float]) -> Limit:
    """The driver is inside the panel, so the limit on its supply current is that on its power, over VLED."""
    power = panel.limits.get("backlight.power")
    if limit.max is not None or "vled" not in volts or not (power and power.max) or power.not_checked:
        return limit
    return replace(
        limit, max=power.max / volts["vled"], at=power.at, advisory=limit.advisory or power.advisory
    )


def _drawn(title: str, unit: str) -> Kind:
    kind = Kind(title, unit, "vled", actions=(FULL_DUTY,), draw="vled", power=True, subject=Subject.LED)
    return replace(kind, relies_on=("backlight.vled.typ",), takes=("pattern",), floor=0)


def _on_the_string(title: str, unit: str, *meters: str) -> Kind:
    subject = Subject.LED if unit == "A" else None
    return Kind(
        title,
        unit,
        "vled",
        actions=(FULL_DUTY,),
        meter=meters,
        subject=subject,
        floor=0,
        sensible=(0, 300) if unit == "V" else None,
    )


KINDS = {
    "backlight.vled": operating_range("vled", "VLED"),
    "backlight.current": replace(_drawn("LED supply current at full duty", "A"), derive=_power_over_vled),
    "backlight.power": _drawn("Backlight power at full duty", "W"),
    "backlight.ripple": replace(ripple("vled"), corners="vled", actions=(FULL_DUTY,)),
    "backlight.inrush": inrush("LED inrush current", "vled"),
    "backlight.string_current": _on_the_string("LED string current", "A", "string_current"),
    "backlight.string_voltage": _on_the_string("LED string voltage", "V", "string_voltage"),
    "backlight.forward_voltage": _on_the_string(
        "LED forward voltage", "V", "string_voltage", "leds_in_string"
    ),
    "backlight.string_power": replace(
        _on_the_string("Power in the LEDs", "W", "string_current", "string_voltage"),
        takes=("strings", "leds"),
    ),
}
