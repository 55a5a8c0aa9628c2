"""Quantities as people write them ("0.5 ms", "2K Hz", "5 %"), to and from SI."""

import math
import re
from decimal import Decimal

_EXPONENTS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_SPELLINGS = {
    "V": ("v", "volt", "volts", "vrms", "vpp"),
    "A": ("a", "amp", "amps", "arms"),
    "W": ("w", "watt", "watts"),
    "s": ("s", "sec"),
    "Hz": ("hz",),
    "ohm": ("ohm", "ohms", "ω"),
    "V/A": ("v/a",),
    "cd/m2": ("cd/m2", "cd/m²", "nit", "nits"),
    "deg": ("deg", "degree", "degrees", "°"),
    "m": ("m",),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_FIXED = {"": (0, ""), "%": (-2, "ratio"), "ppm": (-6, "ratio"), "min": (0, "min")}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)(.*)", re.ASCII | re.DOTALL)
# Not 2,000, which may be two thousand.
_DECIMAL_COMMA = re.compile(r"^([+-]?(?:0|\d+(?!,\d{3}(?!\d)))),(?=\d)")
_SPACED = re.compile(r"[\d.,]*\d(?:\s+\d[\d.,]*)+")
_IN_THREES = re.compile(r"(?:[1-9]\d{0,2}(?:\s+\d{3})*|\d*)(?:[.,](?:(?:\d{3}\s+)*\d{1,3}|\d*))?")
_PREFIXED = ("V", "A", "W", "s", "Hz", "ohm", "m")


def parse_unit(text: str) -> tuple[int, str]:
    """The power of ten and the SI unit: "mV" is (-3, "V"). A ratio is "ratio" and a bare number ""."""
    if text in _FIXED:
        return _FIXED[text]
    if text.lower() in _UNITS:
        return 0, _UNITS[text.lower()]
    # The prefix keeps its case: m and M are nine orders of magnitude apart.
    if text[0] in _EXPONENTS and text[1:].lower() in _UNITS:
        return _EXPONENTS[text[0]], _UNITS[text[1:].lower()]
    raise ValueError(f"unknown unit {text!r}")


def parse(text: object) -> tuple[float, str]:
    """The SI value and unit of a written quantity."""
    if (spaced := _SPACED.search(str(text))) and not _IN_THREES.fullmatch(spaced[0]):
        raise ValueError(f"{text!r} has a space inside its number: give one figure, such as '3.3 V'")
    written = "".join(str(text).replace("−", "-").split())
    written = _DECIMAL_COMMA.sub(r"\1.", written)
    match = _QUANTITY.fullmatch(written)
    if isinstance(text, bool) or not match:
        raise ValueError(f"{text!r} is not a number with a unit, such as '3.3 V'")
    if match[2].startswith(","):
        raise ValueError(
            f"{text!r} has a comma that could part thousands or decimals: use a point or nothing"
        )
    exponent, unit = parse_unit(match[2])
    value = float(Decimal(match[1]).scaleb(exponent))
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large")
    return (value * 60, "s") if unit == "min" else (value, unit)


def quantity(text: object, unit: str) -> float:
    """The SI value of a written quantity that must be in this unit."""
    value, found = parse(text)
    if found != unit:
        wanted = {"": "a bare number", "ratio": "a value in %"}.get(unit, f"a value in {unit}")
        raise ValueError(f"{text!r} has the wrong unit: this takes {wanted}")
    return value


def written_like(unit: str) -> str:
    """A regular expression, as JSON Schema takes them, for a quantity in this unit."""
    spellings = [word for word, (_, its) in _FIXED.items() if its == unit or (its, unit) == ("min", "s")]
    if unit in _SPELLINGS:
        words = (
            "".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in word) for word in _SPELLINGS[unit]
        )
        spellings.append(f"[{''.join(_EXPONENTS)}]?\\s*({'|'.join(words)})")
    return rf"^\s*[-+−]?[0-9.,]+([eE][-+]?[0-9]+)?\s*({'|'.join(spellings)})\s*$"


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The factor and the label with which a person would write a value of this size."""
    if unit == "ratio":
        return 0.01, "%"
    if unit not in _PREFIXED or value == 0 or not math.isfinite(value):
        return 1.0, unit
    step = min(max(math.floor(math.log10(abs(value)) / 3 + 1e-9), -3), 3)
    return 1000.0**step, ("n", "µ", "m", "", "k", "M", "G")[step + 3] + unit


def show(value: float, unit: str, uncertainty: float | None = None) -> str:
    """ "14.46 ± 0.12 ms": two digits of uncertainty, and the value to the same place."""
    factor, label = scale_for(max(abs(value), uncertainty or 0), unit)
    if not uncertainty or not math.isfinite(uncertainty):
        return f"{value / factor:.5g} {label}".rstrip()
    places = min(max(1 - math.floor(math.log10(uncertainty / factor)), 0), 9)
    return f"{value / factor:z.{places}f} ± {uncertainty / factor:.{places}f} {label}".rstrip()


def show_range(low: float | None, high: float | None, unit: str) -> str:
    """ "0.5 to 10 ms", "at least 200 ms", "at most 3.6 W" or "none"."""
    if low is None:
        return "none" if high is None else f"at most {show(high, unit)}"
    if high is None:
        return f"at least {show(low, unit)}"
    if low == high:
        return show(low, unit)
    factor, label = scale_for(max(abs(low), abs(high)), unit)
    if 0 < abs(low) / factor < 0.01:
        return f"{show(low, unit)} to {show(high, unit)}"
    return f"{low / factor:.5g} to {high / factor:.5g} {label}".rstrip()
