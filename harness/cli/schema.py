"""`panelhil schema`: the JSON Schema of panel files or of bench files."""

import argparse
import json

from harness.bench.config.json_schema import bench_schema
from harness.specs.json_schema import panel_schema

_SCHEMAS = {"panel": panel_schema, "bench": bench_schema}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=_SCHEMAS)


def run(arguments: argparse.Namespace) -> int:
    print(schema_text(arguments.kind), end="")
    return 0


def schema_text(kind: str) -> str:
    return json.dumps(_SCHEMAS[kind](), indent=1) + "\n"
