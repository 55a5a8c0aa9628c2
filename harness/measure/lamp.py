"""The `lamp` fixture: a CCFL and its inverter. DANGER: over 1,000 V; see docs/ccfl.md."""

from dataclasses import replace

from harness.analysis.steady.lamp import Alternating, alternating, striking_voltage
from harness.bench.session import Session
from harness.measure.display import Display
from harness.measure.scope import Oscilloscope
from harness.reading import Caveat, Reading

_SECONDS = 5e-4  # about thirty periods


class Lamp:
    def __init__(self, session: Session, scope: Oscilloscope, display: Display) -> None:
        self._session, self._scope, self._display = session, scope, display

    def current(self) -> Alternating:
        return self._at_full_duty("lamp_current")

    def voltage(self) -> Alternating:
        return self._at_full_duty("lamp_voltage")

    def power(self) -> Reading:
        """RMS current times RMS voltage, as the datasheet defines it."""
        return self.current().rms.times(self.voltage().rms, "W")

    def startup_voltage(self) -> Reading:
        """The voltage at which the lamp strikes, after the panel's off time."""
        guard = self._session.guard
        self._display.full_duty()
        guard.standby()
        windows = {"lamp_voltage": (-3900.0, 3900.0), "lamp_current": (-0.018, 0.018)}
        capture = self._scope.triggered(windows, ("lamp_current", 0.002, True), (2e-3, 0.3e-3), guard.light)
        if capture is None:
            return Reading(None, unit="V", fault="the lamp never struck")
        reading = capture.stamp(striking_voltage(capture.waves["lamp_voltage"]))
        dead = (reading.value or 0) < 3 * reading.uncertainty
        return replace(reading, doubt="there is no voltage on the lamp_voltage probe") if dead else reading

    def _at_full_duty(self, signal: str) -> Alternating:
        self._display.full_duty()
        capture = self._scope.capture(signal, seconds=_SECONDS)
        found = alternating(capture.waves[signal])
        rms = found.rms.but(Caveat.cannot_pass(self._display.assumed_duty))
        return Alternating(*map(capture.stamp, (found.frequency, rms, found.asymmetry, found.crest_factor)))
