"""What a panel file must get right before the guard can rely on it."""

from harness.specs.panel import Panel
from harness.tomlfile import complaint, suggestion
from instruments.roles import PATTERNS


def check_panel(panel: Panel) -> None:
    wrong, limits = complaint(panel.path), panel.limits
    if panel.worst_pattern not in PATTERNS:
        raise wrong("worst_pattern", f"unknown pattern{suggestion(panel.worst_pattern, list(PATTERNS))}")
    if "power.vdd" not in limits:
        raise wrong("power.vdd", "missing; the guard needs the operating range")
    if "vdd" not in panel.absolute_maximum or panel.absolute_maximum["vdd"].max is None:
        raise wrong("absolute_maximum.vdd.max", "missing; the guard sets over-voltage protection from it")
    for rail, limit in panel.rails.items():
        if not (limit.min and limit.typ and limit.max and limit.min > 0):
            raise wrong(limit.id, "a supply rail needs min, typ and max, all above zero")
        most = panel.absolute_maximum[rail].max if rail in panel.absolute_maximum else None
        if most is not None and limit.max > most:
            raise wrong(f"{limit.id}.max", f"is above the absolute maximum of {most:g} V")
    for limit in limits.values():
        for needed in limit.kind.relies_on:
            other, _, word = needed.rpartition(".")
            if other not in limits or not (getattr(limits[other], word) or 0) > 0:
                raise wrong(needed, f"missing or not above zero; {limit.id} needs it")
        for rail, volts in limit.at.items():
            span = panel.rails.get(rail)
            if not span or not (span.min or 0) <= volts <= (span.max or 0):
                raise wrong(f"{limit.id}.at.{rail}", "lies outside the rail's operating range")
        for part in limit.parts:
            if part not in limits or not limits[part].events or limits[part].parts:
                raise wrong(limit.id, f"adds up {part}, which is not an interval of this file")
        if any(event.signal == "vled" for event in limit.events) and "vled" not in panel.rails:
            raise wrong("backlight.vled", f"missing; {limit.id} needs it")
    for pin in ("pwm.high", "enable.high"):
        high = limits.get(pin)
        if high and not (high.min or 0) <= panel.logic_level <= (high.max or panel.logic_level):
            raise wrong("logic_level", f"{panel.logic_level:g} V lies outside {pin}")
    if "touch.descriptor" in limits and not panel.touch_device:
        raise wrong("touch_device", "missing; touch.descriptor needs the controller's address")
    if panel.touch_device and panel.touch_device[0] & 0x78 in (0x30, 0x50):
        raise wrong(
            "touch_device.address", "is an EEPROM's address, where the register would be stored as data"
        )
