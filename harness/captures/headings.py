"""Names and units in column headings: "Time [ms]", "C1 in V", "idd_mA"."""

import re
from dataclasses import dataclass

UNKNOWN = "?"

# Letter case is no guide, since files get upper-cased; and no scope saves megavolts or megaseconds.
_PREFIXES = {"": 0, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
_PREFIXES |= {"milli": -3, "micro": -6, "nano": -9, "pico": -12}
_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "V": ("v", "vdc", "volt", "volts"),
    "A": ("a", "amp", "amps", "ampere", "amperes"),
    "Hz": ("hz", "hertz"),
    "W": ("w", "watt", "watts"),
}
_UNITS = {
    prefix + spelling: (exponent, unit)
    for unit, spellings in _SPELLINGS.items()
    for spelling in spellings
    for prefix, exponent in _PREFIXES.items()
} | {other.lower(): (0, other) for other in ("dB", "dBV", "dBm", "dBu", "deg", "°C", "%", "ohm", "logic")}
_PLACEHOLDERS = ("", "-", "value", "sequence")
_EXPLICIT = re.compile(r"(.*?)(?:[(\[]([^(\[]{1,14})[)\]]|(?:^| )in (\S+)|/ ?(\S+))", re.IGNORECASE)
_SUFFIX = re.compile(r"(.+)[_ ](\S+)")
# A simulator's traces: V(out), V(a,b), I(R1), Id(M1), Ix(u1:OUT), v1#branch and @r1[i].
_TRACES = {"V": r"v\([^()]+\)", "A": r"i[bcdegsx]?\([^()]+\)|[\w.]+#branch|@[\w.]+\[i[bcdegs]?\]"}


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str | None = None  # None where the file states none, and UNKNOWN where it may not be volts
    exponent: int = 0  # of the unit's prefix
    counts: float = 1.0  # the number in a cell that stands for one of that unit
    why: str = ""  # the unit is unknown


def unknown(name: str, why: str) -> Heading:
    return Heading(name, UNKNOWN, why=why)


def with_unit(name: str, unit: str) -> Heading:
    """A heading, if what may be its unit is one. Otherwise it states nothing."""
    exponent, base = _UNITS.get(re.sub(r" DC|[\s()\[\]]", "", unit).lower(), (0, None))
    return Heading(name.strip(), base, exponent)


def with_stated_unit(name: str, unit: str) -> Heading:
    """A heading whose unit stands in a cell that is meant for it."""
    heading = with_unit(name, unit)
    if heading.unit or unit.strip(" ()[]").lower() in _PLACEHOLDERS:
        return heading
    return unknown(heading.name, f"the file gives it as {unit[:20]!r}")


def trace_heading(cell: str) -> Heading | None:
    """As SPICE names a trace. Sums keep their unit. "V(a)" is a node's voltage, but "I(mA)" is no trace."""
    for unit, trace in _TRACES.items():
        if re.fullmatch(rf"-?(?:{trace})(?: ?[+-] ?(?:{trace}))*", cell, re.IGNORECASE):
            inside = with_unit("", cell.partition("(")[2])
            return None if inside.unit == unit else Heading(cell, unit)
    if re.search(rf"\b(?:{'|'.join(_TRACES.values())})", cell, re.IGNORECASE) and re.search(
        r"[*/]|\(.*\(", cell
    ):
        return unknown(cell, "it is a formula")
    return None


def parse_heading(cell: str) -> Heading:
    cell = " ".join(cell.split())[:200]
    if match := _EXPLICIT.fullmatch(cell):
        heading = with_unit(match[1], match[2] or match[3] or match[4])
        # "(div)" and "(counts)" are units. "(CH1)" and "(10x)" are labels.
        if not heading.unit and match[2] and not re.search(r"\d", match[2]):
            return with_stated_unit(cell, match[2])
    elif match := _SUFFIX.fullmatch(cell):
        heading = with_unit(match[1], match[2])
        # "Channel A" and "rail_a" are not in amperes, and "vdd_logic" is a rail.
        letter = match[2].lower() in ("a", "w") and not re.match(r"i(?!n)|current", cell, re.IGNORECASE)
        if letter or heading.unit == "logic":
            return Heading(cell)
    else:
        heading = with_unit(cell, cell)
        return heading if heading.unit == "s" and len(cell) > 1 else Heading(cell)
    return heading if heading.unit else Heading(cell)
