"""Finding probes that are swapped, unconnected, or on the wrong side of their 1X/10X switch."""

from itertools import combinations

from harness.analysis.capture import Capture
from harness.analysis.events import RAILS, Event
from harness.bench.config.schema import Probe
from harness.bench.probes.scopes import Shot
from harness.bench.session import Session
from harness.specs.limit import Limit
from instruments.units import show

_ORDER = ("vdd", "hpd", "video", "vled", "pwm", "enable")  # in which they come up
_TOGETHER = 0.005  # seconds within which two signals on one output of a supply come up
_LONGEST = 60.0  # seconds of a power-up that are recorded


def check_wiring(session: Session) -> dict[Probe, str | None]:
    """What is wrong with each probe now in place that a power-up can vouch for; None where nothing is."""
    guard, bench = session.guard, session.bench
    probes = [
        p for p in session.probes.placed.values() if p.signal in present_signals(session) and not p.activity
    ]
    scopes = dict.fromkeys(probe.scope for probe in probes)
    setups = [tuple({p.signal: p for p in probes if p.scope == scope}.values()) for scope in scopes]
    took = bench.boot_time if bench.input_is_source else _time_to_light(session)
    guard.light()
    dimmed = bench.can("brightness") and "pwm" in present_signals(session)
    if dimmed:
        guard.set_brightness(0.5)
    expected = {probe: guard.volts.get(probe.signal, probe.level) for setup in setups for probe in setup}
    expected |= {probe: guard.measure("vdd", "A").value or 0.0 for probe in expected if probe.signal == "idd"}
    usual = [{p.signal: session.probes.window(p) for p in setup} for setup in setups]
    wide = [{p.signal: (-2 * expected[p] - 0.1, 14 * expected[p] + 0.1) for p in setup} for setup in setups]
    steady, roomy = (
        session.probes.take(
            [Shot(setup, each, 0.03, 0.03, 30_000) for setup, each in zip(setups, windows, strict=True)]
        )
        for windows in (usual, wide)
    )
    guard.standby()
    # Forced, not triggered: the trigger's own probe may be the one that is wrong.
    seconds = max(bench.layout.cycle_time, min(1.2 * took + 0.5, _LONGEST))
    shots = [Shot(setup, each, 0.01, seconds, 100_000) for setup, each in zip(setups, usual, strict=True)]
    findings: dict[Probe, str | None] = {}
    for setup, near, far, start in zip(
        setups, steady, roomy, session.probes.take(shots, guard.light), strict=True
    ):
        assert near and far and start
        for probe in setup:
            capture = far if near.doubt(probe.signal) else near
            own = session.panel.rails.get(probe.signal) if probe.signal in bench.regulated else None
            findings[probe] = _level_fault(probe, capture, expected, dimmed, own)
        switched = [p for p in setup if not findings[p] and p.signal not in session.panel.board.unswitched]
        _order_faults(switched, start, findings, _TOGETHER * bool(bench.held))
    return findings


def present_signals(session: Session) -> set[str]:
    """The signals that this bench and panel should have."""
    bench, present = session.bench, {"vdd", "video"}
    present |= set(filter(session.panel.has_pin, ("pwm", "enable")))
    present |= {"vled"} & set(session.guard.volts)
    present |= {"hpd"} if session.panel.interface == "edp" else set()
    present |= {"idd"} if "vdd" in bench.supplied else set()
    if bench.is_the_source:
        present -= {"video"} if bench.layout.drives and "vled" in present else {"video", "pwm", "enable"}
    return present


def _time_to_light(session: Session) -> float:
    session.guard.standby()
    began = session.clock.now()
    session.guard.light()
    return session.clock.now() - began


def _level_fault(
    probe: Probe, capture: Capture, expected: dict[Probe, float], dimmed: bool, own: Limit | None
) -> str | None:
    """`own` is the operating range, of a rail that the board makes."""
    signal, wanted = probe.signal, expected[probe]
    wave, levels = capture.waves[signal], capture.levels(signal)
    found = levels.high.value
    reads = f"reads {show(float(f'{found:.3g}'), probe.unit)} where {show(float(f'{wanted:.3g}'), probe.unit)} is due"
    pulsing = levels.swing > 0.5 * abs(found) and len(capture.pulses(signal).periods) >= 2
    if pulsing and signal != "pwm":
        return "pulses, as pwm should: swapped?"
    if abs(found) <= wave.accuracy.of_level(0) + 0.01 * wanted and abs(found) < 0.06 * wanted:
        return f"{reads}: not connected?"
    for factor, switch in ((10, "1X"), (0.1, "10X")):
        if 0.7 < found / (factor * wanted or 1) < 1.4:
            return f"{reads}: is the probe a {switch} one, or switched to that? The bench file says {probe.ratio:g}X"
    if abs(found - wanted) > (0.05 if signal in RAILS else 0.3) * wanted + wave.accuracy.of_level(found):
        like = [
            p.signal
            for p, value in expected.items()
            if p.unit == probe.unit and abs(found - value) < 0.15 * value
        ]
        if own and not like and (own.min or 0) <= found <= (own.max or 0):
            return f"{reads}: if the board is meant to give that, state it as rails.{signal}.voltage"
        return f"{reads}: " + (
            f"swapped with {' or '.join(dict.fromkeys(like))}?"
            if like
            else "not connected, or on another pin?"
        )
    if signal == "pwm" and dimmed and not pulsing:
        return "does not pulse at half brightness: swapped?"
    return None


def _order_faults(
    probes: list[Probe], capture: Capture, findings: dict[Probe, str | None], slack: float
) -> None:
    times = {}
    for probe in (probe for probe in probes if probe.signal in _ORDER):
        edges = capture.edges(Event(probe.signal, "first" if probe.signal == "pwm" else "rise"))
        if edges:
            times[probe] = edges[0].time
        else:
            findings[probe] = (
                "does not rise when the panel is switched on: is it on the supply's side of the switch?"
            )
    for early, late in combinations(sorted(times, key=lambda probe: _ORDER.index(probe.signal)), 2):
        if times[late] < times[early] - slack:
            for probe, word, other in ((early, "after", late), (late, "before", early)):
                fault = f"comes up {word} {other.signal}: swapped, or the source's order is wrong"
                findings[probe] = findings[probe] or fault
