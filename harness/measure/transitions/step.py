"""VLED's step when the adapter is plugged in or pulled out."""

from harness.analysis.capture import Capture
from harness.bench.probes.scopes import Shot
from harness.bench.probes.setups import Setup
from harness.bench.session import Session
from harness.conditions import Conditions, Transition
from harness.evidence.store import Missed
from harness.measure.scope import Oscilloscope

_POINTS = 100_000


def capture_step(
    session: Session, scope: Oscilloscope, setup: Setup, wanted: Conditions
) -> list[Capture] | Missed:
    assert wanted.transition
    guard, plug = session.guard, wanted.transition is Transition.STEP_UP
    guard.normal()
    levels = []
    for plugged in (plug, not plug):
        guard.set_adapter(plugged)
        steady = scope.evidence.once("all of vled", lambda: scope.capture("vled", points=2400))
        levels.append(steady.levels("vled").high.value)
    low, high = sorted(levels)
    if high - low < 0.5:
        return Missed("vled", "VLED does not change when the adapter is plugged in")
    room, trigger = 0.2 * (high - low) + 0.5, ("vled", (low + high) / 2, plug)
    windows = {probe.signal: session.probes.window(probe) for probe in setup} | {
        "vled": (low - room, high + room)
    }
    shot = Shot(setup, windows, 0.1, 0.12, _POINTS, trigger, wanted.transition, wanted.unfiltered)
    (step,) = session.probes.take([shot], lambda: guard.set_adapter(plug))
    if step is None:
        return Missed("vled", "no step came on VLED", proven=not scope.is_beyond(setup, windows, trigger))
    step.whole = True
    return [step]
