"""What a bench file's wiring must get right."""

from harness.analysis.events import SIGNALS
from harness.bench.config.bench import Bench
from harness.bench.config.schema import Probe, Terminal
from harness.tomlfile import complaint, suggestion
from instruments.roles import ROLES, Dpcd, I2c


def check_connections(bench: Bench) -> None:
    layout, wrong = bench.layout, complaint(bench.path)
    if layout.rails.vdd is None:
        raise wrong(
            "rails.vdd", 'missing; name the supply and channel that feed VDD, or write from = "source"'
        )
    _check_outputs(bench)
    _check_source(bench)
    for n, probe in enumerate(layout.probes, 1):
        _check_signal(bench, f"probes[{n}].signal", probe)
        _need(bench, f"probes[{n}]", probe.scope, "scope", probe.channel)
    for bus, name in layout.buses.items():
        reader = ("DPCD reader", 0, Dpcd) if bus == "dpcd" else ("I2C adapter", 0, I2c)
        _need(bench, f"buses.{bus}", name, *reader)
    for key in ("string_current", "string_voltage"):
        if name := getattr(layout.meters, key):
            _need(bench, f"meters.{key}", name, "dmm")


def _check_signal(bench: Bench, key: str, probe: Probe) -> None:
    wrong, name, pins = complaint(bench.path), probe.signal, bench.layout.pins
    if name not in (*SIGNALS, *pins) and not name.startswith("lab_"):
        hint = suggestion(name, [*SIGNALS, *pins, "lab_..."])
        further = "" if hint.endswith("?") else f'. For a further pin of the panel, add pins = ["{name}"]'
        raise wrong(key, f"unknown signal {name!r}{hint}{further}")
    if name in pins and probe.unit != "V":
        raise wrong(key, f"{name} is a voltage, and takes no sensitivity or shunt")


def _check_outputs(bench: Bench) -> None:
    wrong = complaint(bench.path)
    taken: dict[Terminal, str] = {}
    for name, terminal in bench.terminals.items():
        key = f"drives.{name}" if name in bench.layout.drives else f"rails.{name}"
        role = "generator" if name in bench.generated else "psu"
        _need(bench, key, terminal.instrument, role, terminal.channel)
        if terminal in taken and not {name, taken[terminal].partition(".")[2]} <= set(bench.held):
            raise wrong(key, f"is on the same output as {taken[terminal]}")
        taken[terminal] = key
    if dc_input := bench.layout.rails.input:
        volts, amperes = bench.idle[dc_input.supply].rating(dc_input.channel)
        if dc_input.voltage > volts:
            raise wrong("rails.input.voltage", f"this output gives {volts:g} V at most")
        if dc_input.current_limit > amperes:
            raise wrong("rails.input.current_limit", f"this output gives {amperes:g} A at most")


def _check_source(bench: Bench) -> None:
    layout, wrong = bench.layout, complaint(bench.path)
    if bench.regulated and bench.is_the_source:
        cause = (
            "comes from the source, and there is none: name one among the instruments, or give rails.input"
        )
        raise wrong(f"rails.{next(iter(bench.regulated))}", cause)
    if len(layout.drives) == 1:
        raise wrong("drives", "give both pwm and enable")
    if bench.held and not bench.is_the_source:
        cause = "a supply may hold a pin only on a panel alone; here it would fight the board's own output"
        raise wrong(f"drives.{next(iter(bench.held))}", cause)
    if layout.drives and not bench.is_the_source and not bench.can("handover"):
        raise wrong(
            "drives", "the source needs a `handover` command, or it and the generator drive the same pins"
        )


def _need(
    bench: Bench, key: str, name: str, role: str, channel: int = 0, protocol: type | None = None
) -> None:
    wrong = complaint(bench.path)
    fitting = bench.named(role)
    if protocol:  # a source may be the way to a bus too
        fitting = [n for each in ROLES for n in bench.named(each) if isinstance(bench.idle[n], protocol)]
    if name not in fitting:
        raise wrong(key, f"{name!r} is not a {role} of this bench, which has {', '.join(fitting) or 'none'}")
    if 0 < bench.idle[name].CHANNELS < channel:
        raise wrong(key, f"{name} has no channel {channel}")
