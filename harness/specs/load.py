"""Reading a panel file into limits."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from harness.analysis.events import is_further_pin
from harness.errors import InputError
from harness.specs.catalog import CATALOG, TOPICS, rows_of
from harness.specs.kinds import edid
from harness.specs.kinds.pins import further_pin
from harness.specs.kinds.rails import VIDEO_UNPOWERED, absolute_maxima
from harness.specs.limit import Basis, Limit
from harness.specs.panel import Panel
from harness.specs.rows import interval_limit, lab_limit, row_limit
from harness.specs.rules import broken_rules
from harness.specs.schema import FORMAT, Header, Row, Shared
from harness.tomlfile import Mistake, Table, mistakes_in, read_toml, refusal, suggestion
from instruments.roles import PATTERNS

T = TypeVar("T", bound=Table)
TABLES = (*(topic for topic in TOPICS if topic != "edid"), "sequence", "pins", "lab", "absolute_maximum")
NAME = r"\w[\w.-]*"
NAME_RULE = "use only letters, digits, _, - and ."
_ELSEWHERE = ". A row that is none of these goes under [lab] or [[out_of_scope]]"
# In place of what the head lacks, so that the rest of the file can be read.
_MAKESHIFT = {"model": "", "revision": "", "interface": "edp", "lamp": "led"}


def load_panel(path: Path) -> Panel:
    panel, mistakes = read_panel(path)
    if mistakes:
        raise refusal(path, mistakes)
    return panel


def read_panel(path: Path) -> tuple[Panel, list[Mistake]]:
    """With mistakes, the panel holds only what was sound, and is good for nothing but finding more of them."""
    if not re.fullmatch(NAME, path.stem, re.ASCII):
        raise InputError(f"{path}: the file's name becomes a pytest marker: {NAME_RULE}")
    reader = _Reader(read_toml(path, FORMAT))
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


class _Reader:
    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables = tables
        self.mistakes: list[Mistake] = []
        self._spoilt: list[str] = []  # keys that may stand in the file, misspelt
        known = [*TABLES, *Header.names()]
        for key in (key for key in tables if key not in known):
            self._unknown("", key, known)
        head = {key: value for key, value in tables.items() if key in Header.names()}
        self.header = self._sound(Header, head, "", _MAKESHIFT)
        for key in (key for key in self.header.copied if key not in Header.names()):
            self.mistakes.append(Mistake("copied", f"{key} is no key of the head"))
        self._pins = self._table("pins", tables.get("pins", {}))
        for pin in (pin for pin in self._pins if not is_further_pin(pin)):
            cause = "a pin's name holds only letters, digits and _, and is no other signal's"
            self.mistakes.append(Mistake(f"pins.{pin}", cause))
        self.pins = tuple(map(str, filter(is_further_pin, self._pins)))

    def add(self, mistakes: list[Mistake]) -> None:
        """Leaves out those that only follow from one that is known already."""
        known = [f"{key}." for key in (*self._spoilt, *(each.key for each in self.mistakes))]
        self.mistakes += [
            each
            for each in mistakes
            if not any(f"{each.key}.".startswith(key) or key.startswith(f"{each.key}.") for key in known)
        ]

    def limits(self) -> dict[str, Limit]:
        limits = list(self._of_the_edid())
        for topic in (name for name in TABLES if name in self._tables and name != "absolute_maximum"):
            table = self._tables[topic]
            if topic == "sequence":
                for name, rows in self._table(topic, table).items():
                    limits += self._intervals(f"sequence.{name}", rows)
            elif topic == "pins":
                for pin in self.pins:
                    limits += self._of_known_kinds(f"pins.{pin}", table[pin], further_pin(pin))
            elif topic == "lab":
                limits += [lab_limit(key, row, found) for key, row, found in self._rows(topic, table)]
            else:
                limits += self._of_known_kinds(topic, table, rows_of(topic))
        return {limit.id: limit for limit in limits}

    def absolute_maxima(self) -> dict[str, Limit]:
        table = self._tables.get("absolute_maximum", {})
        found = self._of_known_kinds("absolute_maximum", table, absolute_maxima(self.pins), owner="source")
        return {limit.name: limit for limit in found}

    def _of_the_edid(self) -> Iterator[Limit]:
        given = self.header.edid
        for key in edid.KINDS if given else ():
            assert given
            kind = CATALOG[key]
            basis: Basis = "derived" if kind.corners_only else "stated"
            limit = Limit(
                key, kind.title, "", max=0, section=given.section, owner="panel", basis=basis, kind=kind
            )
            unknown = key in edid.OF_THE_BYTES and not given.accepted
            yield replace(limit, not_checked=edid.NO_BYTES) if unknown else limit

    def _of_known_kinds(
        self, place: str, table: object, kinds: Mapping[str, Any], **defaults: str
    ) -> Iterator[Limit]:
        for key, row, found in self._rows(place, table, kinds, **defaults):
            name = key.rpartition(".")[2]
            kind, pattern = kinds[_without_pattern(name, kinds)], _pattern_in(name, kinds)
            if row.start or row.end:
                found.append(Mistake(key, "only a row of a sequence table has `from` and `to`"))
            if pattern and row.pattern not in (None, pattern):
                found.append(Mistake(f"{key}.pattern", f"differs from the {pattern} in the row's name"))
            if pattern:
                kind = replace(kind, title=f"{kind.title} on {pattern.replace('_', ' ')}")
                row = row.model_copy(update={"pattern": pattern})
            yield row_limit(key, row, kind.on_lvds if kind.on_lvds and self._lvds else kind, found)

    @property
    def _lvds(self) -> bool:
        return self.header.interface == "lvds"

    def _intervals(self, place: str, table: object) -> list[Limit]:
        limits = [interval_limit(key, row, self.pins, found) for key, row, found in self._rows(place, table)]
        ids = {limit.id.lower(): limit.id for limit in limits}
        for n, limit in enumerate(limits):
            parts = [f"{place}.{part}" for part in limit.name.split("+")]
            if len(parts) > 1 and limit.events:
                limits[n] = replace(limit, parts=tuple(ids.get(part.lower(), part) for part in parts))
        return limits

    def _rows(
        self, place: str, table: object, kinds: Mapping[str, Any] | None = None, **defaults: str
    ) -> Iterator[tuple[str, Row, list[Mistake]]]:
        """Each comes with a list, to which the caller adds the mistakes that it finds in the row."""
        given, timed = self._table(place, table), place.startswith("sequence.")
        written = {key: value for key, value in given.items() if key in Shared.names()}
        shared = self._sound(Shared, written, place).model_dump(exclude_unset=True)
        spoilt = set(written) - set(shared)
        for name in (name for name in given if name not in written and not isinstance(given[name], dict)):
            if kinds and _without_pattern(name, kinds) in kinds:
                self._table(f"{place}.{name}", given[name])
            else:
                hint = suggestion(name, Shared.names())
                spoilt |= {key for key in Shared.names() if hint.endswith(f" {key}?")}
                cause = f"unknown key, or a row that is not a table such as {{ max = ... }}{hint}"
                self.mistakes.append(Mistake(f"{place}.{name.written}", cause))
        for name, cells in given.items():
            if name in written or not isinstance(cells, dict):
                continue
            key = f"{place}.{_interval_name(name.written) if timed else name}"
            shape = r"sequence\.[\w-]+\.[\w-]+(\+[\w-]+)*" if timed else r"\w+(\.\w+)?\.[\w+]+"
            if not re.fullmatch(shape, key, re.ASCII) or "." in name:
                self.mistakes.append(Mistake(key, "a name holds only letters, digits and _"))
                continue
            row = self._sound(Row, {"basis": "stated", **defaults, **shared, **cells}, key)
            found = [
                Mistake(f"{key}.{needed}", "missing; give it here or for the whole table")
                for needed in ("section", "owner")
                if not getattr(row, needed) and needed not in spoilt
            ]
            if kinds is not None and _without_pattern(name, kinds) not in kinds:
                self._unknown(place, name, list(kinds), _ELSEWHERE)
                continue
            yield key, row, found
            self.mistakes += [each for each in found if each.key not in self._known]

    @property
    def _known(self) -> list[str]:
        return [*self._spoilt, *(each.key for each in self.mistakes)]

    def _table(self, place: str, table: object) -> dict[Any, Any]:
        if isinstance(table, dict):
            return table
        self.mistakes.append(Mistake(place, 'must be a table, such as { max = "3.6 V" }'))
        return {}

    def _unknown(self, place: str, key: Any, known: list[str], otherwise: str = "") -> None:
        hint = suggestion(key, known)
        cause = f"unknown key{hint}{'' if hint.endswith('?') else otherwise}"
        self._note([Mistake(f"{place}.{key.written}".lstrip("."), cause)])

    def _note(self, mistakes: list[Mistake]) -> None:
        self.mistakes += [each for each in mistakes if each.key not in self._spoilt]
        for key, cause in mistakes:
            if meant := re.search(r"did you mean (\w+)\?", cause):
                self._spoilt.append(f"{key.rpartition('.')[0]}.{meant[1]}".lstrip("."))

    def _sound(
        self, model: type[T], given: dict[str, Any], place: str, makeshift: Mapping[str, str] = {}
    ) -> T:
        """The table without those of its keys that are wrong."""
        try:
            return model.model_validate(given)
        except ValidationError as error:
            self._note(mistakes_in(error, place))
            wrong = {each["loc"][0] for each in error.errors()}
            return model.model_validate({**makeshift, **{k: v for k, v in given.items() if k not in wrong}})


def _interval_name(written: str) -> str:
    """As it is written, but for t1, which is T1."""
    parts = (part.strip() for part in written.split("+"))
    return "+".join(part.upper() if re.fullmatch(r"t\d+", part) else part for part in parts)


def _pattern_in(name: str, kinds: Mapping[str, Any]) -> str | None:
    """ "idd_mosaic" is the row "idd" once more, for that pattern."""
    for pattern in PATTERNS if name not in kinds else ():
        kind = kinds.get(name.removesuffix(f"_{pattern}"))
        if kind and kind.on_worst_pattern:
            return pattern
    return None


def _without_pattern(name: str, kinds: Mapping[str, Any]) -> str:
    return name.removesuffix(f"_{_pattern_in(name, kinds)}")
