"""DPCD registers for a program and for a person."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from harness.edid import dpcd
from harness.edid.dpcd import Registers
from harness.errors import NotCovered
from harness.reading import Reading

_VALUES: tuple[tuple[str, str, Callable[[Registers], Reading], Callable[[float], str]], ...] = (
    ("dpcd_revision", "DPCD revision", dpcd.dpcd_revision, "{:.1f}".format),
    ("edp_revision", "eDP revision", dpcd.edp_revision, "{:.1f}".format),
    ("lanes", "Lanes", dpcd.lanes, str),
    ("link_rate_bps", "Link rate", dpcd.link_rate, lambda rate: f"{rate / 1e9:g} Gbit/s a lane"),
)


def describe_dpcd(registers: Registers) -> dict[str, Any]:
    """Ready for JSON. A value is None where the registers do not give it."""
    values: dict[str, Any] = {key: _read(read, registers).value for key, _, read, _ in _VALUES}
    return values | {"registers": {f"{first:#05x}": data.hex() for first, data in _stretches(registers)}}


def describe_dpcd_text(registers: Registers) -> str:
    rows = []
    for _, label, read, show in _VALUES:
        reading = _read(read, registers)
        rows.append((label, f"unknown: {reading.doubt}" if reading.value is None else show(reading.value)))
    spans = (
        f"{first:#05x}" + f"-{first + len(data) - 1:#05x}" * (len(data) > 1)
        for first, data in _stretches(registers)
    )
    return "\n".join(f"{label:<16}{text}" for label, text in (*rows, ("Registers", ", ".join(spans))))


def _read(read: Callable[[Registers], Reading], registers: Registers) -> Reading:
    try:
        return read(registers)
    except NotCovered as reason:
        return Reading(None, doubt=str(reason))


def _stretches(registers: Registers) -> list[tuple[int, bytes]]:
    """Each run of consecutive addresses, as the first of them and their bytes."""
    groups = groupby(enumerate(sorted(registers)), lambda pair: pair[1] - pair[0])
    runs = ([address for _, address in group] for _, group in groups)
    return [(run[0], bytes(registers[address] for address in run)) for run in runs]
