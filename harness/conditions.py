"""The conditions of a measurement: those that a row requires, and those with which the bench stamps its evidence."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal

from instruments.units import show

BANDWIDTH_LIMIT = 20e6  # hertz: a scope's own filter, which is on unless a row or a signal needs more


class Transition(StrEnum):
    """What the source does while the scopes record. Saved waveforms carry these words."""

    STEADY = "steady"
    CYCLE = "cycle"  # off, and on again
    POWER_UP = "power-up"
    POWER_CUT = "power cut"
    DIM_START = "dim start"  # a power-up at the dimmest setting
    STEP_UP = "step up"  # the adapter is plugged in
    STEP_DOWN = "step down"
    AUX = "aux"  # a power-up, of which the scope takes a short part, fast enough to decode
    TOUCH_ON = "touch on"  # the touch supply comes up
    OTHER = "other"  # a stimulus of a fixture's or a lab's own


@dataclass(frozen=True)
class Conditions:
    """In a requirement, a field that is left empty asks for nothing. In a stamp, it says that the bench set nothing."""

    transition: Transition | None = None
    volts: Mapping[str, float] = field(default_factory=dict)  # of each rail, at the connector
    trims: Mapping[str, float] = field(default_factory=dict)  # set-points that make up for a drop on the way
    untrimmed: tuple[str, ...] = ()  # the rails that have no such set-point
    state: str | None = None  # of the panel, such as "lit"
    supplies: tuple[str, ...] = ()  # the outputs that are on
    pattern: str | None = None
    brightness: float | None = None
    brightest: bool | None = None  # the backlight was set as high as the bench can set it
    pwm: tuple[float, float] | None = None  # frequency and duty, where the bench has set them
    pins: Mapping[str, float] = field(default_factory=dict)  # volts at which a generator holds each
    disabled: bool = False  # the backlight's enable was told to go low
    on_battery: bool = False
    after: tuple[str, ...] = ()  # the further actions that the source was told since the panel was lit
    bandwidth: float | None = None  # of the slowest channel
    unfiltered: bool = False  # the scope's bandwidth limit was switched off
    off_timed_by: Literal["source", "bench"] | None = None  # who chose the length of a cycle's off period
    points: tuple[tuple[float, float], ...] = ()  # on the screen
    angle: float | None = None  # degrees from the normal
    side: str | None = None  # towards which the angle is taken
    warm_up: float | None = None  # seconds for which the panel had been lit
    temperature: float | None = None  # degrees Celsius
    # Only a bench's own stamp is complete. In any other, an empty field is unknown, and is assumed to be as required.
    complete: bool = False

    def stated(self) -> dict[str, Any]:
        """The fields that are not empty."""
        return self._stated

    @cached_property
    def _stated(self) -> dict[str, Any]:
        return {name: value for name, empty in _EMPTY.items() if (value := getattr(self, name)) != empty}

    def unmet_by(self, stamp: "Conditions") -> dict[str, str]:
        """For each field of this requirement that the stamp does not meet, what is required."""
        had = stamp.stated()
        return {
            name: _in_words(name, wanted)
            for name, wanted in self.stated().items()
            if name != "complete"
            and (not _meets(name, wanted, had[name], stamp.complete) if name in had else stamp.complete)
        }

    def in_words(self) -> list[str]:
        return [_in_words(name, value) for name, value in self.stated().items()]

    def shared_with(self, other: "Conditions") -> "Conditions":
        """The stamp of a value that is worked out from two others: what held for both."""
        mine, theirs = self.stated(), other.stated()
        both = {name: value for name, value in mine.items() if theirs.get(name) == value}
        for name in ("volts", "pins"):
            both[name] = dict(getattr(self, name).items() & getattr(other, name).items())
        if self.bandwidth or other.bandwidth:
            both["bandwidth"] = min(each for each in (self.bandwidth, other.bandwidth) if each)
        both["points"] = tuple(dict.fromkeys((*self.points, *other.points)))
        # What they disagree on is known not to have held for both, so it must not count as unknown.
        return replace(Conditions(**both), complete=self.complete or other.complete)


UNKNOWN = Conditions()
_EMPTY = {each.name: getattr(UNKNOWN, each.name) for each in fields(Conditions)}
_AT_LEAST = ("bandwidth", "warm_up")


def _meets(name: str, wanted: Any, had: Any, complete: bool) -> bool:
    if name in _AT_LEAST:
        return bool(had >= wanted)
    if name == "untrimmed":
        return set(wanted) <= set(had)
    if name == "points":
        return set(had) == set(wanted)
    if isinstance(wanted, Mapping):
        return all(
            math.isclose(had[key], value, abs_tol=1e-6) if key in had else not complete
            for key, value in wanted.items()
        )
    return bool(had == wanted)


def _in_words(name: str, value: Any) -> str:
    match name:
        case "volts" | "pins":
            return " and ".join(f"{signal} at {volts:g} V" for signal, volts in value.items())
        case "transition":
            return f"a capture of the {value}"
        case "pattern":
            return f"a {value.replace('_', ' ')} picture"
        case "pwm":
            return f"PWM of {show(value[0], 'Hz')} at {value[1]:.0%} duty"
        case "bandwidth":
            return f"{show(value, 'Hz')} of bandwidth"
        case "brightest":
            return "the backlight at full duty"
        case "after":
            return f"the source told {' and '.join(value)}"
        case "angle":
            return f"an angle of {value:g} degrees"
        case "untrimmed":
            return f"a supply that is not raised to make up for the drop on {value[0]}"
        case "warm_up":
            return f"a warm-up of {value / 60:g} minutes"
        case "off_timed_by":
            return f"an off period that the {value} times"
    return f"{name.replace('_', ' ')} {value}"
