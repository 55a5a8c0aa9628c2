"""The checks of a whole run: each limit under each condition at which it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass

from harness.specs.catalog import BEFORE_THE_SEQUENCES, CATALOG
from harness.specs.kind import Stimulus
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_PLACES = {name: n for n, name in enumerate(CATALOG)}
_SEQUENCES = len(BEFORE_THE_SEQUENCES) - 0.5
_RAIL_OF = {"nominal": "vdd", "vdd": "vdd", "vled": "vled"}


@dataclass(frozen=True)
class Planned:
    limit: Limit  # as it stands under this condition
    volts: Mapping[str, float]  # of every rail
    condition: str | None = None
    setting: float | None = None  # the brightness or frequency that the condition names

    @property
    def key(self) -> str:
        return f"{self.limit.id}[{self.condition}]" if self.condition else self.limit.id

    @property
    def rail(self) -> str | None:
        """The one whose voltage the condition names."""
        return _RAIL_OF.get(self.limit.kind.corners)


@dataclass(frozen=True)
class Occasion:
    """Checks with the same occasion share their records."""

    stimulus: Stimulus
    vdd: float | None = None  # at a corner

    def __str__(self) -> str:
        return f"{self.stimulus} at {self.vdd:g} V" if self.vdd else str(self.stimulus)


def occasion(planned: Planned, panel: Panel) -> Occasion | None:
    """What the source must do for this check, if it is read from a sequence at all."""
    limit, vdd = planned.limit, planned.volts["vdd"]
    stimulus = limit.kind.stimulus
    if stimulus is Stimulus.TOUCH_ON and "vtsp" in panel.board.volts:
        stimulus = Stimulus.CYCLE  # the board's own touch supply comes up when the board sees fit
    if stimulus is not Stimulus.CYCLE:
        return Occasion(stimulus) if stimulus else None
    if vdd != panel.nominal["vdd"]:
        return Occasion(Stimulus.POWER_UP, vdd)
    if panel.board.power_cut:
        return Occasion(Stimulus.POWER_CUT if limit.in_power_down else Stimulus.POWER_UP)
    return Occasion(Stimulus.CYCLE)


def plan(panel: Panel) -> list[Planned]:
    """A lab's own rows are left out: they are run by the lab's own test cases."""
    limits = [
        limit for limit in panel.limits.values() if not limit.kind.part_of and not limit.kind.by_the_lab
    ]
    limits += panel.throughout
    limits.sort(key=_place)
    return [planned for limit in limits for planned in conditions(panel, limit)]


def _place(limit: Limit) -> float:
    """A row that stands again follows its steady state, and the intervals, whose records it shares."""
    place = _PLACES.get(limit.id, _PLACES.get(limit.id.removesuffix(f"_{limit.pattern}"), _SEQUENCES))
    return max(place, _SEQUENCES) if limit.kind.throughout else place


def conditions(panel: Panel, limit: Limit) -> list[Planned]:
    nominal, corners = {**panel.nominal, **limit.at}, limit.kind.corners
    if corners == "brightness":
        return [
            Planned(limit, nominal, f"brightness={word}", level)
            for word, level in (("min", 0.0), ("max", 1.0))
        ]
    if corners == "frequency":
        ends = (panel["pwm.frequency"].min or 0.0, panel["pwm.frequency"].max or 0.0)
        return [
            Planned(limit, nominal, f"frequency={show(f, 'Hz').replace(' ', '')}", f)
            for f in dict.fromkeys(ends)
        ]
    if _RAIL_OF.get(corners) not in panel.rails:
        return [Planned(limit, nominal, limit.kind.condition)]
    rail = _RAIL_OF[corners]
    span = panel.rails[rail]
    voltages = [nominal[rail]]
    # At a corner the source's own rail is a test condition: the bench has put it on the limit.
    if corners != "nominal" and limit.owner == "panel" and span.typ:
        voltages += [volts for volts in (panel.nominal[rail], span.min, span.max) if volts is not None]
    if limit.kind.corners_only:
        voltages = [volts for volts in voltages if volts != panel.nominal[rail]]
    each = ({**nominal, rail: volts} for volts in dict.fromkeys(voltages))
    return [Planned(limit_at(panel, limit, volts), volts, f"{rail}={volts[rail]:g}V") for volts in each]


def limit_at(panel: Panel, limit: Limit, volts: Mapping[str, float]) -> Limit:
    return (limit.kind.derive(limit, panel, volts) if limit.kind.derive else limit).under(volts)
