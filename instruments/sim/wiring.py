"""How a simulated bench is put together. Terminals are (instrument, channel)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Terminal = tuple[str, int]


@dataclass(frozen=True)
class Probe:
    signal: str
    ratio: float = 10.0
    volts_per_unit: float = 1.0  # at the tip: that of a shunt or a current probe
    bandwidth: float = 1e9


@dataclass(frozen=True)
class Slot:
    """One instrument, as its bench file describes it."""

    name: str
    driver: str
    model: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the driver's defaults included
    bandwidth: float | None = None
    buses: tuple[str, ...] = ()  # of "edid", "touch" and "dpcd"
    meters: tuple[str, ...] = ()  # of "string_current" and "string_voltage"
    transport: str = "socket"  # of a SCPI instrument; or "vxi11", "hislip" or "usb"


@dataclass(frozen=True)
class Wiring:
    slots: tuple[Slot, ...]
    rails: Mapping[str, Terminal]
    probes: Mapping[Terminal, Probe]
    drives: Mapping[str, Terminal] = field(default_factory=dict)  # "pwm" and "enable"
    board: bool = True  # without one, the supplies feed the panel directly
    held: Mapping[str, Terminal] = field(default_factory=dict)  # "pwm" and "enable", where a supply has them
    # The rails that the board makes itself, with their voltages where the bench file states them.
    regulated: Mapping[str, float | None] = field(default_factory=dict)
    always_on: tuple[str, ...] = ()  # those of them that it never switches
    input: Terminal | None = None  # the board's DC input
    cycles: bool = True  # the source has a `cycle` command
