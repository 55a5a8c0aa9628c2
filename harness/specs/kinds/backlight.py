"""An LED backlight's supply, and what it draws at full duty."""

from collections.abc import Mapping
from dataclasses import replace

from harness.specs.kind import FULL_DUTY, Kind, Subject
from harness.specs.kinds.rails import operating_range
from harness.specs.limit import Limit
from harness.specs.panel import Panel

_TYPICAL = "backlight.vled.typ"


def _power_over_vled(limit: Limit, panel: Panel, volts: Mapping[str, float]) -> Limit:
    """The driver is inside the panel, so the limit on its supply current is that on its power, over VLED."""
    if limit.max is not None or "vled" not in volts:
        return limit
    power = panel["backlight.power"]
    return replace(limit, max=(power.max or 0.0) / volts["vled"], at=power.at)


def _drawn(title: str, unit: str) -> Kind:
    return Kind(
        title,
        unit,
        "vled",
        actions=(FULL_DUTY,),
        draw="vled",
        power=True,
        subject=Subject.LED,
        relies_on=(_TYPICAL,),
    )


def _on_the_string(title: str, unit: str, meter: str, own_limit: str) -> Kind:
    return Kind(
        title,
        unit,
        "vled",
        actions=(FULL_DUTY,),
        meter=meter,
        subject=Subject.LED if unit == "A" else None,
        relies_on=(_TYPICAL, own_limit),
    )


KINDS = {
    "backlight.vled": operating_range("vled", "VLED", "backlight.power.max"),
    "backlight.current": replace(_drawn("LED supply current at full duty", "A"), derive=_power_over_vled),
    "backlight.power": _drawn("Backlight power at full duty", "W"),
    "backlight.string_current": _on_the_string(
        "LED string current", "A", "string_current", "backlight.string_current.max"
    ),
    "backlight.forward_voltage": _on_the_string(
        "LED forward voltage", "V", "string_voltage", "backlight.forward_voltage.max"
    ),
}
