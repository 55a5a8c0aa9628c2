"""What a user can say to settle something that a file leaves open."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ValueUnit:
    """A 1 in a channel's column stands for `size` volts or amperes."""

    size: float
    unit: str
    channel: str | None = None  # None for every channel


@dataclass(frozen=True)
class ReadOptions:
    """None of these overrides a time base or a unit that a file states, so one set serves several files."""

    sample_interval: float | None = None  # seconds between rows; of a transition list, its resolution
    time_unit: str | None = None  # "s", "ms", "us", "ns" or "ps"
    decimal: Literal["point", "comma"] | None = None
    value_units: tuple[ValueUnit, ...] = ()
