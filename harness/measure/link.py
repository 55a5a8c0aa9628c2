"""The `link` fixture: the differential pairs of LVDS, the eDP main link and AUX."""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import find_levels
from harness.analysis.shape.pulses import find_pulses
from harness.analysis.steady import pair
from harness.bench.edid_reads import read_edid
from harness.bench.session import Session
from harness.conditions import Conditions
from harness.measure.scope import Oscilloscope
from harness.reading import Reading
from harness.specs.limit import Limit
from instruments.errors import BenchError

_AUX_PREAMBLE = (2e-6, 24e-6)  # every transaction starts with at least 26 us of clock


class Link:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._scope = session, scope

    def common_mode(self, limit: Limit) -> Reading:
        capture, name = self._capture(limit)
        return capture.stamp(pair.common_mode(capture, name))

    def swing(self, limit: Limit) -> list[Reading]:
        """LVDS limits each polarity, and DisplayPort the two together."""
        capture, name = self._capture(limit)
        return [
            capture.stamp(pair.swing(capture, name, side)) for side in ((1, -1) if name == "lvds" else (0,))
        ]

    def clock_frequency(self, limit: Limit) -> Reading:
        capture, name = self._capture(limit)
        wave, swing = pair.difference(capture, name), pair.swing(capture, name)
        found = find_pulses(wave, find_levels(wave)).frequency()
        if swing.fault or swing.doubt or found is None:
            return Reading(
                None, unit="Hz", fault=swing.fault, doubt=swing.doubt or "the clock has no whole period"
            )
        return capture.stamp(found)

    def _capture(self, limit: Limit) -> tuple[Capture, str]:
        legs = limit.signals
        name, bandwidth = legs[0].removesuffix("_p"), limit.bandwidth or 0.0

        def take() -> Capture:
            capture = self._scope.capture(*legs, seconds=4e-6, points=10_000, zoom=2, bandwidth=bandwidth)
            return self._during_a_read(capture) if name == "aux" else capture

        under = Conditions(volts=self._session.guard.volts, bandwidth=limit.bandwidth)
        return self._scope.evidence.once(("pair", name, bandwidth), take, under), name

    def _during_a_read(self, idle: Capture) -> Capture:
        """AUX is silent until it is used, so an EDID read is the stimulus."""
        rest = {leg: idle.levels(leg).high.value for leg in idle.waves}

        def stimulus() -> None:
            with self._session.bus("edid") as bus:
                read_edid(bus)

        windows = {leg: (volts - 0.6, volts + 0.6) for leg, volts in rest.items()}
        capture = self._scope.triggered(
            windows, ("aux_p", rest["aux_p"] + 0.05, True), (4e-6, 30e-6), stimulus, 3000
        )
        if capture is None:
            raise BenchError("the EDID was read, and yet the scope saw nothing on AUX: check its probes")
        return replace(
            capture, waves={leg: wave.between(*_AUX_PREAMBLE) for leg, wave in capture.waves.items()}
        )
