"""Whether a bench can measure a limit, and if not, what to add to it."""

from collections.abc import Iterator

from harness.analysis.events import CURRENT_OF
from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import edid_gap, highest_voltage
from harness.bench.config.schema import Probe
from harness.bench.probes.setups import reaches
from harness.specs.kind import FULL_DUTY
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.plan import Planned
from instruments.units import show

_BUSES = {
    "touch": "an I2C adapter on the touch controller (buses.touch)",
    "dpcd": "a source that reads DPCD (buses.dpcd)",
}
_TO_JOIN_ON = ("video", "vdd", "hpd", "vled", "enable")
_GENERATOR = "a generator on PWM and enable (drives)"
_OF_A_BOARD = {"video", "training", "idle", "picture", "lvds_p", "lane_p", "lamp_voltage", "lamp_current"}


def usable_probes(bench: Bench, attended: bool) -> list[Probe]:
    return bench.layout.probes if attended else bench.resting


def not_covered(planned: Planned, panel: Panel, bench: Bench, attended: bool) -> str | None:
    if planned.limit.not_checked:
        return planned.limit.not_checked
    for rail, volts in planned.volts.items():
        if rail in bench.regulated and volts != panel.nominal[rail]:
            return f"needs a supply on {rail}: the board makes it, so it cannot be set to another voltage"
        if rail in bench.supplied and volts > (highest := highest_voltage(panel, bench, rail)):
            return f"needs more than the {highest:g} V to which rails.{rail}.max_voltage caps {rail}"
    missing = list(dict.fromkeys(_missing(planned.limit, panel, bench, attended)))
    return f"needs {'; '.join(missing)}" if missing else None


def probe_needs(limit: Limit, panel: Panel, bench: Bench) -> list[tuple[str, ...]]:
    """Each is a set of signals that one scope must have at once, while the limit is being measured."""
    if parts := panel.parts_of(limit):
        return [need for part in parts for need in probe_needs(part, panel, bench)]
    lamp = ("lamp_voltage", "lamp_current") if limit.kind.total and panel.lamp == "ccfl" else ()
    currents = [
        (CURRENT_OF[rail],) for rail in _drawn(limit, panel) if rail in bench.regulated.keys() & CURRENT_OF
    ]
    return [need for need in (*_on_each_scope(limit, panel, bench), lamp, *currents) if need]


def sees_duty(panel: Panel, bench: Bench, attended: bool) -> bool:
    """Whether full duty can be set or seen. The source's brightest setting may be less."""
    if not panel.has_pin("pwm"):
        return bench.can("brightness") and not bench.is_the_source
    can_set = bool(bench.can("pwm") or bench.layout.drives) and "pwm.frequency" in panel.limits
    return can_set or bool(bench.held) or reaches(usable_probes(bench, attended), ["pwm"])


def _on_each_scope(limit: Limit, panel: Panel, bench: Bench) -> list[tuple[str, ...]]:
    """Two scopes that have a signal in common spare a person the moving of a probe."""
    signals = limit.kind.signals
    if limit.kind.across_scopes and not reaches(bench.resting, signals):
        markers = [probe for probe in bench.resting if not probe.activity or probe.signal in signals]
        for common in (each for each in _TO_JOIN_ON if each not in panel.board.unswitched):
            if all(reaches(markers, (signal, common)) for signal in signals):
                return [(signal, common) for signal in signals]
    return [signals]


def _drawn(limit: Limit, panel: Panel) -> list[str]:
    return [rail for rail in panel.rails if limit.kind.total or rail == limit.kind.draw]


def _missing(limit: Limit, panel: Panel, bench: Bench, attended: bool) -> Iterator[str]:
    kind, layout, needs = limit.kind, bench.layout, probe_needs(limit, panel, bench)
    if unmade := _unmade(limit, {signal for need in needs for signal in need}, panel, bench):
        yield unmade
        return
    for need in needs:
        yield from _probes(need, limit.bandwidth, bench, attended)
    for action in kind.actions:
        yield from _action(action, limit, panel, bench)
    yield from _rails(limit, panel, bench, attended)
    if kind.bus == "edid":
        yield from filter(None, [edid_gap(panel, bench)])
    elif kind.bus and kind.bus not in layout.buses:
        yield _BUSES[kind.bus]
    for meter in (
        meter
        for meter in (*kind.meter, *["leds_in_string"] * bool(limit.leds))
        if not getattr(layout.meters, meter)
    ):
        what = (
            "the number of LEDs in the string" if meter == "leds_in_string" else "a meter on the LED string"
        )
        yield f"{what} (meters.{meter})"
    if kind.generated and kind.generated not in bench.generated:
        yield _GENERATOR
    if kind.colorimeter and not bench.named("colorimeter"):
        yield "a colorimeter"
    if limit.angle and not layout.goniometer:
        yield "a goniometer"
    if kind.person and not attended:
        yield "an operator"
    if kind.inrush and bench.is_the_source:
        yield "a source with a load switch, since a supply alone rises too slowly to draw any"
    if kind.inrush and limit.max and (feed := bench.supplied.get(kind.inrush)):
        weak = bench.idle[feed.instrument].rating(feed.channel)[1] <= limit.max
        yield from [f"a {kind.inrush.upper()} supply that can give more than {show(limit.max, 'A')}"] * weak


