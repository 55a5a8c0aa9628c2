"""The JSON Schema of a panel file, with which an editor completes and checks one."""

from collections.abc import Mapping
from typing import Any

from harness.analysis.events import PIN_NAME
from harness.specs.catalog import IN_PERCENT, TOPICS, absolute_maxima, further_pin, rows_of
from harness.specs.quantity import Quantity
from harness.specs.schema import FORMAT, Header, Row, Shared
from harness.tomlfile import quantity_schema
from harness.tomlfile.json_schema import json_schema
from instruments.roles import PATTERNS

_FIGURES = ("min", "typ", "max")


def panel_schema() -> dict[str, Any]:
    schema, row = json_schema(Header, "panelhil panel file", FORMAT), json_schema(Row, "", FORMAT)
    cells = {key: value for key, value in row["properties"].items() if key != "format"}
    shared = {key: cells[key] for key in Shared.names()}
    definitions = schema["$defs"]
    definitions |= row["$defs"] | {key: value for key, value in cells.items() if key not in _FIGURES}

    def refer(key: str) -> dict[str, str]:
        return {"$ref": f"#/$defs/{key}"}

    def row_in(units: tuple[str, ...] | None, timed: bool = False) -> dict[str, str]:
        name = "interval" if timed else "row" if units is None else f"row_{'_'.join(units)}".replace("/", "")
        figure = {"anyOf": [*map(quantity_schema, units)]} if units else {"type": ["string", "number"]}
        keys = [
            key for key in cells if key not in _FIGURES and (timed or key not in ("from", "to", "transition"))
        ]
        definitions[name] = _closed(dict.fromkeys(_FIGURES, figure) | {key: refer(key) for key in keys})
        return refer(name)

    def table(known: Mapping[str, Quantity], others: object = False) -> dict[str, Any]:
        rows: dict[str, Any] = {key: refer(key) for key in shared}
        for name, about in known.items():
            units = (about.unit, "ratio") if f"optical.{name}" in IN_PERCENT else (about.unit,)
            for each in (name, *(f"{name}_{pattern}" for pattern in PATTERNS if about.on_worst_pattern)):
                rows[each] = {"description": about.title, "allOf": [row_in(units)]}
        return _closed(rows) | {"additionalProperties": others}

    schema["properties"] |= {topic: table(rows_of(topic)) for topic in TOPICS if topic != "edid"} | {
        "absolute_maximum": table(absolute_maxima(), row_in(("V",))),
        "sequence": {"type": "object", "additionalProperties": table({}, row_in(("s",), timed=True))},
        "pins": {
            "type": "object",
            "propertyNames": {"pattern": f"^{PIN_NAME}$"},
            "additionalProperties": table(further_pin("pin")),
        },
        "lab": table({}, row_in(None)),
    }
    schema["required"] += ["power", "absolute_maximum"]
    return schema


def _closed(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}
