"""What the panel takes from its rails, and the ripple on them."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.steady import signals
from harness.analysis.steady.amplitude import least_ripple
from harness.analysis.whole.inrush import Inrush, inrushes
from harness.checks.needs import (
    Action,
    FastRise,
    FullDuty,
    Probes,
    Rail,
)
from harness.checks.procedure import (
    Corners,
    Procedure,
    captured,
    steady,
)
from harness.errors import NotCovered, Unseen
from harness.reading import Caveat, Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_USUAL_RISE = 0.5e-3  # seconds


def _ripple(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    (name,) = limit.signals
    wave, levels, rail = capture.waves[name], capture.levels(name), capture.rail(name)
    if wave.unit == "V" and rail.phases.ever_on and not capture.defect(name):
        if rail.steady.tolist() == [[0, len(wave)]] and levels.step <= (limit.max or 0.1) / 20:
            return [signals.ripple(capture, name)]
        least = least_ripple(wave, levels, rail.steady)
        if least and limit.room(least) < -2 * least.uncertainty:
            return [least]
    raise NotCovered(f"needs a capture of steady {name.upper()} at a fine scale")


def _inrush(capture: Capture, limit: Limit, panel: Panel) -> list[Reading]:
    """The limit is meant for the fastest rise that the panel allows."""
    rail = limit.signals[0]
    rise = (Event.parse(f"{rail} rise 10%"), Event.parse(f"{rail} rise 90%"))
    rises = (each.min for each in panel.limits.values() if each.events == rise and each.min)
    meant = min(rises, default=_USUAL_RISE)
    if not (found := inrushes(capture, rail)):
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
        return peak.but((*Caveat.may_miss(f"{why}, and a faster one draws more"), *Caveat.cannot_pass(why)))
    if most is not None and highest > most:
        return peak.but(Caveat.cannot_pass(f"{why}, at which the panel may draw up to {highest:.2g} A"))
    return peak


def ripple(limit: Limit, panel: Panel) -> Procedure:
    if limit.quantity.rail is None:
        found = steady(limit, Action("brightness"))
    elif limit.quantity.rail == "vdd":
        found = captured(limit, _ripple, transition=None, corners=Corners("vdd"))
    else:
        found = captured(limit, _ripple, FullDuty(), transition=None, corners=Corners("vled", "all"))
    return replace(found, fails_without=("bandwidth",))


def inrush(limit: Limit, panel: Panel) -> Procedure:
    rail = limit.signals[0]
    corners = Corners("vdd", "all") if rail == "vdd" else None
    return captured(limit, _inrush, FastRise(rail, limit.max), corners=corners)


def draw(limit: Limit, panel: Panel) -> Procedure:
    rail = str(limit.quantity.rail)
    read = Rail(rail, current=rail in panel.rails, voltage=limit.unit == "W" or rail == "vled")
    lights_the_panel = rail == "vled" or (rail == "vdd" and panel.lit_by_vdd)
    needs = (FullDuty(or_pulses=rail == "vled"), read) if lights_the_panel else (read,)
    return Procedure(needs, corners=None if rail == "vtsp" else Corners(rail, "all"))


def total(limit: Limit, panel: Panel) -> Procedure:
    lamp = [Probes(("lamp_voltage", "lamp_current"))] if panel.lamp == "ccfl" else []
    rails = (Rail(rail, current=rail in panel.rails, voltage=rail in panel.rails) for rail in panel.ranges)
    return Procedure((*lamp, FullDuty(or_pulses="vled" in panel.rails), *rails), corners=Corners("vdd"))
