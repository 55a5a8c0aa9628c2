"""Reading a panel file into limits."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from harness.analysis.events import Event
from harness.errors import InputError
from harness.specs.catalog import VIDEO_UNPOWERED
from harness.specs.limit import Limit
from harness.specs.order import longest_chain
from harness.specs.panel import Panel, is_of_the_led_driver
from harness.specs.quantity import Family
from harness.specs.rules import broken_rules
from harness.specs.schema import FORMAT, Header
from harness.specs.tables import Tables
from harness.tomlfile import Mistake, read_toml, refusal

NAME = r"\w[\w.-]*"
NAME_RULE = "use only letters, digits, _, - and ."


def load_panel(path: Path) -> Panel:
    panel, mistakes = read_panel(path)
    if mistakes:
        raise refusal(path, mistakes)
    return panel


def read_panel(path: Path) -> tuple[Panel, list[Mistake]]:
    """With mistakes, the panel holds only what was sound, and is good for nothing but finding more of them."""
    if not re.fullmatch(NAME, path.stem, re.ASCII):
        raise InputError(f"{path}: the file's name becomes a pytest marker: {NAME_RULE}")
    reader = Tables(read_toml(path, FORMAT))
    header, limits, absolute = reader.header, reader.limits(), reader.absolute_maxima()
    touch, idd = header.touch_device, limits.get("power.idd")
    worst = header.worst_pattern or (idd and idd.pattern)
    if not worst:
        reader.add([Mistake("worst_pattern", "missing; give it, or give power.idd a pattern")])
    rows = [*limits.values(), *absolute.values()]
    panel = Panel(
        name=path.stem,
        path=path,
        model=header.model,
        revision=header.revision,
        interface=header.interface,
        lamp=header.lamp,
        draft=header.draft or bool(header.copied) or any(limit.copied for limit in rows),
        sim_unit=header.sim_unit,
        active_area=header.active_area,
        pixel_pitch=header.pixel_pitch,
        pixels_per_clock=header.pixels_per_clock,
        worst_pattern=worst or "white",
        logic_level=_logic_level(header, limits),
        warm_up=header.warm_up,
        touch_device=(touch.address, touch.descriptor_register, touch.vendor) if touch else None,
        edid_bytes=header.edid.accepted[0] if header.edid and header.edid.accepted else b"",
        other_edids=header.edid.accepted[1:] if header.edid else (),
        limits={key: _with_pattern(limit, worst or "white", header.lamp) for key, limit in limits.items()},
        absolute_maximum=absolute,
        conflicts=tuple(header.conflicts),
        out_of_scope=tuple(header.out_of_scope),
        pins=reader.pins,
        h_counts=header.h_counts,
        copied=tuple(header.copied),
    )
    reader.add(list(broken_rules(panel)))
    if reader.mistakes:
        return panel, reader.mistakes
    limits = {
        key: replace(limit, not_checked=limit.not_checked or _impossible(limit, panel))
        for key, limit in panel.limits.items()
    }
    panel = replace(panel, limits=limits)
    return replace(panel, throughout=tuple(_throughout(panel))), []


def _logic_level(header: Header, limits: Mapping[str, Limit]) -> float:
    """The usual 3.3 V may be too much for pins that have a lower typical level, and no maximum that allows it."""
    highs = (limits[key] for key in ("pwm.high", "enable.high") if key in limits)
    lower = [high.typ for high in highs if high.typ and (high.max or 0) < header.logic_level]
    return (
        header.logic_level
        if "logic_level" in header.model_fields_set
        else min(header.logic_level, *lower, math.inf)
    )


def _with_pattern(limit: Limit, worst: str, lamp: str) -> Limit:
    # An OLED's second supply draws according to the picture.
    of_an_oled = lamp == "oled" and limit.family is Family.DRAW and limit.quantity.rail == "vled"
    return (
        replace(limit, pattern=limit.pattern or worst)
        if of_an_oled or limit.quantity.on_worst_pattern
        else limit
    )


def _impossible(limit: Limit, panel: Panel) -> str | None:
    """A row that needs something which this panel lacks stays in every run, as not covered."""
    if limit.family is Family.TIMING and not panel.has_edid:
        return "it is read from the EDID, and the panel file has no [edid]"
    timing = (each for key, each in panel.limits.items() if key.startswith("timing."))
    if limit.id == "edid.timing" and not any(each.binds for each in timing):
        return "no row of the panel file's timing table has a minimum or a maximum that binds"
    if limit.family is Family.LIGHT and not panel.active_area:
        return "the panel file gives no active_area, so the points cannot be placed"
    # Without VLED, a total would leave the backlight out, and pass too easily.
    needs_vled = is_of_the_led_driver(limit) or (limit.family is Family.TOTAL_POWER and panel.lamp == "led")
    if needs_vled and ("vled" not in panel.ranges or panel.has_bare_strings):
        return "no rail of the panel's own feeds its backlight"
    return None


def _throughout(panel: Panel) -> Iterator[Limit]:
    for limit in (limit for limit in panel.absolute_maximum.values() if limit.quantity.throughout):
        # An absolute minimum above zero is not meant for a rail that is off.
        yield replace(limit, min=None if (limit.min or 0) > 0 else limit.min)
    for limit in panel.limits.values():
        for again in limit.quantity.again:
            if again.condition != "vled=off" or _follows_vled(again.signals[0], panel):
                yield replace(limit, title=again.title, quantity=again)
    section = next(
        (limit.section for limit in panel.limits.values() if limit.events), panel["power.vdd"].section
    )
    about = VIDEO_UNPOWERED
    yield Limit(
        "video.unpowered",
        about.title,
        "s",
        max=0,
        section=section,
        owner="source",
        basis="derived",
        quantity=about,
    )


def _follows_vled(pin: str, panel: Panel) -> bool:
    limits = panel.limits.values()
    ends = (each.end for each in limits if each.end and each.end.signal == pin and each.end.rising)
    return any(longest_chain(Event.parse("vled rise 90%"), end, limits) for end in ends)
