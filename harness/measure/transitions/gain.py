"""The gain of a channel over a whole cycle, checked against a close look at the same steady signal.

A screen that shows all of a 3.3 V signal is good to about 0.25 V on most scopes. That is nearly all the room that
VDD, the touch supply and HPD have, and that an edge has which is timed at 3.0 V.
"""

from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.steady import amplitude
from harness.bench.config.schema import Probe
from harness.bench.power.states import State
from harness.bench.session import Session
from harness.measure.scope import Oscilloscope

_SIGNALS = ("vdd", "vtsp", "hpd")
_LINEARITY = 0.005
_SAME_LEVEL = 0.01  # a cycle's top within this of the steady level shows that the signal is steady enough


class Gains:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._scope = session, scope
        edges = (event for limit in session.panel.limits.values() for event in limit.events)
        self._signals = dict.fromkeys((*_SIGNALS, *(event.signal for event in edges if event.volts)))
        self._known: dict[Probe, tuple[float, float] | None] = {}  # the factor, and its error

    def corrected(self, capture: Capture) -> Capture:
        """Call it straight after the cycle, while the panel is as the capture's end shows it."""
        waves, session = dict(capture.waves), self._session
        probes = {
            s: p for s in self._signals if s in waves and waves[s].zeroed and (p := session.probes.on(s))
        }
        new = [
            signal for signal, probe in probes.items() if probe not in self._known and capture.swings(signal)
        ]
        if new and session.guard.state is State.LIT:
            steady = self._scope.capture(*new, points=2400)
            self._known |= {probes[signal]: self._measure(signal, steady, capture) for signal in new}
        for signal, probe in probes.items():
            if known := self._known.get(probe):
                wave = waves[signal].scaled(known[0])
                waves[signal] = replace(wave, accuracy=replace(wave.accuracy, gain=known[1], probe=0.0))
        return replace(capture, waves=waves) if probes else capture

    def _measure(self, signal: str, steady: Capture, cycle: Capture) -> tuple[float, float] | None:
        wave, close = steady.waves[signal], self._scope.level(signal)
        # The zero's error stays with the waveform. It adds nothing at the level at which the two captures are matched.
        exact = replace(wave, accuracy=replace(wave.accuracy, gain=0.0, probe=0.0, offset=0.0))
        factor = close.over(amplitude.mean(exact, steady.levels(signal)), "")
        if factor.doubt or not factor.value or not wave.zeroed:
            return None
        drift = abs(cycle.levels(signal).high.value * factor.value / (close.value or 1.0) - 1)
        error, stated = factor.uncertainty + _LINEARITY + drift, wave.accuracy.of_difference(1.0)
        plausible = stated + error + wave.accuracy.offset / abs(close.value or 1.0)
        if drift > _SAME_LEVEL or error >= stated or abs(factor.value - 1) > plausible:
            return None
        return factor.value, error
