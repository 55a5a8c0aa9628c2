"""Reading a panel file into limits."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.analysis.events import Event
from harness.errors import InputError
from harness.specs.catalog import CATALOG, TOPICS
from harness.specs.kind import Kind
from harness.specs.kinds import edid, sequence
from harness.specs.kinds.rails import ABSOLUTE, VIDEO_UNPOWERED
from harness.specs.limit import Basis, Limit
from harness.specs.panel import Panel
from harness.specs.rules import check_panel
from harness.specs.schema import FORMAT, Header, Row, Shared
from harness.tomlfile import complaint, read_toml, suggestion, validated
from instruments.units import parse, quantity

_TABLES = (*(topic for topic in TOPICS if topic != "edid"), "sequence", "lab", "absolute_maximum")
_INTERVAL = re.compile(r"t\d{1,3}(\+t\d{1,3})*")


def load_panel(path: Path) -> Panel:
    wrong = complaint(path)
    if not re.fullmatch(r"\w+", path.stem, re.ASCII):
        raise InputError(f"{path}: the file's name becomes a pytest marker: use only letters, digits and _")
    tables = read_toml(path, FORMAT)
    known = [*_TABLES, *Header.model_fields]
    for key in tables:
        if key not in known:
            raise wrong(key, f"unknown key{suggestion(key, known)}")
    header = validated(Header, {key: value for key, value in tables.items() if key not in _TABLES}, path)
    limits = {name: _edid_limit(name, header) for name in edid.KINDS}
    for topic in (name for name in _TABLES if name in tables and name != "absolute_maximum"):
        groups = _table(path, topic, tables[topic]).items() if topic == "sequence" else [("", tables[topic])]
        for group, table in groups:
            for check_id, row in _rows(path, f"{topic}.{group}".rstrip("."), table):
                limit = _limit(path, check_id, row, header)
                limits[limit.id] = limit
    absolute = {}
    for key, row in _rows(path, "absolute_maximum", tables.get("absolute_maximum", {}), owner="source"):
        name = key.partition(".")[2]
        if name not in ABSOLUTE:
            raise wrong(key, f"unknown key{suggestion(name, list(ABSOLUTE))}")
        absolute[name] = _numbers(path, key, row, ABSOLUTE[name])
    touch = header.touch_device
    panel = Panel(
        name=path.stem,
        path=path,
        model=header.model,
        revision=header.revision,
        interface=header.interface,
        lamp=header.lamp,
        draft=header.draft,
        sim_unit=header.sim_unit,
        active_area=header.active_area,
        pixel_pitch=header.pixel_pitch,
        pixels_per_clock=header.pixels_per_clock,
        worst_pattern=header.worst_pattern,
        logic_level=header.logic_level,
        warm_up=header.warm_up,
        touch_device=(touch.address, touch.descriptor_register, touch.vendor) if touch else None,
        edid_bytes=header.edid.data,
        limits=limits,
        absolute_maximum=absolute,
        conflicts=tuple(header.conflicts),
        out_of_scope=tuple(header.out_of_scope),
    )
    check_panel(panel)
    return replace(panel, throughout=tuple(_throughout(panel)))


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


def _table(path: Path, place: str, table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f'{path}: {place}: must be a table, such as {{ max = "3.6 V" }}')
    return table


def _rows(path: Path, place: str, table: object, **defaults: str) -> Iterator[tuple[str, Row]]:
    given = _table(path, place, table)
    shared = {key: value for key, value in given.items() if key in Shared.model_fields}
    validated(Shared, shared, path, place)
    for name in (name for name in given if name not in shared):
        key = f"{place}.{name.upper() if place.startswith('sequence') else name}"
        if not re.fullmatch(r"\w+(\.[\w+]+)+", key, re.ASCII) or "." in name:
            raise InputError(f"{path}: {key}: a name holds only letters, digits and _")
        if not isinstance(given[name], dict):
            raise InputError(
                f"{path}: {key}: unknown key, or a row that is not a table such as {{ max = ... }}"
            )
        row = validated(Row, {"basis": "stated", **defaults, **shared, **given[name]}, path, key)
        for needed in ("section", "owner"):
            if not getattr(row, needed):
                raise InputError(f"{path}: {key}.{needed}: missing; give it here or for the whole table")
        yield key, row


def _edid_limit(check_id: str, header: Header) -> Limit:
    kind = CATALOG[check_id]
    basis: Basis = "derived" if kind.corners_only else "stated"
    return Limit(
        check_id, kind.title, "", max=0, section=header.edid.section, owner="panel", basis=basis, kind=kind
    )


def _limit(path: Path, check_id: str, row: Row, header: Header) -> Limit:
    topic, _, name = check_id.partition(".")
    if topic == "sequence":
        return _interval(path, check_id, row)
    if row.start or row.end:
        raise InputError(f"{path}: {check_id}: only a row of a sequence table has `from` and `to`")
    if topic == "lab":
        written = next((value for value in (row.min, row.max, row.typ) if value is not None), 0)
        try:
            return _numbers(path, check_id, row, Kind(name, parse(written)[1], by_the_lab=True))
        except ValueError as error:
            raise InputError(f"{path}: {check_id}: {error}") from None
    if check_id not in CATALOG:
        known = [key.partition(".")[2] for key in CATALOG if key.startswith(f"{topic}.")]
        raise InputError(f"{path}: {check_id}: unknown key{suggestion(name, known)}")
    kind = CATALOG[check_id]
    limit = _numbers(
        path, check_id, row, kind.on_lvds if kind.on_lvds and header.interface == "lvds" else kind
    )
    return replace(limit, max=0) if kind.counts_faults else limit


def _interval(path: Path, key: str, row: Row) -> Limit:
    table, _, name = key.rpartition(".")
    if not _INTERVAL.fullmatch(name.lower()):
        raise InputError(f"{path}: {key}: unknown key; an interval is named T1, T2, ..., and a sum T3+T5+T6")
    if row.not_checked and not (row.start or row.end):
        return _numbers(path, key, row, sequence.UNKNOWN_EDGES)
    events = []
    for word, written in (("from", row.start), ("to", row.end)):
        try:
            events.append(Event.parse(written or ""))
        except ValueError as error:
            raise InputError(f"{path}: {key}.{word}: {error if written else 'missing'}") from None
    start, end = events
    if start.following or start == end:
        raise InputError(f"{path}: {key}.from: must differ from `to`, and only `to` may say `next`")
    kind = sequence.interval(start, end, of_the_panel=row.owner == "panel")
    parts = tuple(f"{table}.{part}" for part in name.split("+")) if "+" in name else ()
    return replace(_numbers(path, key, row, kind), start=start, end=end, parts=parts)


def _numbers(path: Path, key: str, row: Row, kind: Kind) -> Limit:
    values: dict[str, float | None] = {}
    for word in ("min", "typ", "max"):
        written = getattr(row, word)
        try:
            values[word] = None if written is None else quantity(written, kind.unit)
        except ValueError as error:
            raise InputError(f"{path}: {key}.{word}: {error}") from None
    for lower, upper in (("min", "max"), ("min", "typ"), ("typ", "max")):
        low, high = values[lower], values[upper]
        excused = row.not_checked and "typ" in (lower, upper)  # a datasheet's own slip, which lint reports
        if low is not None and high is not None and low > high and not excused:
            cause = f"{lower} {getattr(row, lower)} is above {upper} {getattr(row, upper)}"
            raise InputError(f"{path}: {key}: {cause}")
    return Limit(
        id=key,
        title=row.title or kind.title,
        unit=kind.unit,
        min=values["min"],
        max=values["max"],
        typ=values["typ"],
        section=row.section,
        owner=row.owner,
        basis=row.basis,
        advisory=row.advisory,
        note=row.note,
        at={str(rail): volts for rail, volts in row.at.items()},
        not_checked=row.not_checked,
        kind=kind,
        bandwidth=row.bandwidth,
        angle=row.angle,
        hold=row.hold,
    )
