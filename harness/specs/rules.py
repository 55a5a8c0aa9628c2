"""What a panel file must get right before the guard can rely on it."""

from collections.abc import Iterator

from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family
from harness.tomlfile import Mistake

_FAR_ABOVE = 10  # times the operating range, at which an absolute maximum is a slip
_DRAW = {"vdd": "power.idd", "vled": "backlight.power", "vtsp": "touch.power"}


def broken_rules(panel: Panel) -> Iterator[Mistake]:
    limits = panel.limits
    if "power.vdd" not in limits:
        yield Mistake("power.vdd", "missing; the guard needs the operating range")
    if "vdd" not in panel.absolute_maximum or panel.absolute_maximum["vdd"].max is None:
        yield Mistake("absolute_maximum.vdd.max", "missing; the guard sets over-voltage protection from it")
    yield from _rails(panel)
    for limit in limits.values():
        yield from _row(limit, panel)
    for pin in ("pwm", "enable"):
        for span in (limits.get(f"{pin}.high"), panel.absolute_maximum.get(pin)):
            if span and not (span.min or 0) <= panel.logic_level <= (span.max or panel.logic_level):
                cause = (
                    f"the bench's logic_level of {panel.logic_level:g} V lies outside it; give one that fits"
                )
                yield Mistake(span.id, cause)
    if "touch.descriptor" in limits and not panel.touch_device:
        yield Mistake("touch_device", "missing; touch.descriptor needs the controller's address")
    if panel.touch_device and panel.touch_device[0] & 0x78 in (0x30, 0x50):
        yield Mistake(
            "touch_device.address", "is an EEPROM's address, where the register would be stored as data"
        )


def _rails(panel: Panel) -> Iterator[Mistake]:
    for rail, limit in panel.ranges.items():
        if rail == "vled" and limit.typ is None and (limit.max or 0) > 0 and panel.has_bare_strings:
            pass  # it feeds a driver that is not the panel's, whose voltage and current the bench file gives
        elif not (limit.min and limit.typ and limit.max and limit.min > 0):
            bare = "; only a panel with rows for its bare strings may leave out typ" * (rail == "vled")
            yield Mistake(limit.id, f"a supply rail needs min, typ and max, all above zero{bare}")
        elif not panel.most_watts(rail) and panel.has_bare_strings and rail == "vled":
            cause = (
                "leave it out: the driver of bare strings is not the panel's, so the bench file gives this"
            )
            yield Mistake(f"{limit.id}.typ", cause)
        elif not panel.most_watts(rail):
            yield Mistake(f"{_DRAW[rail]}.max", f"missing; the guard sets {rail}'s current limit from it")
        most = panel.absolute_maximum[rail].max if rail in panel.absolute_maximum else None
        if most is not None and (limit.max or 0) > most:
            yield Mistake(f"{limit.id}.max", f"is above the absolute maximum of {most:g} V")
        if most and limit.max and most > _FAR_ABOVE * limit.max:
            yield Mistake(
                f"absolute_maximum.{rail}.max", f"nothing could fail it, on a rail of {limit.max:g} V"
            )


def _row(limit: Limit, panel: Panel) -> Iterator[Mistake]:
    limits, about, family = panel.limits, limit.quantity, limit.family
    for needed in about.relies_on:
        other, _, word = needed.rpartition(".")
        if other not in limits or not (getattr(limits[other], word) or 0) > 0:
            bare = ". The power in bare strings is backlight.string_power" * (limit.id == "backlight.power")
            yield Mistake(needed, f"missing or not above zero; {limit.id} needs it{bare}")
    if "strings" in about.keys and bool(limit.strings) == bool(limit.leds):
        yield Mistake(limit.id, "give either `strings` or `leds`, since only one string is measured")
    if family is Family.RESPONSE and limit.pattern not in (None, "white", "black"):
        yield Mistake(f"{limit.id}.pattern", "is the one to which the picture changes: white or black")
    count = limit.name.partition("_")[2]
    if limit.points and count.isdigit() and family is not Family.LAB and int(count) != len(limit.points):
        yield Mistake(f"{limit.id}.points", f"holds {len(limit.points)} points, not {count}")
    if len(set(limit.points)) < len(limit.points):
        yield Mistake(f"{limit.id}.points", "holds a point twice")
    for rail, volts in limit.at.items():
        span = panel.ranges.get(rail)
        if not span:
            yield Mistake(f"{limit.id}.at.{rail}", "the file gives this rail no operating range")
        elif not (span.min or 0) <= volts <= (span.max or volts):
            yield Mistake(f"{limit.id}.at.{rail}", "lies outside the rail's operating range")
    for part in limit.parts:
        if part not in limits or not limits[part].events or limits[part].parts:
            yield Mistake(limit.id, f"adds up {part}, which is not an interval of this file")
    if "vled" in about.signals and "vled" not in panel.ranges:
        yield Mistake("backlight.vled", f"missing; {limit.id} needs it")
    if panel.interface != "edp" and any(event.signal == "aux" for event in limit.events):
        yield Mistake(limit.id, "only an eDP panel has AUX")
    if panel.lamp == "oled" and (family is Family.LED_STRING or limit.id.startswith("ccfl.")):
        yield Mistake(limit.id, "an OLED panel has no backlight")
