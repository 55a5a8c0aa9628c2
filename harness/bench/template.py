"""The text of a first bench file."""

from collections.abc import Sequence

import tomlkit

from instruments.driver import Driver, find_driver

_ONE_SCOPE = (("vdd", "vled", "pwm", "enable"),)
_TWO_SCOPES = (("vdd", "hpd", "video", "idd"), ("video", "vled", "pwm", "enable"))
_COMMANDS = """
# CHANGE THESE to what your board understands. Each must return when the board has finished.
[instruments.{name}.commands]
on = "panel on"
off = "panel off"
# cycle = "panel cycle"                # its own fastest off-on cycle: without it, the off time is not covered
# logic_on = "vdd on"                  # VDD alone, for reading the EDID
# brightness = "brightness {{percent}}"  # 0 is the dimmest setting that is still lit
# pattern = "pattern {{name}}"           # white, black, red, green, blue, gray, crosstalk, flash
# pwm = "pwm {{hertz}} {{percent}}"
# enable = "enable {{state}}"
"""


def _value(value: object) -> str:
    return tomlkit.item(value).as_string()


def bench_text(instruments: Sequence[tuple[str, str]]) -> str:
    """For (driver, resource) pairs. Raises ValueError for an unknown driver."""
    kinds = [find_driver(driver) for driver, _ in instruments]
    roles = [kind.role for kind in kinds]
    names = [
        role if roles.count(role) == 1 else f"{role}_{roles[: n + 1].count(role)}"
        for n, role in enumerate(roles)
    ]

    def named(role: str) -> list[str]:
        return [name for name, its in zip(names, roles, strict=True) if its == role]

    attended = any(driver == "operator" for driver, _ in instruments)
    lines = [
        "# docs/bench-files.md explains every key. Next: panelhil bench check --panel PANEL",
        "format = 1",
        f"attended = {_value(attended)}  # true: on a terminal, a person is asked to move probes",
        'cycle_time = "2 s"  # enough for the source to go from backlight off to backlight on',
        "",
        "# CHANGE THESE to how the probes are connected. Both edges of an interval must be on one scope.",
        "probes = [",
    ]
    for scope, signals in zip(
        named("scope"), _TWO_SCOPES if len(named("scope")) > 1 else _ONE_SCOPE, strict=False
    ):
        for channel, signal in enumerate(signals, 1):
            probe = 'ratio = 1, sensitivity = "0.1 V/A"' if signal == "idd" else "ratio = 10"
            lines.append(f'  {{ signal = "{signal}", scope = "{scope}", channel = {channel}, {probe} }},')
    lines.append("]")
    for name, kind, (driver, resource) in zip(names, kinds, instruments, strict=True):
        lines += _instrument(name, kind, driver, resource)
    outputs = [
        (name, n + 1)
        for name, kind in zip(names, kinds, strict=True)
        if kind.role == "psu"
        for n in range(kind.CHANNELS or 1)
    ]
    lines += ["", "# CHECK THIS TWICE: VLED's 21 V on the VDD pins destroys the panel.", "[rails]"]
    lines += [
        f'{rail} = {{ supply = "{name}", channel = {n} }}'
        for rail, (name, n) in zip(("vdd", "vled"), outputs, strict=False)
    ]
    if named("i2c"):
        lines += ["", "[buses]", f'edid = "{named("i2c")[0]}"']
    for generator in named("generator")[:1]:
        mark = "# " if named("source") else ""
        lines += [
            "",
            "# With a source board, this needs a `handover` command that makes it let go of the pins.",
            f"{mark}[drives]",
        ]
        lines += [
            f'{mark}{pin} = {{ generator = "{generator}", channel = {n} }}'
            for n, pin in enumerate(("pwm", "enable"), 1)
        ]
    for meter in named("dmm")[:1]:
        lines += ["", "[meters]", f'string_current = "{meter}"']
    return "\n".join(lines) + "\n"


def _instrument(name: str, kind: type[Driver], driver: str, resource: str) -> list[str]:
    lines = ["", f"[instruments.{name}]", f"driver = {_value(driver)}"]
    if resource:
        lines += [
            f"resource = {_value(resource)}",
            '# serial = ""  # if given, no other instrument is accepted',
        ]
    if kind.role not in ("source", "i2c"):
        lines += ["# calibration_due = 2030-01-31  # a run cannot be signed without it"]
    lines += [
        f"# {key} = {_value(value)}" for key, value in kind.OPTIONS.items() if not isinstance(value, dict)
    ]
    if kind.ASSUMED:
        figures = ", ".join(f"{key} = {_value(kind.ACCURACY[key])}" for key in kind.ASSUMED)
        lines += ["# Reports show these as assumed until you give your own:", f"# accuracy = {{ {figures} }}"]
    return lines + (_COMMANDS.format(name=name).splitlines() if driver == "console" else [])
