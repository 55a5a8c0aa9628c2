"""What a measurement found, before any limit is applied."""

from dataclasses import dataclass, field, replace
from typing import Literal

from harness.conditions import Conditions
from instruments.waveform import Waveform


@dataclass(frozen=True)
class Trace:
    """A plot of waveforms on one time axis, a lane each."""

    waveforms: tuple[Waveform, ...]
    window: tuple[float, float] | None = None  # None shows the whole record
    cursors: tuple[tuple[float, str], ...] = ()  # time, label
    thresholds: tuple[tuple[str, float, str], ...] = ()  # waveform name, level, label


@dataclass(frozen=True)
class Curve:
    """A plot of one quantity against another."""

    x_label: str
    y_label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    y_uncertainty: tuple[float, ...]
    ideal: tuple[float, ...] = ()


# How a reading stands to its limit: clearly inside, within its uncertainty of it, clearly outside, or not by its value.
Standing = Literal["inside", "near", "outside", "fault", "doubt"]


@dataclass(frozen=True)
class Caveat:
    """A reason why a reading is only recorded, in place of the verdict that it would have had."""

    reason: str
    waives: tuple[Standing, ...] = ("inside", "near", "outside", "fault", "doubt")
    untested: bool = True  # the limit still binds, and this measurement does not test it

    @classmethod
    def cannot_pass(cls, reason: str | None) -> "tuple[Caveat, ...]":
        """The reading can fail its limit, and yet cannot show that the limit is met. With no reason, no caveat."""
        return (cls(reason, ("inside",)),) if reason else ()

    @classmethod
    def may_miss(cls, reason: str) -> "tuple[Caveat, ...]":
        """The datasheet lets this value miss its own limit."""
        return (cls(reason, ("near", "outside"), untested=False),)


@dataclass(frozen=True)
class Reading:
    """A value in SI units with its expanded uncertainty, or the reason why there is none."""

    value: float | None
    uncertainty: float = 0.0
    unit: str = ""
    fault: str | None = None  # the unit misbehaved, whatever the value: the check fails
    doubt: str | None = None  # the capture cannot be trusted: the check is inconclusive
    caveats: tuple[Caveat, ...] = ()
    note: str | None = None
    details: tuple[str, ...] = ()
    figure: Trace | Curve | None = field(default=None, repr=False)
    bound: Literal["at least", "at most"] | None = None  # the true value is only known to lie on this side
    conditions: Conditions | None = field(
        default=None, repr=False
    )  # the bench's stamp. Without one it cannot pass
    seen_by: str | None = field(default=None, repr=False)  # the other check, in whose capture it was found

    @classmethod
    def matches(cls, differences: list[str], summary: str, note: str | None = None) -> "Reading":
        """A comparison. Its value is the number of differences, and its limit is at most 0."""
        fault = summary if differences else None
        return cls(len(differences), fault=fault, note=note, details=tuple(differences))

    def noting(self, note: str) -> "Reading":
        return replace(self, note=f"{self.note}; {note}" if self.note else note)

    def under(self, conditions: Conditions | None) -> "Reading":
        return replace(self, conditions=conditions)

    def but(self, caveats: tuple[Caveat, ...]) -> "Reading":
        return replace(self, caveats=(*self.caveats, *caveats))

    def __add__(self, other: "Reading") -> "Reading":
        if self.value is None or other.value is None:
            return self._with(other, None, 0.0, self.unit)
        # Bounds add: readings from one instrument share its errors.
        return self._with(other, self.value + other.value, self.uncertainty + other.uncertainty, self.unit)

    def __sub__(self, other: "Reading") -> "Reading":
        return self + replace(other, value=None if other.value is None else -other.value)._turned(True)

    def times(self, other: "Reading", unit: str) -> "Reading":
        if self.value is None or other.value is None:
            return self._with(other, None, 0.0, unit)
        product = self.value * other.value
        largest = (abs(self.value) + self.uncertainty) * (abs(other.value) + other.uncertainty)
        first, second = self._turned(other.value < 0), other._turned(self.value < 0)
        return first._with(second, product, largest - abs(product), unit)

    def over(self, other: "Reading", unit: str) -> "Reading":
        if self.value is None or other.value is None:
            return self._with(other, None, 0.0, unit)
        if abs(other.value) <= other.uncertainty:
            return Reading(None, unit=unit, doubt="the divisor cannot be told from zero")
        ratio = self.value / other.value
        largest = (abs(self.value) + self.uncertainty) / (abs(other.value) - other.uncertainty)
        first, second = self._turned(other.value < 0), other._turned(self.value > 0)
        return first._with(second, ratio, largest - abs(ratio), unit)

    def _turned(self, lessens: bool) -> "Reading":
        """Where more of this part makes the whole less, its bound faces the other way."""
        if not (lessens and self.bound):
            return self
        return replace(self, bound="at most" if self.bound == "at least" else "at least")

    def _with(self, other: "Reading", value: float | None, uncertainty: float, unit: str) -> "Reading":
        fault, doubt = self.fault or other.fault, self.doubt or other.doubt
        if self.bound and other.bound and self.bound != other.bound:
            doubt = doubt or "its parts are bounded on opposite sides"
        figure, bound = self.figure or other.figure, self.bound or other.bound
        mine, theirs = self.conditions, other.conditions
        return Reading(
            value,
            uncertainty,
            unit,
            fault,
            doubt,
            figure=figure,
            bound=bound,
            caveats=tuple(each for each in (*self.caveats, *other.caveats) if each.untested),
            conditions=mine.shared_with(theirs) if mine and theirs else mine or theirs,
        )
