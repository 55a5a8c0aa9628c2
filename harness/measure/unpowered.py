"""The steady levels of PWM and enable while the source holds VDD off."""

from dataclasses import replace

from harness.analysis.steady import signals
from harness.bench.session import Session
from harness.conditions import Conditions
from harness.measure.scope import Oscilloscope
from harness.reading import Reading


def level_while_unpowered(session: Session, scope: Oscilloscope, pin: str) -> Reading:
    """Both pins are read in one off time."""
    under = Conditions(volts=session.guard.volts, bandwidth=scope.evidence.bandwidth_for([pin]) or None)
    known: Reading | None = scope.evidence.find(("unpowered", pin), under)
    if known:
        return known
    session.guard.standby()
    pins = [pin, *(other for other in ("enable", "pwm") if other != pin and session.probes.on(other))]
    together = scope.probes_for(*pins)
    groups = [pins] if together and not session.probes.moves(together) else [[each] for each in pins]
    levels: dict[str, Reading] = {}
    for names in groups:
        capture = scope.at_rest(*names)
        levels |= {each: capture.stamp(signals.high_level(capture, each)) for each in names}
    for loose in (each for names in groups for each in _never_high(session, scope, names)):
        doubt = f"{loose} is not high with the panel lit either, so its probe may be loose"
        levels[loose] = replace(levels[loose], doubt=doubt)
    for name, level in levels.items():
        scope.evidence.put(("unpowered", name), level)
    return levels[pin]


def _never_high(session: Session, scope: Oscilloscope, pins: list[str]) -> list[str]:
    """A probe on nothing reads a perfect low, so each must also show its pin driven."""
    used = scope.probes_for(*pins) or ()
    if not all(map(session.probes.has_shown, used)):
        session.guard.normal()
        if session.bench.can("brightness"):
            session.guard.set_brightness(0.5)
        scope.capture(*pins, points=2400)
    return [probe.signal for probe in used if not session.probes.has_shown(probe)]
