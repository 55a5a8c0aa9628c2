"""A CCFL lamp, and the light of any panel."""

from dataclasses import replace

from harness.checks.needs import Action, Goniometer, Instrument, Need, Person, backlight
from harness.checks.procedure import Procedure, steady
from harness.conditions import Conditions
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def lamp(limit: Limit, panel: Panel) -> Procedure:
    return steady(limit, Action("brightness"))


def _warm(limit: Limit, panel: Panel, *needs: Need) -> Procedure:
    found = steady(limit, Action("pattern"), Action("brightness"), backlight(panel), *needs, Person())
    side = limit.name.removeprefix("view_") if limit.angle else None
    return replace(
        found, requires=Conditions(warm_up=panel.warm_up, points=limit.points, angle=limit.angle, side=side)
    )


def colorimetry(limit: Limit, panel: Panel) -> Procedure:
    found = _warm(limit, panel, Instrument("colorimeter"), *([Goniometer()] if limit.angle else []))
    return replace(found, method=f"active_area {panel.active_area}")


def response(limit: Limit, panel: Panel) -> Procedure:
    return _warm(limit, panel)
