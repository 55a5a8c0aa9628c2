"""The simulated twin of a bench file: the same instruments and wiring, round a simulated unit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.bench.file import Bench
from harness.captures.read import read_capture
from harness.captures.signals import named_signals
from harness.edid.dumps import read_dump
from harness.errors import InputError
from harness.specs.panel import Panel
from harness.tomlfile import read_toml
from instruments.sim.bench import SimulatedBench
from instruments.sim.settings import UNITS, Settings
from instruments.sim.wiring import Probe, Slot, Wiring
from instruments.waveform import Waveform


def settings_for(panel: Panel, changes: Sequence[str]) -> Settings:
    """The panel is asked only which unit stands in for it. The simulator never sees a limit."""
    unit = unit_file(panel)
    given = {}
    for change in changes:
        key, equals, value = (part.strip() for part in change.partition("="))
        if not equals:
            raise InputError(f"--sim-set {change}: write KEY=VALUE, such as source.vdd_rise=12ms")
        given[key] = read_dump(Path(value)).hex() if key == "panel.edid" else value
    for place, tried in ((unit, {}), ("--sim-set", given)):
        try:
            settings = Settings(read_toml(unit), tried)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    if capture := settings.text("source.replay"):
        settings.replay = _channels(Path(capture))
    return settings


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


def unit_file(panel: Panel) -> Path:
    name = panel.sim_unit or panel.name
    for folder in (panel.path.parent / "sim", UNITS):
        if (folder / f"{name}.toml").is_file():
            return folder / f"{name}.toml"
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
