"""The simulated twin of a bench file: the same instruments and wiring, round a simulated unit."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.bench.config.bench import Bench
from harness.bench.sim.stand_in import stand_in
from harness.captures.read import read_capture
from harness.captures.signals import named_signals
from harness.edid.dumps import read_dump
from harness.errors import InputError
from harness.specs.new import FROM_THE_PANEL_FILE
from harness.specs.panel import Panel
from harness.tomlfile import complaint, read_toml
from instruments.driver import role_of
from instruments.roles import ROLES
from instruments.sim.bench import SimulatedBench
from instruments.sim.settings import UNITS, Settings
from instruments.sim.wiring import Probe, Slot, Wiring
from instruments.waveform import Waveform


def settings_for(panel: Panel, changes: Sequence[str]) -> Settings:
    """The panel is asked only which unit it has. The simulator never sees a limit, unless `is_stand_in`."""
    unit = unit_file(panel)
    tables = _described(panel)
    if tables.pop(FROM_THE_PANEL_FILE, False):
        for key, value in stand_in(panel).items():
            table, _, name = key.partition(".")
            if isinstance(tables.setdefault(table, {}), dict):
                tables[table].setdefault(name, value)
    given = {}
    for change in changes:
        key, equals, value = (part.strip() for part in change.partition("="))
        if not equals:
            raise InputError(f"--sim-set {change}: write KEY=VALUE, such as source.vdd_rise=12ms")
        given[key] = read_dump(Path(value)).hex() if key == "panel.edid" else value
    for place, tried in ((unit or f"{panel.path}: its stand-in on the simulator", {}), ("--sim-set", given)):
        try:
            settings = Settings(tables, tried)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    if capture := settings.text("source.replay"):
        settings.replay = _channels(Path(capture))
    return settings


def is_stand_in(panel: Panel) -> bool:
    """Whether its simulated unit takes figures from the panel file."""
    return bool(_described(panel).get(FROM_THE_PANEL_FILE))


def _described(panel: Panel) -> dict[str, Any]:
    if not (unit := unit_file(panel)):
        return {FROM_THE_PANEL_FILE: True}
    tables = read_toml(unit)
    if not isinstance(tables.get(FROM_THE_PANEL_FILE, False), bool):
        raise complaint(unit)(FROM_THE_PANEL_FILE, "must be true or false")
    return tables


def _channels(path: Path) -> dict[str, Waveform]:
    waves = named_signals(read_capture(path))
    if "vdd" not in waves or waves["vdd"].unit != "V":
        found = ", ".join(waves) or "none"
        raise InputError(
            f"{path}: source.replay needs a channel named vdd, in volts; those named like signals are: {found}"
        )
    if not any(np.ptp(wave.values()) > 0.5 for wave in waves.values()):
        raise InputError(
            f"{path}: source.replay needs a power-up or a power-down, and nothing in it switches"
        )
    for signal, wave in waves.items():
        if wave.unit not in (("A",) if signal == "idd" else ("V", "logic")):
            raise InputError(
                f"{path}: source.replay: {signal} must be in {'amperes' if signal == 'idd' else 'volts'}"
            )
    return waves


def start_twin(
    bench: Bench, settings: Settings, seed: int, real_time: bool = False, empty: bool = False
) -> SimulatedBench:
    layout = bench.layout
    slots = tuple(
        Slot(
            name,
            _simulated_as(bench, name),
            entry.model or _adapter_name(bench, name),
            bench.idle[name].options,
            entry.bandwidth,
            tuple(bus for bus, its in layout.buses.items() if its == name),
            tuple(meter for meter, its in layout.meters if its == name),
            _transport(entry.resource),
        )
        for name, entry in layout.instruments.items()
        if name not in unsimulated(bench)
    )
    probes = {
        (p.scope, p.channel): Probe(p.shows, p.ratio, p.volts_per_unit, p.bandwidth) for p in bench.resting
    }
    wiring = Wiring(
        slots,
        bench.supplied,
        probes,
        bench.generated,
        board=not bench.is_the_source,
        held=bench.held,
        regulated={rail: feed.voltage for rail, feed in bench.regulated.items()},
        always_on=tuple(rail for rail, feed in bench.regulated.items() if feed.always_on),
        input=bench.terminals.get("input"),
        cycles=bench.can("cycle"),
    )
    if empty:
        wiring = Wiring(slots, {}, {}, bench.generated, wiring.board)
    return SimulatedBench(settings, wiring, seed, real_time)


def unsimulated(bench: Bench) -> dict[str, str]:
    """The instruments that a twin goes without, each with the reason. No built-in check needs them."""
    return {
        name: f"The simulated bench goes without {name}, since a lab's own driver has no simulator"
        for name, driver in bench.idle.items()
        if role_of(driver).name not in ROLES and not bench.built_on(name)
    }


def unit_file(panel: Panel) -> Path | None:
    """None where the panel has none, and names no other's."""
    name = panel.sim_unit or panel.name
    for folder in (panel.path.parent / "sim", UNITS):
        if (folder / f"{name}.toml").is_file():
            return folder / f"{name}.toml"
    if name.replace("-", "_") == panel.name.replace("-", "_"):
        return None
    raise InputError(
        f"{panel.path}: sim_unit: no simulated unit {name!r}. Name a built-in panel, or describe one in "
        f"{panel.path.parent / 'sim' / name}.toml"
    )


def _transport(resource: str) -> str:
    """An alias, like any other link that is not on the network, is taken for USB."""
    resource = resource.upper()
    if not resource.startswith("TCPIP"):
        return "usb"
    return "socket" if resource.endswith("SOCKET") else "hislip" if "HISLIP" in resource else "vxi11"


def _adapter_name(bench: Bench, name: str) -> str | None:
    """It tells a USB bridge from an AUX channel."""
    resource = bench.layout.instruments[name].resource
    return resource.removeprefix("name:").strip() if "smbus" in bench.built_on(name) else None


def _simulated_as(bench: Bench, name: str) -> str:
    """A lab's driver that extends a built-in one is run against that one's simulator."""
    for driver in bench.built_on(name):
        return driver
    raise InputError(f"{bench.path}: instruments.{name}.driver: there is no simulator for a lab's own driver")
