"""A bench file, read and checked. Nothing here connects to anything."""

import re
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.bench.schema import FORMAT, Entry, Layout, Probe
from harness.tomlfile import complaint, read_toml, suggestion, validated
from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import Connection, Driver, find_driver
from instruments.roles import ROLES, Dpcd, I2c, Operator, Source
from instruments.units import parse, quantity

_WITHOUT_A_BOARD = ("on", "off", "logic_on")
_WITH_A_GENERATOR = ("brightness", "pwm", "enable")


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
        """None where the bench itself is the source."""
        return next(iter(self.named("source")), None)

    @property
    def operator_is_source(self) -> bool:
        return bool(self.source and self.layout.instruments[self.source].driver == "operator")

    def can(self, action: str) -> bool:
        if self.source:
            source: Source = self.idle[self.source]
            return source.can(action)
        return action in _WITHOUT_A_BOARD or (action in _WITH_A_GENERATOR and bool(self.layout.drives))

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
    _check_wiring(bench)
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


def _check_wiring(bench: Bench) -> None:
    layout, wrong = bench.layout, complaint(bench.path)

    def need(key: str, name: str, role: str, channel: int = 0, protocol: type | None = None) -> None:
        fitting = [n for n, driver in bench.idle.items() if isinstance(driver, protocol or ROLES[role])]
        if name not in fitting:
            raise wrong(
                key, f"{name!r} is not a {role} of this bench, which has {', '.join(fitting) or 'none'}"
            )
        driver: Driver = bench.idle[name]
        if driver.CHANNELS and channel > driver.CHANNELS:
            raise wrong(key, f"{name} has no channel {channel}")

    if "vdd" not in layout.rails:
        raise wrong("rails.vdd", "missing; say which supply and channel feed VDD")
    outputs = [(f"rails.{rail}", feed.supply, "psu", feed.channel) for rail, feed in layout.rails.items()]
    outputs += [(f"drives.{pin}", d.generator, "generator", d.channel) for pin, d in layout.drives.items()]
    for n, (key, *terminal) in enumerate(outputs):
        need(*outputs[n])
        if twin := next((other for other, *its in outputs[:n] if its == terminal), None):
            raise wrong(key, f"is on the same output as {twin}")
    if len(layout.drives) == 1:
        raise wrong("drives", "a generator must drive both pwm and enable")
    if layout.drives and bench.source and not bench.can("handover"):
        raise wrong(
            "drives", "the source needs a `handover` command, or it and the generator drive the same pins"
        )
    for n, probe in enumerate(layout.probes, 1):
        need(f"probes[{n}]", probe.scope, "scope", probe.channel)
    for bus, name in layout.buses.items():
        need(f"buses.{bus}", name, *(("DPCD reader", 0, Dpcd) if bus == "dpcd" else ("I2C adapter", 0, I2c)))
    for key in ("string_current", "string_voltage"):
        if name := getattr(layout.meters, key):
            need(f"meters.{key}", name, "dmm")
    if layout.meters.string_voltage and not layout.meters.leds_in_string:
        raise wrong("meters.leds_in_string", "missing; the forward voltage is the string's divided by this")
