"""A power-up's AUX traffic. It is a capture of its own: at that rate, a scope holds only part of a cycle."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import AUX
from harness.bench.probes.scopes import Shot
from harness.bench.probes.setups import Setup
from harness.bench.session import Session
from harness.buses.traffic import traffic_in
from harness.conditions import Conditions, Transition
from harness.errors import TooCoarse
from harness.evidence.store import Missed
from harness.measure.scope import Oscilloscope

_RATE = 10e6
_SPAN = 0.21  # seconds: what the smallest usual memory holds at that rate, on four channels
# Before and after HPD's rise, as shares of the span. Each is tried only if the one before holds no whole training.
_WINDOWS = ((0.35, 0.65), (0.02, 0.98), (0.1, 2.4))
_REACH = (
    0.8  # volts round a leg's resting level: half its widest swing, and the shift when the other end speaks
)


def capture_aux(
    session: Session, scope: Oscilloscope, setup: Setup, wanted: Conditions
) -> list[Capture] | Missed:
    """Only the last of the captures is whole."""
    guard, probes = session.guard, session.probes
    guard.normal()
    windows = {probe.signal: probes.window(probe) for probe in setup}
    (lit,) = probes.take([Shot(setup, windows, 0.002, 0.002, 1200)])
    assert lit
    for leg in windows.keys() & AUX:
        rest = float(lit.waves[leg].values().mean())
        windows[leg] = (rest - _REACH, rest + _REACH)
    # A pin that is low while the panel is lit may have a loose probe, which would seem to wait for the training.
    silent = {
        p.signal
        for p in setup
        if p.signal not in (*AUX, "hpd") and lit.levels(p.signal).high.value < p.level / 2
    }
    trigger = ("hpd", 0.4 * next(probe.level for probe in setup if probe.signal == "hpd"), True)
    kept: list[Capture] = []
    span, shapes, shortened = _SPAN, list(_WINDOWS), False
    while shapes:
        before, after = (span * share for share in shapes[0])
        guard.standby()
        shot = Shot(
            setup,
            windows,
            before,
            after,
            round(_RATE * (before + after)),
            trigger,
            Transition.AUX,
            wanted.unfiltered,
        )
        (capture,) = probes.take([shot], guard.light)
        if capture is None:
            # HPD is only the trigger here. Whether the panel is at fault for it is for its own rows to say.
            return Missed("hpd", f"hpd never rose through {trigger[1]:.2f} V", proven=False)
        capture = replace(
            capture, waves={name: wave for name, wave in capture.waves.items() if name not in silent}
        )
        try:
            trained = any(each.end for each in traffic_in(capture).trainings)
        except TooCoarse as reason:
            if kept or shortened:
                kept = kept or [capture]
                break
            span, shortened = 0.8 * span / (_RATE * capture.waves["hpd"].interval), True
            session.note("ranging", f"{reason}; a shorter capture is taken")
            continue
        kept.append(capture)
        shapes = [] if trained or not traffic_in(capture).transactions else shapes[1:]
        if shapes:
            session.note(
                "ranging", f"no link training ended in the {after:.3g} s after HPD; a later capture is taken"
            )
    kept[-1].whole = True
    return kept
