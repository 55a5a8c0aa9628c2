"""A bench file, read and checked."""

import re
import sys
from pathlib import Path
from typing import Any

from harness.bench.config.bench import Bench
from harness.bench.config.schema import FORMAT, Entry, Layout
from harness.bench.config.wiring_rules import check_connections
from harness.tomlfile import complaint, read_toml, validated
from instruments.roles import ROLES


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
    _check_instruments(bench)
    check_connections(bench)
    return bench


def _with_options(table: object) -> object:
    if not isinstance(table, dict):
        return table
    ours = {key: value for key, value in table.items() if key in Entry.model_fields and key != "options"}
    if isinstance(ours.get("driver"), str) and ":" not in ours["driver"]:
        ours["driver"] = ours["driver"].strip().lower()
    return {**ours, "options": {key: value for key, value in table.items() if key not in ours}}


def _check_instruments(bench: Bench) -> None:
    wrong = complaint(bench.path)
    seen: dict[str, str] = {}
    for name, entry in bench.layout.instruments.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise wrong(f"instruments.{name}", "a name holds only letters, digits, - and _")
        if not entry.resource and entry.driver != "operator":
            raise wrong(f"instruments.{name}.resource", "missing")
        if entry.resource in seen:
            raise wrong(f"instruments.{name}.resource", f"is also that of {seen[entry.resource]}")
        seen[entry.resource] = name
    for name, driver in bench.idle.items():
        if not isinstance(driver, ROLES[driver.role]):
            raise wrong(
                f"instruments.{name}.driver",
                f"lacks methods of instruments.roles.{ROLES[driver.role].__name__}",
            )
    for role in ("source", "colorimeter"):
        if len(bench.named(role)) > 1:
            raise wrong("instruments", f"a bench has one {role}, not {' and '.join(bench.named(role))}")
    if bench.operator_is_source and not bench.layout.attended:
        raise wrong("attended", "must be true where the source is an operator")
