"""Whether a bench can measure a limit, and if not, what to add to it."""

from collections.abc import Iterator

from harness.bench.file import Bench
from harness.bench.planner import holds, setups
from harness.bench.schema import Probe
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

_BUSES = {
    "edid": "an I2C adapter that reaches the EDID (buses.edid)",
    "touch": "an I2C adapter on the touch controller (buses.touch)",
    "dpcd": "a source that reads DPCD (buses.dpcd)",
}
_GENERATOR = "a generator on PWM and enable (drives)"


def usable_probes(bench: Bench, attended: bool) -> list[Probe]:
    return bench.layout.probes if attended else bench.resting


def not_covered(limit: Limit, panel: Panel, bench: Bench, attended: bool) -> str | None:
    if limit.not_checked:
        return limit.not_checked
    missing = list(dict.fromkeys(_missing(limit, panel, bench, attended)))
    return f"needs {'; '.join(missing)}" if missing else None


def _missing(limit: Limit, panel: Panel, bench: Bench, attended: bool) -> Iterator[str]:
    kind, layout = limit.kind, bench.layout
    signals, rails = kind.signals, set(kind.rails)
    if limit.id == "power.total":
        signals, rails = (("lamp_voltage", "lamp_current") if panel.lamp == "ccfl" else ()), set(panel.rails)
    if "vled" in panel.rails and ("vled" in signals or kind.person or kind.meter):
        rails.add("vled")
    if limit.parts:
        for part in limit.parts:
            yield from _missing(panel[part], panel, bench, attended)
    else:
        yield from _probes(signals, limit.bandwidth, bench, attended)
    for action in kind.actions:
        if not (bench.can(action) or (action in ("pwm", "enable") and layout.drives)):
            alternative = f", or {_GENERATOR}" if action in ("pwm", "enable") else ""
            yield f"a source with a `{action}` command{alternative}"
    yield from (f"a supply on {rail} (rails.{rail})" for rail in sorted(rails - set(layout.rails)))
    if kind.bus and kind.bus not in layout.buses:
        yield _BUSES[kind.bus]
    if kind.meter and not getattr(layout.meters, kind.meter):
        yield f"a meter on the LED string (meters.{kind.meter})"
    if kind.role == "generator" and not layout.drives:
        yield _GENERATOR
    if kind.role == "colorimeter" and not bench.named("colorimeter"):
        yield "a colorimeter"
    if limit.angle and not layout.goniometer:
        yield "a goniometer"
    if kind.person and not attended:
        yield "an operator"
    if limit.id == "power.inrush" and not bench.source:
        yield "a source with a load switch, since a supply alone rises too slowly to draw any"
    if limit.id == "power.inrush" and limit.max:
        feed = layout.rails["vdd"]
        if bench.idle[feed.supply].rating(feed.channel)[1] <= limit.max:
            yield f"a VDD supply that can give more than {show(limit.max, 'A')}"


def _probes(signals: tuple[str, ...], bandwidth: float | None, bench: Bench, attended: bool) -> Iterator[str]:
    def reachable(probes: list[Probe]) -> bool:
        return any(holds(setup, frozenset(signals)) for setup in setups(probes, signals))

    usable, names = usable_probes(bench, attended), " and ".join(signals)
    if not signals or reachable([probe for probe in usable if bench.bandwidth(probe) >= (bandwidth or 0)]):
        return
    fast = f" with {show(bandwidth, 'Hz')} of bandwidth" if bandwidth else ""
    if reachable(usable):
        yield f"a scope and probes{fast} on {names}"
    elif reachable(bench.layout.probes):
        yield f"an operator to move probes to {names}"
    else:
        yield f"probes on {names}, on one scope{fast}" if len(signals) > 1 else f"a probe on {names}{fast}"
