"""The checks of a whole run: each limit under each condition at which it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from harness.checks.procedure import PartOf, Procedure, Setting
from harness.checks.procedures import procedure_of
from harness.checks.procedures.backlight import with_derived_maximum
from harness.conditions import BANDWIDTH_LIMIT, Conditions, Transition
from harness.records.run import Check
from harness.specs.catalog import BEFORE_THE_SEQUENCES, CATALOG
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family

_PLACES = {name: n for n, name in enumerate(CATALOG)}
_SEQUENCES = len(BEFORE_THE_SEQUENCES) - 0.5


@dataclass(frozen=True)
class Planned:
    limit: Limit  # as it stands under this condition
    procedure: Procedure
    volts: Mapping[str, float]  # to which the bench sets every rail
    requires: Conditions  # of its evidence, for a pass
    condition: str | None = None  # in words, for its name
    setting: float | None = None  # the brightness or frequency that the condition names
    rail: str | None = None  # the one whose voltage the condition names

    @property
    def key(self) -> str:
        return f"{self.limit.id}[{self.condition}]" if self.condition else self.limit.id

    @property
    def transition(self) -> Transition | None:
        """From whose captures a bench reads it, if it is not a steady reading."""
        return self.requires.transition

    @property
    def all_the_time(self) -> bool:
        return bool(self.procedure.captures and self.procedure.captures.all_the_time)

    @property
    def lowers_vled(self) -> bool:
        return self.procedure.at_lowest_vled and "vled" not in self.requires.volts

    @property
    def binds_under(self) -> Conditions:
        """What a failure needs: only the datasheet's conditions, and not those that the bench chose."""
        chosen = ("brightness", *self.procedure.fails_without)
        stated = {name: value for name, value in self.requires.stated().items() if name not in chosen}
        volts = {rail: volts for rail, volts in self.requires.volts.items() if rail in self.limit.at}
        return replace(Conditions(**stated), volts=volts, transition=self.limit.transition)

    @property
    def captured_under(self) -> Conditions:
        """Checks for which this is the same share their captures."""
        bandwidth = self.requires.bandwidth
        unfiltered = bandwidth is not None and bandwidth > BANDWIDTH_LIMIT
        return Conditions(self.transition, self.volts, bandwidth=bandwidth, unfiltered=unfiltered)

    def new_check(self) -> Check:
        """The record's entry, not yet run."""
        limit = self.limit
        return Check(
            id=limit.id,
            condition=self.condition,
            title=limit.title,
            unit=limit.unit,
            min=limit.min,
            typ=limit.typ,
            max=limit.max,
            section=limit.section,
            owner=limit.owner,
            basis=limit.basis,
            advisory=limit.advisory,
            edges=(limit.start.text, limit.end.text) if limit.start and limit.end else None,
            note=limit.note,
            method=", ".join(filter(None, (limit.method, self.procedure.method))),
            not_checked=bool(limit.not_checked),
            subject=limit.quantity.subject,
        )


def planned_at(
    panel: Panel,
    limit: Limit,
    volts: Mapping[str, float],
    condition: str | None = None,
    *,
    rail: str | None = None,
    setting: Setting | None = None,
) -> Planned:
    """One row at these rail voltages, compiled to the conditions that its evidence must have."""
    limit = with_derived_maximum(limit, panel, volts).under(volts)
    procedure = procedure_of(limit, panel)
    stated = {name: volts.get(name, wanted) for name, wanted in limit.at.items()}
    requires = replace(
        procedure.requires,
        **(setting.requires.stated() if setting else {}),
        transition=_transition(limit, procedure, panel, volts),
        volts=stated | ({rail: volts[rail]} if rail else {}),
        bandwidth=limit.bandwidth if limit.signals or limit.family is Family.LAB else None,
    )
    return Planned(limit, procedure, volts, requires, condition, setting.value if setting else None, rail)


def _transition(
    limit: Limit, procedure: Procedure, panel: Panel, volts: Mapping[str, float]
) -> Transition | None:
    """A power-up takes the place of a cycle where that is enough, or where the board has no other."""
    transition = procedure.captures.transition if procedure.captures else None
    if transition is not Transition.CYCLE or limit.transition:
        return transition
    if panel.board.power_cut:
        return Transition.POWER_CUT if limit.in_power_down else Transition.POWER_UP
    rising = (
        all(event.in_a_power_up for event in limit.events) if limit.events else limit.family is Family.INRUSH
    )
    return Transition.POWER_UP if rising and volts.get("vdd") != panel.nominal["vdd"] else Transition.CYCLE


def plan(panel: Panel) -> list[Planned]:
    """A lab's own rows are left out: they are run by the lab's own test cases."""
    limits = [limit for limit in panel.limits.values() if limit.family is not Family.LAB]
    limits += panel.throughout
    limits.sort(key=_place)
    every = (planned for limit in limits for planned in checks_of(panel, limit))
    return [planned for planned in every if not isinstance(planned.procedure.reader, PartOf)]


def _place(limit: Limit) -> float:
    """A row that stands again follows its steady state, and the intervals, whose captures it shares."""
    place = _PLACES.get(limit.id, _PLACES.get(limit.id.removesuffix(f"_{limit.pattern}"), _SEQUENCES))
    return max(place, _SEQUENCES) if limit.quantity.throughout else place


def checks_of(panel: Panel, limit: Limit) -> list[Planned]:
    """The first is at the conditions for which the limit is stated."""
    stated, procedure = {**panel.nominal, **limit.at}, procedure_of(limit, panel)
    if procedure.settings:
        return [planned_at(panel, limit, stated, each.label, setting=each) for each in procedure.settings]
    corners = procedure.corners
    if not corners or corners.rail not in panel.rails:
        return [planned_at(panel, limit, stated, limit.quantity.condition)]
    rail, span = corners.rail, panel.rails[corners.rail]
    voltages = [stated[rail]]
    # At a corner the source's own rail is a test condition: the bench has put it on the limit.
    if corners.at != "stated" and limit.owner == "panel" and span.typ:
        voltages += [volts for volts in (panel.nominal[rail], span.min, span.max) if volts is not None]
    if corners.at == "ends":
        voltages = [volts for volts in voltages if volts != panel.nominal[rail]]
    return [
        planned_at(panel, limit, {**stated, rail: volts}, f"{rail}={volts:g}V", rail=rail)
        for volts in dict.fromkeys(voltages)
    ]
