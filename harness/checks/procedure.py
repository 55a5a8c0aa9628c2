"""How one row is measured. `procedures/` makes one of these for each row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from harness.analysis.capture import Capture
from harness.checks.needs import Need, Probes
from harness.conditions import UNKNOWN, Conditions, Transition
from harness.reading import Caveat, Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel

Read = Callable[[Capture, Limit, Panel], list[Reading]]


@dataclass(frozen=True)
class OnCaptures:
    """Read from captures, whether a scope has just taken them or they come from files."""

    read: Read
    probes: Probes
    transition: Transition | None = Transition.CYCLE  # with None, a bench takes a steady reading instead
    all_the_time: bool = False  # the limit binds in every capture, whatever that was taken for


@dataclass(frozen=True)
class OnEdid:
    compare: Callable[[bytes, Panel], Reading]


@dataclass(frozen=True)
class OnDpcd:
    read: Callable[[Mapping[int, int]], Reading]


@dataclass(frozen=True)
class PartOf:
    """It has no check of its own."""

    check: str


@dataclass(frozen=True)
class Corners:
    """The rail whose voltage a check's name gives, and the voltages at which a panel's own row is measured."""

    rail: str
    at: Literal["stated", "all", "ends"] = "stated"  # "all" adds the typical voltage and the range's ends


@dataclass(frozen=True)
class Setting:
    """One of several at which a row is measured."""

    label: str
    value: float
    requires: Conditions


@dataclass(frozen=True)
class Procedure:
    needs: tuple[Need, ...] = ()
    reader: OnCaptures | OnEdid | OnDpcd | PartOf | None = None  # with None, only its test case reads it
    corners: Corners | None = None
    settings: tuple[Setting, ...] = ()
    requires: Conditions = UNKNOWN  # beyond what its row's keys ask for
    fails_without: tuple[str, ...] = ()  # conditions whose lack can hide a failure, and cannot cause one
    caveat: Caveat | None = None
    method: str = ""  # facts of the panel file, other than its row's keys, on which the value depends
    at_lowest_vled: bool = False  # where a supply resolves the current best, unless its row names a voltage

    @property
    def captures(self) -> OnCaptures | None:
        return self.reader if isinstance(self.reader, OnCaptures) else None

    def needing(self, *needs: Need) -> "Procedure":
        return replace(self, needs=(*self.needs, *needs))


def steady(limit: Limit, *needs: Need, corners: Corners | None = None) -> Procedure:
    """Its test case takes a reading, with probes on the row's signals if it has any."""
    probes = (Probes(limit.signals, limit.bandwidth),) if limit.signals else ()
    return Procedure((*probes, *needs), corners=corners)


def captured(
    limit: Limit,
    read: Read,
    *needs: Need,
    transition: Transition | None = Transition.CYCLE,
    corners: Corners | None = None,
) -> Procedure:
    probes = Probes(limit.signals, limit.bandwidth)
    return Procedure((probes, *needs), OnCaptures(read, probes, transition), corners)


def all_the_time(
    limit: Limit,
    read: Read,
    *needs: Need,
    transition: Transition = Transition.CYCLE,
    across_scopes: bool = False,
) -> Procedure:
    probes = Probes(limit.signals, limit.bandwidth, across_scopes)
    reader = OnCaptures(read, probes, transition, all_the_time=True)
    return Procedure((probes, *needs), reader, fails_without=("bandwidth",))
