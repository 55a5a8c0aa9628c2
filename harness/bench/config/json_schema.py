"""The JSON Schema of a bench file, with which an editor completes and checks one."""

from typing import Any

from harness.analysis.events import SIGNALS
from harness.bench.config.schema import FORMAT, Layout
from harness.tomlfile.json_schema import json_schema
from instruments.actions import ACTIONS, OF_THE_LAB, Action
from instruments.driver import BUILT_IN, find_driver
from instruments.drivers.operator import prompted_actions


def _options(driver: str) -> dict[str, Any]:
    kind = find_driver(driver)
    shapes = {
        "commands": {"$ref": "#/$defs/Commands"},
        "actions": {"type": "array", "items": {"enum": prompted_actions()}},
        "prompts": _lines({}),
    }
    return {key: shapes.get(key, {}) for key in (*kind.shared_options(), *kind.OPTIONS)}


def _lines(named: dict[str, Any]) -> dict[str, Any]:
    """A table with a line of text for each of these, and for any action of the lab's own."""
    own = {f"^{OF_THE_LAB}$": {"type": "string", "description": "An action of the lab's own"}}
    return {"type": "object", "properties": named, "patternProperties": own, "additionalProperties": False}


def _command(action: Action) -> dict[str, Any]:
    placeholders = ", ".join(f"{{{name}}}" for name in action.placeholders) or "none"
    return {"type": "string", "description": f"{action.meaning}. Placeholders: {placeholders}"}


def bench_schema() -> dict[str, Any]:
    schema = json_schema(Layout, "panelhil bench file", FORMAT)
    entry, probe = (schema["$defs"][name] for name in ("Entry", "Probe"))
    keys = entry["properties"]
    del keys["options"], entry["additionalProperties"]
    keys["driver"] = {"anyOf": [{"enum": sorted(BUILT_IN)}, {"type": "string", "pattern": ":"}]}
    for key in ("calibrated", "calibration_due"):
        keys[key] = {"description": "A date, such as 2026-09-01"}  # which JSON has no type for
    # An instrument's other keys are its driver's options.
    entry["allOf"] = [
        {
            "if": {"properties": {"driver": {"const": name}}, "required": ["driver"]},
            "then": {
                "properties": {key: {} for key in keys} | _options(name),
                "additionalProperties": False,
            },
        }
        for name in sorted(BUILT_IN)
    ]
    schema["$defs"]["Commands"] = _lines({name: _command(action) for name, action in ACTIONS.items()})
    further = {"type": "string", "description": "One of this file's `pins`, or a name that starts with lab_"}
    probe["properties"]["signal"] = {"anyOf": [{"enum": list(SIGNALS)}, further]}
    return schema
