"""The logic supply, and the panel's total power."""

from dataclasses import replace
from typing import Literal

from harness.analysis.capture import Take
from harness.analysis.events import CURRENT_OF, Event
from harness.analysis.steady import signals
from harness.analysis.steady.amplitude import least_ripple
from harness.analysis.whole.inrush import Inrush, inrushes
from harness.errors import NotCovered, Unseen
from harness.reading import Reading
from harness.specs.kind import FULL_DUTY, Kind, Stimulus
from harness.specs.kinds.rails import operating_range
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_USUAL_RISE = 0.5e-3  # seconds


def _ripple(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    record, (name,) = take.record, limit.kind.signals
    wave, levels, rail = record.waves[name], record.levels(name), record.rail(name)
    if wave.unit == "V" and rail.phases.ever_on and not record.spoilt(name):
        if rail.steady.tolist() == [[0, len(wave)]] and levels.step <= (limit.max or 0.1) / 20:
            return [signals.ripple(record, name)]
        least = least_ripple(wave, levels, rail.steady)
        if least and limit.room(least) < -2 * least.uncertainty:
            return [least]
    raise NotCovered(f"needs a capture of steady {name.upper()} at a fine scale")


def _inrush(take: Take, limit: Limit, panel: Panel) -> list[Reading]:
    """The limit is meant for the fastest rise that the panel allows."""
    rail = limit.kind.signals[0]
    rise = (Event.parse(f"{rail} rise 10%"), Event.parse(f"{rail} rise 90%"))
    rises = (each.min for each in panel.limits.values() if each.events == rise and each.min)
    meant = min(rises, default=_USUAL_RISE)
    if not (found := inrushes(take.record, rail)):
        raise Unseen(f"{rail.upper()} never rises from off in the capture, so there is no inrush to see")
    return [_at_rise_time(each, rail, limit.max, meant) for each in found]


def _at_rise_time(found: Inrush, rail: str, most: float | None, meant: float) -> Reading:
    """A capacitor's current follows the slope, so a rise that takes twice as long draws no less than half."""
    peak, rise, charging = found.peak, found.rise, found.charging
    seconds, value = rise.value or 0.0, peak.value or 0.0
    peak = peak.noting(f"measured at a {rail.upper()} rise time of {show(float(f'{seconds:.3g}'), 's')}")
    lowest = (value - peak.uncertainty) * min((seconds - rise.uncertainty) / meant, 1)
    highest = ((charging.value or 0.0) + charging.uncertainty) * (seconds + rise.uncertainty) / meant
    if most is not None and lowest > most:
        return replace(peak.noting(found.short), bound="at least") if found.short else peak
    peak = replace(peak, doubt=peak.doubt or found.short)
    why = f"the limit is meant for a rise of {show(meant, 's')}"
    if most is not None and seconds + rise.uncertainty < meant and value + peak.uncertainty >= most:
        return replace(peak, excuse=f"{why}, and a faster one draws more", unproven=why)
    if most is not None and highest > most:
        return replace(peak, unproven=f"{why}, at which the panel may draw up to {highest:.2g} A")
    return peak


def _on_a_picture(kind: Kind) -> Kind:
    return replace(kind, on_worst_pattern=True, takes=("pattern",), floor=0)


def _logic(title: str, unit: str) -> Kind:
    return _on_a_picture(
        Kind(title, unit, "vdd", actions=("pattern",), draw="vdd", power=unit == "W", on_any_picture=True)
    )


def ripple(rail: str) -> Kind:
    return Kind(
        f"{rail.upper()} ripple, peak to peak",
        "V",
        "nominal",
        (rail,),
        read=_ripple,
        floor=0,
        sensible=(0, 5),
    )


def inrush(title: str, rail: Literal["vdd", "vled"]) -> Kind:
    kind = Kind(title, "A", "vdd" if rail == "vdd" else "", (rail, CURRENT_OF[rail]), switched=(rail,))
    return replace(kind, inrush=rail, stimulus=Stimulus.CYCLE, read=_inrush, floor=0)


KINDS = {
    "power.vdd": operating_range("vdd", "VDD"),
    "power.ripple": _on_a_picture(ripple("vdd")),
    "power.idd": _logic("Logic current", "A"),
    "power.pdd": _logic("Logic power", "W"),
    "power.inrush": inrush("Inrush current", "vdd"),
    "power.total": _on_a_picture(
        Kind("Total power", "W", "nominal", actions=("pattern", FULL_DUTY), total=True, power=True)
    ),
}
