"""The JSON Schema of a bench file, with which an editor completes and checks one."""

from typing import Any

from harness.analysis.events import SIGNALS
from harness.bench.config.schema import FORMAT, Layout
from harness.tomlfile.json_schema import json_schema
from instruments.driver import BUILT_IN, find_driver


def _options(driver: str) -> list[str]:
    kind = find_driver(driver)
    return [*kind.shared_options(), *kind.OPTIONS]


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
                "properties": {key: {} for key in (*keys, *_options(name))},
                "additionalProperties": False,
            },
        }
        for name in sorted(BUILT_IN)
    ]
    further = {"type": "string", "description": "One of this file's `pins`, or a name that starts with lab_"}
    probe["properties"]["signal"] = {"anyOf": [{"enum": list(SIGNALS)}, further]}
    return schema
