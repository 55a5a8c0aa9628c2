"""One row of a datasheet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from harness.analysis.events import Event
from harness.conditions import Transition
from harness.reading import Reading
from harness.specs.quantity import Family, Quantity

Owner = Literal["source", "panel"]
Basis = Literal["stated", "corroborated", "inferred", "derived"]
_OF_THE_LAB = Quantity(Family.LAB, "", "")


@dataclass(frozen=True)
class Limit:
    id: str
    title: str
    unit: str
    min: float | None = None
    max: float | None = None
    typ: float | None = None
    section: str | None = None
    owner: Owner | None = None
    basis: Basis | None = None
    advisory: bool = False
    note: str | None = None
    at: Mapping[str, float] = field(default_factory=dict)  # the rail voltages at which alone it holds
    not_checked: str | None = None  # why no bench can check it
    quantity: Quantity = _OF_THE_LAB
    start: Event | None = None
    end: Event | None = None
    parts: tuple[str, ...] = ()  # the intervals of which this is the sum
    transition: Transition | None = None  # in which an interval is timed, if its row says
    bandwidth: float | None = None  # that scope and probe need
    angle: float | None = None  # degrees from the normal
    hold: float | None = None  # seconds after enable for which a start-up rule lasts
    pattern: str | None = None  # the picture for which it is given
    names_pattern: bool = False  # its own row does, and not only the panel file's head
    points: tuple[tuple[float, float], ...] = ()  # on the screen, as shares of its width and its height
    strings: int | None = None  # how many the panel has, of LED strings or else of LEDs
    leds: int | None = None
    copied: bool = False  # it is still another panel's
    unheeded: tuple[str, ...] = ()  # keys of its row on which its measurement does not depend

    @property
    def name(self) -> str:
        return self.id.rpartition(".")[2]

    @property
    def family(self) -> Family:
        return self.quantity.family

    @property
    def signals(self) -> tuple[str, ...]:
        return self.quantity.signals

    @property
    def events(self) -> tuple[Event, ...]:
        return (self.start, self.end) if self.start and self.end else ()

    @property
    def binds(self) -> bool:
        return (self.min is not None or self.max is not None) and not (self.advisory or self.not_checked)

    @property
    def method(self) -> str:
        """Those of the row's keys that change what is measured, and not only how it is judged."""
        keys = {key: getattr(self, key) for key in ("pattern", "angle", "points", "strings", "leds")}
        return ", ".join(f"{key} {value}" for key, value in keys.items() if value)

    @property
    def in_power_down(self) -> bool:
        return bool(self.events) and all(event.kind in ("fall", "last") for event in self.events)

    def room(self, reading: Reading) -> float:
        """By how much a reading and all its uncertainty lie inside the limits."""
        if reading.value is None or reading.fault or reading.doubt:
            return -math.inf
        below = math.inf if self.min is None or self.rests_on_floor(reading) else reading.value - self.min
        return min(below, math.inf if self.max is None else self.max - reading.value) - reading.uncertainty

    def rests_on_floor(self, reading: Reading) -> bool:
        """A minimum that is a physical bound, as 0 V is to a low level, is met unless it is surely broken."""
        return self.min == self.quantity.figures.floor and (reading.value or 0) + reading.uncertainty >= (
            self.min or 0
        )

    def holds(self, reading: Reading) -> bool:
        return self.room(reading) >= 0

    def nearest(self, readings: list[Reading]) -> Reading:
        """Of a signal's lowest and highest, the one that decides. A sure failure comes before a wide uncertainty."""
        failed = [each for each in readings if not each.doubt and self.room(each) < -2 * each.uncertainty]
        return min(reversed(failed or readings), key=self.room)

    def in_order(self, reading: Reading) -> Reading:
        """Any maximum is met by an interval whose edges come in the other order, or are swapped in the panel file."""
        if self.min is not None or self.max is None or (reading.value or 0) + reading.uncertainty >= 0:
            return reading
        doubt = "its edges come in the other order. Give the row a `min`, to say whether that is allowed"
        return replace(reading, doubt=reading.doubt or doubt)

    def under(self, volts: Mapping[str, float]) -> "Limit":
        """The limit as it stands at these rail voltages: without its numbers, where the datasheet names others."""
        others = [
            f"{rail}={wanted:g}V"
            for rail, wanted in self.at.items()
            if abs(volts.get(rail, wanted) - wanted) > 1e-6
        ]
        if not others:
            return self
        return replace(self, min=None, max=None, typ=None, note=f"the limit holds at {', '.join(others)}")


def changes_to(limit: Limit) -> str:
    """The pattern at which a response time ends. Many datasheets call it a rise when the picture turns black."""
    return limit.pattern or ("white" if limit.name == "response_rise" else "black")
