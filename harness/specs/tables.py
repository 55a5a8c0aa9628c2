"""The tables of a panel file, row by row. A mistake is noted, and the reading goes on."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import ValidationError

from harness.analysis.events import is_further_pin
from harness.specs.catalog import EDID, IN_PERCENT, ON_LVDS, TOPICS, absolute_maxima, further_pin, rows_of
from harness.specs.edid_match import NO_BYTES, OF_THE_BYTES
from harness.specs.limit import Basis, Limit
from harness.specs.quantity import Family, Quantity
from harness.specs.rows import interval_limit, is_in_percent, lab_limit, row_limit
from harness.specs.schema import Header, Row, Shared
from harness.tomlfile import Mistake, Table, mistakes_in, suggestion
from instruments.roles import PATTERNS

T = TypeVar("T", bound=Table)
TABLES = (*(topic for topic in TOPICS if topic != "edid"), "sequence", "pins", "lab", "absolute_maximum")
_ELSEWHERE = ". A row that is none of these goes under [lab] or [[out_of_scope]]"
# In place of what the head lacks, so that the rest of the file can be read.
_MAKESHIFT = {"model": "", "revision": "", "interface": "edp", "lamp": "led"}


class Tables:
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
                    limits += self._from_the_catalog(f"pins.{pin}", table[pin], further_pin(pin))
            elif topic == "lab":
                limits += [lab_limit(key, row, found) for key, row, found in self._rows(topic, table)]
            else:
                limits += self._from_the_catalog(topic, table, rows_of(topic))
        return {limit.id: limit for limit in limits}

    def absolute_maxima(self) -> dict[str, Limit]:
        table = self._tables.get("absolute_maximum", {})
        found = self._from_the_catalog("absolute_maximum", table, absolute_maxima(self.pins), owner="source")
        return {limit.name: limit for limit in found}

    def _of_the_edid(self) -> Iterator[Limit]:
        given = self.header.edid
        for key, about in EDID.items() if given else ():
            assert given
            basis: Basis = "derived" if about.family is Family.EDID_READBACK else "stated"
            limit = Limit(
                key, about.title, "", max=0, section=given.section, owner="panel", basis=basis, quantity=about
            )
            unknown = key in OF_THE_BYTES and not given.accepted
            yield replace(limit, not_checked=NO_BYTES) if unknown else limit

    def _from_the_catalog(
        self, place: str, table: object, known_rows: Mapping[str, Quantity], **defaults: str
    ) -> Iterator[Limit]:
        for key, row, found in self._rows(place, table, known_rows, **defaults):
            name = key.rpartition(".")[2]
            about, pattern = known_rows[_without_pattern(name, known_rows)], _pattern_in(name, known_rows)
            about = ON_LVDS.get(key, about) if self._lvds else about
            about = IN_PERCENT.get(key, about) if is_in_percent(row) else about
            if row.start or row.end:
                found.append(Mistake(key, "only a row of a sequence table has `from` and `to`"))
            if pattern and row.pattern not in (None, pattern):
                found.append(Mistake(f"{key}.pattern", f"differs from the {pattern} in the row's name"))
            if pattern := pattern or row.pattern:
                word = "to" if about.family is Family.RESPONSE else "on"
                about = replace(about, title=f"{about.title}, {word} {pattern.replace('_', ' ')}")
                row = row.model_copy(update={"pattern": pattern})
            if row.points:
                about = replace(about, title=re.sub(r"\d+(?= points)", str(len(row.points)), about.title))
            yield row_limit(key, row, about, found)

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
        self, place: str, table: object, known_rows: Mapping[str, Quantity] | None = None, **defaults: str
    ) -> Iterator[tuple[str, Row, list[Mistake]]]:
        """Each comes with a list, to which the caller adds the mistakes that it finds in the row."""
        given, timed = self._table(place, table), place.startswith("sequence.")
        written = {key: value for key, value in given.items() if key in Shared.names()}
        shared = self._sound(Shared, written, place).model_dump(exclude_unset=True)
        spoilt = set(written) - set(shared)
        for name in (name for name in given if name not in written and not isinstance(given[name], dict)):
            if known_rows and _without_pattern(name, known_rows) in known_rows:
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
            if known_rows is not None and _without_pattern(name, known_rows) not in known_rows:
                self._unknown(place, name, list(known_rows), _ELSEWHERE)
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


def _pattern_in(name: str, known_rows: Mapping[str, Quantity]) -> str | None:
    """ "idd_mosaic" is the row "idd" once more, for that pattern."""
    for pattern in PATTERNS if name not in known_rows else ():
        about = known_rows.get(name.removesuffix(f"_{pattern}"))
        if about and about.on_worst_pattern:
            return pattern
    return None


def _without_pattern(name: str, known_rows: Mapping[str, Quantity]) -> str:
    return name.removesuffix(f"_{_pattern_in(name, known_rows)}")
