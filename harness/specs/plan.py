"""The checks of a whole run: each limit under each condition at which it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from harness.records.run import Check
from harness.specs.catalog import CATALOG
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_ORDER = [*CATALOG]
_ORDER.insert(_ORDER.index("power.vdd"), "sequence")
_RAIL_OF = {"nominal": "vdd", "vdd": "vdd", "vled": "vled"}


@dataclass(frozen=True)
class Planned:
    limit: Limit  # as it stands under this condition
    volts: Mapping[str, float]  # of every rail
    condition: str | None = None
    setting: float | None = None  # the brightness or frequency that the condition names

    @property
    def key(self) -> str:
        return self.check().key

    @property
    def rail(self) -> str | None:
        """The one whose voltage the condition names."""
        return _RAIL_OF.get(self.limit.kind.corners)

    def check(self) -> Check:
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
        )


def plan(panel: Panel) -> list[Planned]:
    """A lab's own rows are left out: they are run by the lab's own test cases."""
    limits = [
        limit for limit in panel.limits.values() if not limit.kind.part_of and not limit.id.startswith("lab.")
    ]
    limits.sort(key=lambda limit: _ORDER.index("sequence" if limit.id.startswith("sequence.") else limit.id))
    return [planned for limit in limits for planned in conditions(panel, limit)]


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
    if not corners:
        return [Planned(limit, nominal)]
    rail = _RAIL_OF[corners]
    span = panel.rails[rail]
    voltages = [nominal[rail]]
    # At a corner the source's own rail is a test condition: the bench has put it on the limit.
    if corners != "nominal" and limit.owner == "panel":
        voltages += [volts for volts in (panel.nominal[rail], span.min, span.max) if volts is not None]
    if limit.id == "edid.readback":
        voltages = [volts for volts in voltages if volts != panel.nominal[rail]]
    each = ({**nominal, rail: volts} for volts in dict.fromkeys(voltages))
    return [Planned(limit_at(panel, limit, volts), volts, f"{rail}={volts[rail]:g}V") for volts in each]


def limit_at(panel: Panel, limit: Limit, volts: Mapping[str, float]) -> Limit:
    """The driver is inside the panel, so the limit on its supply current is that on its power, over VLED."""
    if limit.id == "backlight.current" and limit.max is None and "vled" in volts:
        power = panel["backlight.power"]
        limit = replace(limit, max=(power.max or 0.0) / volts["vled"], at=power.at)
    return limit.under(volts)
