"""A bench file, read and checked."""

import sys
from pathlib import Path
from typing import Any

from harness.bench.config.bench import Bench
from harness.bench.config.instrument_rules import check_instruments
from harness.bench.config.schema import FORMAT, Entry, Layout
from harness.bench.config.wiring_rules import check_connections
from harness.tomlfile import read_toml, validated


def load_bench(path: Path) -> Bench:
    return bench_from(path, read_toml(path, FORMAT))


def bench_from(path: Path, tables: dict[str, Any]) -> Bench:
    given = dict(tables)
    if isinstance(given.get("instruments"), dict):
        given["instruments"] = {name: _with_options(table) for name, table in given["instruments"].items()}
    bench = Bench(path, tables, validated(Layout, given, path))
    folder = str(path.resolve().parent)
    if any(":" in entry.driver for entry in bench.layout.instruments.values()) and folder not in sys.path:
        sys.path.append(folder)  # a lab's driver may lie beside its bench file
    check_instruments(bench)
    check_connections(bench)
    return bench


def _with_options(table: object) -> object:
    if not isinstance(table, dict):
        return table
    ours = {key: value for key, value in table.items() if key in Entry.model_fields and key != "options"}
    if isinstance(ours.get("driver"), str) and ":" not in ours["driver"]:
        ours["driver"] = ours["driver"].strip().lower()
    return {**ours, "options": {key: value for key, value in table.items() if key not in ours}}
