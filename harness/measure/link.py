"""The `link` fixture: the differential pairs of LVDS, the eDP main link and AUX."""

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import find_levels
from harness.analysis.shape.pulses import find_pulses
from harness.analysis.steady import pair
from harness.bench.edid_reads import read_edid
from harness.bench.session import Session
from harness.measure.scope import Oscilloscope
from harness.reading import Reading
from harness.specs.limit import Limit
from instruments.errors import BenchError

_AUX_PREAMBLE = (2e-6, 24e-6)  # every transaction starts with at least 26 us of clock


class Link:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._scope = session, scope
        self._records: dict[tuple[str, float], Capture] = {}

    def common_mode(self, limit: Limit) -> Reading:
        return pair.common_mode(*self._record(limit))

    def swing(self, limit: Limit) -> list[Reading]:
        """LVDS limits each polarity, and DisplayPort the two together."""
        record, name = self._record(limit)
        return [pair.swing(record, name, side) for side in ((1, -1) if name == "lvds" else (0,))]

    def clock_frequency(self, limit: Limit) -> Reading:
        record, name = self._record(limit)
        wave, swing = pair.difference(record, name), pair.swing(record, name)
        found = find_pulses(wave, find_levels(wave)).frequency()
        if swing.fault or swing.doubt or found is None:
            return Reading(
                None, unit="Hz", fault=swing.fault, doubt=swing.doubt or "the clock has no whole period"
            )
        return found

    def _record(self, limit: Limit) -> tuple[Capture, str]:
        legs = limit.kind.signals
        key = name, bandwidth = legs[0].removesuffix("_p"), limit.bandwidth or 0.0
        if key not in self._records:
            record = self._scope.capture(*legs, seconds=4e-6, points=10_000, zoom=2, bandwidth=bandwidth)
            self._records[key] = self._during_a_read(record) if name == "aux" else record
        return self._records[key], name

    def _during_a_read(self, idle: Capture) -> Capture:
        """AUX is silent until it is used, so an EDID read is the stimulus."""
        rest = {leg: idle.levels(leg).high.value for leg in idle.waves}

        def stimulus() -> None:
            with self._session.bus("edid") as bus:
                read_edid(bus)

        windows = {leg: (volts - 0.6, volts + 0.6) for leg, volts in rest.items()}
        record = self._scope.triggered(
            windows, ("aux_p", rest["aux_p"] + 0.05, True), (4e-6, 30e-6), stimulus, 3000
        )
        if record is None:
            raise BenchError("the EDID was read, and yet the scope saw nothing on AUX: check its probes")
        return Capture({leg: wave.between(*_AUX_PREAMBLE) for leg, wave in record.waves.items()})
