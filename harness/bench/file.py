"""A bench file, read and checked. Nothing here connects to anything."""

import re
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.bench.schema import FORMAT, Entry, Feed, Layout, Probe, Terminal
from harness.bench.wiring_rules import check_connections
from harness.tomlfile import complaint, read_toml, suggestion, validated
from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import BUILT_IN, Connection, find_driver
from instruments.roles import ROLES, Operator, Source
from instruments.units import parse, quantity

_TO_LIGHT, _TO_ANSWER = 10.0, 90.0  # seconds from a board's DC input, unless its bench file says otherwise


@dataclass(frozen=True)
class Bench:
    path: Path
    tables: dict[str, Any]  # as written
    layout: Layout

    @property
    def name(self) -> str:
        return self.layout.name or self.path.stem

    def driver(
        self, name: str, log: BusLog, clock: Any, operator: Operator | None = None, **changes: Any
    ) -> Any:
        """`changes` replace fields of the connection."""
        entry = self.layout.instruments[name]
        kind = find_driver(entry.driver)
        accuracy = {}
        for key, written in entry.accuracy.items():
            try:
                if key not in kind.ACCURACY:
                    raise ValueError(f"unknown key{suggestion(key, list(kind.ACCURACY))}")
                accuracy[key] = abs(quantity(written, parse(kind.ACCURACY[key])[1]))
            except ValueError as error:
                raise ValueError(f"accuracy.{key}: {error}") from None
        connection = Connection(
            name, entry.resource, clock, log, entry.timeout, entry.options, accuracy, operator
        )
        return kind(replace(connection, **changes))

    @cached_property
    def idle(self) -> dict[str, Any]:
        """Drivers that are never connected, to be asked what they could do."""
        clock, drivers = WallClock(), {}
        for name in self.layout.instruments:
            try:
                drivers[name] = self.driver(name, BusLog(clock), clock)
            except ValueError as error:
                keyed = re.match(r"([\w.]+): (.*)", str(error), re.DOTALL)
                key, cause = keyed.groups() if keyed else ("driver", str(error))
                raise complaint(self.path)(f"instruments.{name}.{key}", cause) from None
        return drivers

    def named(self, role: str) -> list[str]:
        return [name for name, driver in self.idle.items() if driver.role == role]

    @property
    def source(self) -> str | None:
        """The instrument that is told to switch the panel on and off, if there is one."""
        return next(iter(self.named("source")), None)

    @property
    def input_is_source(self) -> bool:
        """A board that starts when its DC input does, and can be told nothing."""
        return bool(self.layout.rails.input and not self.source)

    @property
    def is_the_source(self) -> bool:
        """A panel alone."""
        return not (self.source or self.layout.rails.input)

    @property
    def operator_is_source(self) -> bool:
        return bool(self.source and self.layout.instruments[self.source].driver == "operator")

    def can(self, action: str) -> bool:
        if self.source:
            source: Source = self.idle[self.source]
            return source.can(action)
        if self.input_is_source:
            return action == "on"
        if action == "enable":
            return "enable" in self.terminals and self.terminals["enable"] != self.terminals["pwm"]
        return action in ("on", "off", "logic_on") or (
            action in ("brightness", "pwm") and "pwm" in self.generated
        )

    def built_on(self, name: str) -> list[str]:
        """The built-in drivers that an instrument's driver is, or extends."""
        modules = (
            kind.__module__.removeprefix("instruments.drivers.") for kind in type(self.idle[name]).__mro__
        )
        return [module for module in modules if module in BUILT_IN]

    @property
    def boot_time(self) -> float:
        stated = self.layout.rails.input.boot_time if self.layout.rails.input else None
        return stated or (_TO_ANSWER if self.source and not self.operator_is_source else _TO_LIGHT)

    @cached_property
    def feeds(self) -> dict[str, Feed]:
        return {rail: feed for rail, feed in self.layout.rails if isinstance(feed, Feed)}

    @cached_property
    def supplied(self) -> dict[str, Terminal]:
        """The panel's rails that the bench feeds."""
        return {rail: Terminal(feed.supply, feed.channel) for rail, feed in self.feeds.items() if feed.supply}

    @cached_property
    def regulated(self) -> dict[str, Feed]:
        """The panel's rails that the board makes. The guard has no hold on them."""
        return {rail: feed for rail, feed in self.feeds.items() if feed.origin}

    @cached_property
    def generated(self) -> dict[str, Terminal]:
        return {pin: Terminal(d.generator, d.channel) for pin, d in self.layout.drives.items() if d.generator}

    @cached_property
    def held(self) -> dict[str, Terminal]:
        """The pins that a supply holds high."""
        return {pin: Terminal(d.supply, d.channel) for pin, d in self.layout.drives.items() if d.supply}

    @cached_property
    def terminals(self) -> dict[str, Terminal]:
        """Every output that the bench switches."""
        dc = self.layout.rails.input
        return (
            self.supplied
            | ({"input": Terminal(dc.supply, dc.channel)} if dc else {})
            | self.generated
            | self.held
        )

    @property
    def resting(self) -> list[Probe]:
        """The first probe listed for each channel. The others need a person to move it."""
        return list({(p.scope, p.channel): p for p in reversed(self.layout.probes)}.values())[::-1]

    def bandwidth(self, probe: Probe) -> float:
        scope = self.layout.instruments[probe.scope].bandwidth or self.idle[probe.scope].BANDWIDTH
        return float(min(scope, probe.bandwidth))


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
