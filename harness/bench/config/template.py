"""The text of a first bench file."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import tomlkit

from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import Connection, Driver, find_driver, role_of
from instruments.roles import Supply


class Kind(StrEnum):
    PANEL_ALONE = "panel-alone"
    OWN_REGULATORS = "own-regulators"
    SWITCHED_RAILS = "switched-rails"


# For one scope and for two: each channel's signals, the resting one first.
_PROBES = {
    Kind.PANEL_ALONE: [["vdd, vled, hpd, pwm"]] * 2,
    Kind.OWN_REGULATORS: [
        ["vdd, vled hpd iled, pwm, enable"],
        ["vdd, hpd, enable, idd", "iled, vled, pwm, enable"],
    ],
    Kind.SWITCHED_RAILS: [
        ["vdd, vled hpd, pwm, enable"],
        ["vdd, hpd, video, idd", "video, vled, pwm, enable"],
    ],
}
_SENSORS = {"idd": 'ratio = 1, sensitivity = "0.1 V/A"', "iled": 'ratio = 1, shunt = "0.1 ohm"'}
_EARTHED = (
    "# DANGER to the board: a plain probe's ground clip is earthed. Read 'Shunts' in docs/wiring.md first."
)
_HIGHEST_VLED, _DC_INPUT = 21, 19  # volts
_COMMANDS = """
# CHANGE THESE to what your board understands, and remove what it cannot do. Each must return when it has finished.
[instruments.{name}.commands]
on = "panel on"
off = "panel off"
cycle = "panel cycle"                # its own fastest off-on cycle: without it, the off time is not covered
brightness = "brightness {{percent}}"  # 0 is the dimmest setting that is still lit
# logic_on = "vdd on"                # VDD alone, for reading the EDID
# pattern = "pattern {{name}}"         # such as white, black or mosaic; docs/panel-files.md lists them
# pwm = "pwm {{hertz}} {{percent}}"
# enable = "enable {{state}}"
"""


@dataclass(frozen=True)
class _Output:
    supply: str
    channel: int
    volts: float
    amperes: float

    def __str__(self) -> str:
        return f'supply = "{self.supply}", channel = {self.channel}'


def usual_kind(instruments: Sequence[tuple[str, str]]) -> Kind:
    roles = {find_driver(driver).role for driver, _ in instruments}
    if "source" not in roles:
        return Kind.PANEL_ALONE
    return Kind.SWITCHED_RAILS if "psu" in roles else Kind.OWN_REGULATORS


def bench_text(instruments: Sequence[tuple[str, str]], kind: Kind) -> str:
    """For (driver, resource) pairs. Raises ValueError where they cannot make such a bench."""
    drivers = [find_driver(driver) for driver, _ in instruments]
    roles = [role_of(driver).name for driver in drivers]
    names = [
        role if roles.count(role) == 1 else f"{role}_{roles[: n + 1].count(role)}"
        for n, role in enumerate(roles)
    ]
    named = {role: [name for name, its in zip(names, roles, strict=True) if its == role] for role in roles}
    _check_roles(kind, set(roles))
    probes = _probes(kind, named.get("scope", []))
    attended = any(driver == "operator" for driver, _ in instruments) or any(
        "moved" in line for line in probes
    )
    lines = [
        f"# A bench of the kind {kind}. docs/bench-files.md explains every key.",
        "format = 1",
        f"attended = {_value(attended)}  # true: on a terminal, a person is asked to move probes",
        f'cycle_time = "{4 if kind is Kind.PANEL_ALONE else 2} s"  # enough to go from backlight off to backlight on',
        "",
        "# CHANGE THESE to how the probes are connected. Both edges of an interval must be on one scope.",
        *[_EARTHED] * any("shunt" in line for line in probes),
        "probes = [",
        *probes,
        "]",
    ]
    outputs, readers = [], []
    for name, driver, (written, resource) in zip(names, drivers, instruments, strict=True):
        lines += _instrument(name, driver, written, resource)
        outputs += _outputs(name, driver, resource) if driver.role == "psu" else []
        readers += [name] * ("edid_bus" in driver.OPTIONS)
    lines += (
        _board_rails(outputs, "source" in named) if kind is Kind.OWN_REGULATORS else _bench_rails(outputs)
    )
    lines += _drives(kind, named.get("generator", []), outputs)
    for reader in (readers + named.get("i2c", []))[:1]:
        lines += [
            "",
            "# An eDP panel's EDID comes only over Linux's AUX channel. A USB adapter reaches an LVDS panel's.",
        ]
        lines += ["[buses]", f'edid = "{reader}"']
    for meter in named.get("dmm", [])[:1]:
        lines += ["", "[meters]", f'string_current = "{meter}"']
    return "\n".join(lines) + "\n"


def _value(value: object) -> str:
    return tomlkit.item(value).as_string()


def _check_roles(kind: Kind, roles: set[str]) -> None:
    if kind is Kind.PANEL_ALONE and "source" in roles:
        raise ValueError("a panel alone has no source; leave it out, or choose another --kind")
    if kind is Kind.SWITCHED_RAILS and "source" not in roles:
        raise ValueError("switched rails need a source too: console, linux_board or operator")
    if "psu" not in roles and not (kind is Kind.OWN_REGULATORS and "source" in roles):
        raise ValueError(
            "name a supply too; only a board with its own regulators and a source runs without one"
        )


def _probes(kind: Kind, scopes: list[str]) -> list[str]:
    return [
        f'  {{ signal = "{signal}", scope = "{scope}", channel = {channel}, {_SENSORS.get(signal, "ratio = 10")} }},'
        + "  # moved here when asked" * bool(n)
        for scope, channels in zip(scopes, _PROBES[kind][len(scopes) > 1], strict=False)
        for channel, signals in enumerate(channels.split(","), 1)
        for n, signal in enumerate(signals.split())
    ]


def _outputs(name: str, kind: type[Driver], resource: str) -> list[_Output]:
    supply = kind(Connection(name, resource, WallClock(), BusLog(WallClock())))
    assert isinstance(supply, Supply)
    return [_Output(name, n, *supply.rating(n)) for n in range(1, (kind.CHANNELS or 1) + 1)]


def _take(outputs: list[_Output], volts: float) -> _Output | None:
    """Removes the first free output that reaches this voltage."""
    found = next((output for output in outputs if output.volts >= volts), None)
    if found:
        outputs.remove(found)
    return found


def _bench_rails(outputs: list[_Output]) -> list[str]:
    lines = ["", "# CHECK THIS TWICE: VLED's 21 V on the VDD pins destroys the panel.", "[rails]"]
    lines += [f'vdd = {{ {_take(outputs, 0)}, max_voltage = "3.6 V" }}  # a panel that needs more is refused']
    return lines + [f"vled = {{ {output} }}" for output in [_take(outputs, _HIGHEST_VLED)] if output]


def _board_rails(outputs: list[_Output], commanded: bool) -> list[str]:
    lines = ["", "[rails]", 'vdd = { from = "source" }']
    lines += ['vled = { from = "source" }  # CHECK: add always_on = true, or voltage = "19 V", if so']
    if output := _take(outputs, _DC_INPUT):
        wanted = f'voltage = "{_DC_INPUT} V", current_limit = "{min(output.amperes, 3):g} A"'
        return [
            *lines,
            "# CHECK THIS TWICE against the board's own adapter.",
            f"input = {{ {output}, {wanted} }}",
        ]
    if not commanded:
        raise ValueError(f"no supply reaches the {_DC_INPUT} V of a usual DC input")
    return lines


def _drives(kind: Kind, generators: list[str], outputs: list[_Output]) -> list[str]:
    if generators:
        pins = [
            f'{pin} = {{ generator = "{generators[0]}", channel = {n} }}'
            for n, pin in enumerate(("pwm", "enable"), 1)
        ]
        if kind is Kind.PANEL_ALONE:
            return ["", "[drives]", *pins]
        note = "With a source board, this needs a `handover` command that makes it let go of the pins."
        return ["", *(f"# {line}" for line in (note, "[drives]", *pins))]
    if kind is Kind.PANEL_ALONE and (output := _take(outputs, 0)):
        note = "# One output holds both pins high. Fit 1 kilohm from it to ground, so that it falls quickly."
        return ["", note, "[drives]", f"pwm = {{ {output} }}", f"enable = {{ {output} }}"]
    return []


def _instrument(name: str, kind: type[Driver], driver: str, resource: str) -> list[str]:
    lines = ["", f"[instruments.{name}]", f"driver = {_value(driver)}"]
    if resource:
        lines += [
            f"resource = {_value(resource)}",
            '# serial = ""  # if given, no other instrument is accepted',
        ]
    if role_of(kind).needs_calibration:
        lines += ["# calibration_due = 2030-01-31  # a run cannot be signed without it"]
    for key, value in kind.OPTIONS.items():
        if key == "edid_bus":
            lines += [
                'edid_bus = "AUX A/DDI A/PHY A"  # CHANGE to the name that `i2cdetect -l` gives the panel\'s bus'
            ]
        elif not isinstance(value, dict) and key != "error":
            lines += [f"# {key} = {_value(value)}"]
    if kind.role == "psu":
        lines += [
            f'# refresh = "{kind.refresh:g} s"  # how old a reading may be; `panelhil bench test` measures it'
        ]
    if kind.ASSUMED:
        figures = ", ".join(f"{key} = {_value(kind.ACCURACY[key])}" for key in kind.ASSUMED)
        lines += ["# Reports show these as assumed until you give your own:", f"# accuracy = {{ {figures} }}"]
    return lines + (_COMMANDS.format(name=name).splitlines() if driver == "console" else [])
