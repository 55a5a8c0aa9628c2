"""A bench as its file describes it: what it has, and what it can do."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.bench.config.schema import Feed, Layout, Probe, Terminal
from harness.tomlfile import complaint, suggestion
from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import BUILT_IN, Connection, find_driver, role_of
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
            except Exception as error:
                raise complaint(self.path)(f"instruments.{name}.driver", f"it raised {error!r}") from None
        return drivers

    def named(self, role: str) -> list[str]:
        return [name for name, driver in self.idle.items() if role_of(driver).name == role]

    @property
    def powering(self) -> list[str]:
        """The instruments that can put power on the panel."""
        return [name for role in ROLES.values() if role.powers for name in self.named(role.name)]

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
