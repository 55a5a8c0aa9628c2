"""Reading a panel file into limits."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harness.errors import InputError
from harness.specs.kinds.rails import VIDEO_UNPOWERED
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.rules import broken_rules
from harness.specs.schema import FORMAT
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
        logic_level=header.logic_level,
        warm_up=header.warm_up,
        touch_device=(touch.address, touch.descriptor_register, touch.vendor) if touch else None,
        edid_bytes=header.edid.accepted[0] if header.edid and header.edid.accepted else b"",
        other_edids=header.edid.accepted[1:] if header.edid else (),
        limits={key: _with_pattern(limit, worst or "white") for key, limit in limits.items()},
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
    panel = replace(panel, limits={key: _if_fed(limit, panel) for key, limit in panel.limits.items()})
    return replace(panel, throughout=tuple(_throughout(panel))), []


def _with_pattern(limit: Limit, worst: str) -> Limit:
    """A row that names a pattern needs it shown. Only the heaviest draws at least what any other picture does."""
    kind = limit.kind
    if limit.pattern and "pattern" not in kind.actions and not kind.by_the_lab:
        kind = replace(kind, actions=(*kind.actions, "pattern"))
    pattern = limit.pattern or (worst if kind.on_worst_pattern else None)
    if pattern != worst or worst == "mosaic":  # a mosaic is an average picture
        kind = replace(kind, on_any_picture=False)
    return replace(limit, kind=kind, pattern=pattern)


def _if_fed(limit: Limit, panel: Panel) -> Limit:
    """What the backlight draws is read from VLED. Without that, a total would leave it out and pass too easily."""
    needs_it = limit.kind.draw == "vled" or (limit.kind.total and panel.lamp == "led")
    if not needs_it or ("vled" in panel.ranges and not panel.has_bare_strings):
        return limit
    return replace(limit, not_checked=limit.not_checked or "no rail of the panel's own feeds its backlight")


def _throughout(panel: Panel) -> Iterator[Limit]:
    for limit in (limit for limit in panel.absolute_maximum.values() if limit.kind.read):
        # An absolute minimum above zero is not meant for a rail that is off.
        yield replace(limit, min=None if (limit.min or 0) > 0 else limit.min)
    for limit in panel.limits.values():
        for kind in (kind for kind in limit.kind.again if not kind.applies or kind.applies(panel)):
            yield replace(limit, title=kind.title, kind=kind)
    section = next(
        (limit.section for limit in panel.limits.values() if limit.events), panel["power.vdd"].section
    )
    kind = VIDEO_UNPOWERED
    yield Limit(
        "video.unpowered", kind.title, "s", max=0, section=section, owner="source", basis="derived", kind=kind
    )
