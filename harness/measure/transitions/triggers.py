"""What a power sequence is triggered on, and whose fault it is when the trigger does not come."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import RAILS
from harness.bench.config.schema import Probe
from harness.bench.probes.setups import Setup
from harness.bench.session import Session
from harness.conditions import Transition
from harness.evidence.store import Missed
from harness.measure.scope import Oscilloscope

Edge = tuple[str, float, bool]  # signal, level, rising
# What to trigger on, earliest edge first. PWM falls all the time, so it cannot start an off-on cycle.
_FALLING = ("enable", "vled", "video", "picture", "vdd", "hpd", "black", "vtsp", "training", "idle")
_RISING = ("vdd", "hpd", "training", "idle", "video", "vled", "pwm", "enable", "black", "picture", "vtsp")


def rises(transition: Transition) -> bool:
    return transition not in (Transition.CYCLE, Transition.POWER_CUT)


def earliest_edge(
    session: Session, setup: Setup, transition: Transition, missed: Collection[str]
) -> Edge | None:
    useless = {*missed, *session.panel.board.unswitched}
    probes = {probe.signal: probe for probe in setup if not probe.activity and probe.signal not in useless}
    pins, vdd = session.panel.pins, _FALLING.index("vdd")  # a further pin is high only while VDD is
    order = (*_RISING, *pins) if rises(transition) else (*_FALLING[:vdd], *pins, *_FALLING[vdd:])
    signal = next((each for each in order if each in probes), None)
    return _edge(session, probes[signal], transition) if signal else None


def with_evidence(
    missed: Missed,
    later: Sequence[Capture],
    session: Session,
    scope: Oscilloscope,
    setup: Setup,
    transition: Transition,
) -> Missed:
    """A scope can miss a trigger, so the unit fails only if a capture shows that the signal does not move."""
    signal, level, rising = _edge(session, next(p for p in setup if p.signal == missed.signal), transition)
    if whole := [each for each in later if each.whole]:
        return replace(
            missed, proven=not any(_crosses(capture, (signal, level, rising)) for capture in whole)
        )
    windows = {probe.signal: session.probes.window(probe) for probe in setup}
    # When a cycle is over, the signal should be high again.
    due = (signal, level, rising or transition is Transition.CYCLE)
    return replace(missed, proven=not scope.is_beyond(setup, windows, due))


def _edge(session: Session, probe: Probe, transition: Transition) -> Edge:
    signal, own = probe.signal, session.bench.regulated.get(probe.signal)
    if signal not in RAILS:
        return signal, 0.4 * probe.level, rises(transition)
    high = session.guard.volts.get(signal, session.panel.nominal.get(signal, 0))
    if own and not own.voltage:
        high = session.panel.ranges[signal].min or high
    return signal, 0.5 * high, rises(transition)


def _crosses(capture: Capture, edge: Edge) -> bool:
    signal, level, rising = edge
    above = capture.waves[signal].values() > level
    return bool(np.any((above[1:] != above[:-1]) & (above[1:] == rising)))
