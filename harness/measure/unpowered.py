"""The steady levels of PWM and enable while the source holds VDD off."""

from dataclasses import replace

from harness.analysis.steady import signals
from harness.bench.session import Session
from harness.measure.scope import Oscilloscope
from harness.reading import Reading


class Unpowered:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._scope = session, scope
        self._levels: dict[str, Reading] = {}

    def level(self, pin: str) -> Reading:
        """Both pins are read in one off time."""
        probes = self._session.probes
        if pin not in self._levels:
            self._session.guard.standby()
            pins = [pin, *(other for other in ("enable", "pwm") if other != pin and probes.on(other))]
            together = self._scope.probes_for(*pins)
            groups = [pins] if together and not probes.moves(together) else [[each] for each in pins]
            for names in groups:
                record = self._scope.at_rest(*names)
                self._levels |= {each: signals.high_level(record, each) for each in names}
            for names in groups:
                self._prove(names)
        return self._levels[pin]

    def _prove(self, pins: list[str]) -> None:
        """A probe on nothing reads a perfect low, so each must also show its pin driven."""
        session, used = self._session, self._scope.probes_for(*pins) or ()
        if not all(map(session.probes.has_shown, used)):
            session.guard.normal()
            if session.bench.can("brightness"):
                session.guard.set_brightness(0.5)
            self._scope.capture(*pins, points=2400)
        for pin in (probe.signal for probe in used if not session.probes.has_shown(probe)):
            doubt = f"{pin} is not high with the panel lit either, so its probe may be loose"
            self._levels[pin] = replace(self._levels[pin], doubt=doubt)
