"""The logic supply, and the panel's total power."""

from harness.analysis import signals
from harness.analysis.record import Take
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.kind import FULL_DUTY, Kind, Stimulus
from harness.specs.limit import Limit
from harness.specs.panel import Panel


def level(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    reading = signals.high_level(take.record, signal := limit.kind.signals[0])
    if (reading.value or 0) < 0.5:
        raise NotCovered(f"{signal} is never high in the capture")
    return [reading]


def _ripple(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    record = take.record
    if (
        record.swings("vdd")
        or record.levels("vdd").step > (limit.max or 0.1) / 20
        or record.waves["vdd"].unit != "V"
    ):
        raise NotCovered("needs a capture of steady VDD at a fine scale")
    return [signals.ripple(record, "vdd")]


def _inrush(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    if not (found := signals.inrush(take.record)) and not take.whole:
        raise NotCovered("the capture holds no rise of VDD")
    return found or [Reading(None, unit="A", doubt="VDD never rose from off, so there was no inrush to see")]


def _logic(title: str, unit: str) -> Kind:
    return Kind(title, unit, "vdd", actions=("pattern",), draw="vdd", power=unit == "W", on_any_picture=True)


KINDS = {
    "power.vdd": Kind(
        "VDD at the connector",
        "V",
        "nominal",
        ("vdd",),
        read=level,
        range_of="vdd",
        relies_on=("power.idd.max",),
    ),
    "power.ripple": Kind("VDD ripple, peak to peak", "V", "nominal", ("vdd",), read=_ripple, floor=0),
    "power.idd": _logic("Logic current", "A"),
    "power.pdd": _logic("Logic power", "W"),
    "power.inrush": Kind(
        "Inrush current",
        "A",
        "vdd",
        ("vdd", "idd"),
        switched=("vdd",),
        inrush=True,
        stimulus=Stimulus.CYCLE,
        read=_inrush,
    ),
    "power.total": Kind(
        "Total power", "W", "nominal", actions=("pattern", FULL_DUTY), total=True, power=True
    ),
}