def _unmade(limit: Limit, signals: set[str], panel: Panel, bench: Bench) -> str | None:
    """What a panel alone lacks to have these signals at all. No probe would help."""
    if not bench.is_the_source:
        return None
    pins = signals & {"pwm", "enable"}
    lit_by_a_board = (limit.kind.meter or limit.kind.person) and "vled" not in panel.ranges
    on_aux = any(event.signal == "aux" for event in limit.events)
    if (
        on_aux
        or signals & {*_OF_A_BOARD, *panel.pins}
        or (pins and "vled" not in panel.ranges)
        or lit_by_a_board
    ):
        return "a board that drives the panel"
    if pins and not bench.layout.drives:
        return "a supply or a generator on PWM and enable (drives)"
    if pins and "vled" not in bench.supplied:
        return "a supply on vled (rails.vled)"
    return _GENERATOR if limit.kind.pulses and "pwm" not in bench.generated else None


def _action(action: str, limit: Limit, panel: Panel, bench: Bench) -> Iterator[str]:
    if action == FULL_DUTY:
        # A scope sees the current in each pulse, so it does not need the duty to be full.
        in_pulses = limit.kind.power and "vled" in _drawn(limit, panel) and "vled" in bench.regulated
        if in_pulses or "pwm" in bench.held:
            return
        action = "brightness"
    if (
        action == "brightness"
        and bench.is_the_source
        and not panel.limits.keys() >= {"pwm.frequency", "pwm.duty"}
    ):
        yield "a board that drives the panel, since the panel file gives no range for PWM"
        return
    if bench.can(action) or action in bench.generated:
        return
    if not bench.is_the_source:
        article = "an" if action[0] in "aeiou" else "a"
        yield f"a source with {article} `{action}` command" + f", or {_GENERATOR}" * (
            action in ("pwm", "enable")
        )
    elif action == "enable":
        yield "enable on an output of its own (drives)"
    else:
        yield _GENERATOR if action in ("brightness", "pwm") else "a board that drives the panel"


def _rails(limit: Limit, panel: Panel, bench: Bench, attended: bool) -> Iterator[str]:
    kind, drawn = limit.kind, _drawn(limit, panel)
    rails = {*kind.rails, *drawn}
    if "vled" in panel.ranges and ("vled" in kind.signals or kind.person or kind.meter or kind.total):
        rails.add("vled")
    if "vled" in rails & bench.feeds.keys() & panel.ranges.keys() - panel.rails.keys():
        key = "voltage" if "vled" in bench.regulated else "led_driver"
        yield f"a voltage for the LED driver that the datasheet allows, since it has no typical (rails.vled.{key})"
    yield from (f"a supply on {rail} (rails.{rail})" for rail in sorted(rails - set(bench.feeds)))
    for rail in sorted(rails & set(bench.regulated)):
        if rail in drawn and rail not in CURRENT_OF:
            yield f"a supply on {rail} (rails.{rail})"
        elif rail in drawn and "vdd" in panel.board.always_on:
            yield "a VDD that goes off, so that the current probe can be zeroed"
        elif (rail in drawn and kind.power) or kind.range_of == rail:
            yield from _probes((rail,), None, bench, attended)


def _probes(signals: tuple[str, ...], bandwidth: float | None, bench: Bench, attended: bool) -> Iterator[str]:
    usable, names = usable_probes(bench, attended), " and ".join(signals)
    if reaches([probe for probe in usable if bench.bandwidth(probe) >= (bandwidth or 0)], signals):
        return
    fast = f" with {show(bandwidth, 'Hz')} of bandwidth" if bandwidth else ""
    if reaches(usable, signals):
        yield f"a scope and probes{fast} on {names}"
    elif reaches(bench.layout.probes, signals):
        yield f"an operator to move probes to {names}"
    elif len(signals) > 1:
        yield f"probes on {names}, on one scope{fast}"
    else:
        yield f"{'a shunt or a current probe' if names in CURRENT_OF.values() else 'a probe'} on {names}{fast}"
