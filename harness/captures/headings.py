"""Names and units in column headings: "Time [ms]", "C1 in V", "idd_mA"."""

import re
from dataclasses import dataclass

# Letter case is no guide, since files get upper-cased; and no scope saves megavolts or megaseconds.
_PREFIXES = {"": 0, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
_PREFIXES |= {"milli": -3, "micro": -6, "nano": -9, "pico": -12}
_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "V": ("v", "volt", "volts"),
    "A": ("a", "amp", "amps", "ampere", "amperes"),
    "Hz": ("hz", "hertz"),
    "W": ("w", "watt", "watts"),
}
_UNITS = {
    prefix + spelling: (exponent, unit)
    for unit, spellings in _SPELLINGS.items()
    for spelling in spellings
    for prefix, exponent in _PREFIXES.items()
} | {other.lower(): (0, other) for other in ("dB", "dBV", "dBm", "dBu", "deg", "°C", "%", "ohm")}
_EXPLICIT = re.compile(r"(.*?)(?:[(\[]([^(\[]{1,14})[)\]]|(?:^| )in (\S+)|/ ?(\S+))", re.IGNORECASE)
_SUFFIX = re.compile(r"(.+)[_ ](\S+)")


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str | None = None  # None where the file states none
    exponent: int = 0  # of the unit's prefix


def with_unit(name: str, unit: str) -> Heading:
    """A heading whose unit stands in a cell of its own. What is not a unit states nothing."""
    exponent, base = _UNITS.get(re.sub(r" DC|[\s()\[\]]", "", unit).lower(), (0, None))
    return Heading(name.strip(), base, exponent)


def parse_heading(cell: str) -> Heading:
    cell = " ".join(cell.split())[:200]
    if match := _EXPLICIT.fullmatch(cell):
        heading = with_unit(match[1], match[2] or match[3] or match[4])
    elif match := _SUFFIX.fullmatch(cell):
        heading = with_unit(match[1], match[2])
        # "Channel A" and "rail_a" are not in amperes.
        if match[2].lower() in ("a", "w") and not re.match(r"i(?!n)|current", cell, re.IGNORECASE):
            return Heading(cell)
    else:
        heading = with_unit(cell, cell)
        return heading if heading.unit == "s" and len(cell) > 1 else Heading(cell)
    return heading if heading.unit else Heading(cell)
