"""What the panel draws from a rail: from the supply's readback, or from a shunt or current probe."""

from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import CURRENT_OF
from harness.analysis.steady.current import mean_current, pulse_current
from harness.bench.config.panel_on_bench import highest_voltage
from harness.bench.power.states import State
from harness.bench.session import Session
from harness.errors import NotCovered
from harness.measure.scope import Oscilloscope
from harness.measure.supplies import readback
from harness.reading import Reading
from instruments.units import show

_PERIODS = 10
_LINEARITY = 0.01  # all that is left of a channel's gain error in a ratio of two of its readings
_OFF_THE_LINE = (
    0.1  # of the full current: how far a dimmed one may lie from its duty, where the file is silent
)


class Currents:
    def __init__(self, session: Session, scope: Oscilloscope) -> None:
        self._session, self._scope = session, scope
        self._guard, self._panel, self._bench = session.guard, session.panel, session.bench
        self._standby: dict[str, dict[float, Reading]] = {}  # the source's own draw, at several set-points
        self._unsure: set[str] = set()  # rails on which that may have been the panel's

    def measure(self, rail: str, relative: bool = False) -> Reading:
        """`relative` is for a ratio of two readings of one rail, in which a scope's gain error cancels."""
        if rail not in self._bench.regulated:
            current = readback(self._guard, self._scope.evidence, rail, "A", "A" if relative else "VA")
            return self._less_standby(rail, current)
        capture, signal = self._capture(rail)
        if relative:
            wave = capture.waves[signal]
            linear = replace(wave, accuracy=replace(wave.accuracy, gain=_LINEARITY, probe=0.0))
            capture = replace(capture, waves={signal: linear})
        return capture.stamp(mean_current(capture, signal, self._slowest))

    def at_full_duty(self, duty: Reading | None) -> Reading:
        """The LED current that a board would draw at full duty, if it cannot be set to that. `duty` is its PWM's."""
        capture, signal = self._capture("vled")
        if pulsed := pulse_current(capture, signal, self._slowest):
            return capture.stamp(pulsed)
        mean = capture.stamp(mean_current(capture, signal, self._slowest))
        if duty is None:
            raise NotCovered("needs a probe on pwm, since the LED current does not show the duty")
        if not duty.value:
            return replace(mean, doubt=duty.doubt or "PWM stays low, so the current at full duty is unknown")
        if (mean.value or 0) <= mean.uncertainty:
            return mean
        response = self._panel.limits.get("pwm.response")
        off_the_line = min((response and response.max) or _OFF_THE_LINE, 1 - duty.value)
        share = Reading(duty.value, duty.uncertainty + off_the_line, doubt=duty.doubt)
        note = f"scaled from {duty.value:.0%} duty; set the board to full brightness for a closer reading"
        return mean.over(share, "A").noting(note)

    def measure_standby(self) -> None:
        """What the source's own circuits take from the supplies, while it holds the panel off."""
        guard, rails = (
            self._guard,
            sorted(self._bench.supplied.keys() & self._panel.rails.keys() & CURRENT_OF.keys()),
        )
        if self._bench.is_the_source or not rails:
            return
        guard.standby()
        typical = guard.volts
        for rail, draw in zip(rails, guard.measure_together([(rail, "A") for rail in rails]), strict=True):
            if (draw.value or 0) > draw.uncertainty and not (live := self._session.probes.is_live(rail)):
                self._standby[rail] = {typical[rail]: draw}
                self._unsure |= {rail} if live is None else set()
        lowest = {rail: self._panel.rails[rail].min or typical[rail] for rail in self._standby}
        highest = {rail: highest_voltage(self._panel, self._bench, rail) for rail in self._standby}
        for volts in filter(None, (lowest, highest)):
            for rail in volts:
                guard.set_voltage(rail, volts[rail])
            for rail, draw in zip(
                volts, guard.measure_together([(rail, "A") for rail in volts]), strict=True
            ):
                self._standby[rail][volts[rail]] = draw
        for rail in self._standby:
            guard.set_voltage(rail, typical[rail])

    def _less_standby(self, rail: str, current: Reading) -> Reading:
        if rail not in self._standby or self._guard.state is not State.LIT:
            return current
        volts, draws = zip(*sorted(self._standby[rail].items()), strict=True)
        own = float(np.interp(self._guard.set_points[rail], volts, [draw.value for draw in draws]))
        current = replace(
            current, doubt=current.doubt or next((draw.doubt for draw in draws if draw.doubt), None)
        )
        error, shown = max(draw.uncertainty for draw in draws), show(float(f"{own:.2g}"), "A")
        if rail in self._unsure:
            note = (
                f"{shown} flows with the panel off; a probe on {rail} would show whether that is the source's"
            )
            return (current - Reading(own / 2, own / 2 + error)).noting(note)
        return (current - Reading(own, error)).noting(f"less the source's own {shown}")

    def _capture(self, rail: str) -> tuple[Capture, str]:
        if rail not in CURRENT_OF:
            raise NotCovered(f"needs a supply on {rail} (rails.{rail})")
        signal = CURRENT_OF[rail]
        return self._scope.evidence.once(("current", rail), lambda: self._take(signal)), signal

    def _take(self, signal: str) -> Capture:
        capture = self._scope.capture(signal, seconds=_PERIODS / self._slowest, steady=True)
        periods = capture.pulses(signal).periods
        if len(periods) > 10 * _PERIODS:  # too few samples in each to weigh the pulses well
            capture = self._scope.capture(
                signal, seconds=2 * _PERIODS * float(np.median(periods)), steady=True
            )
        return capture

    @property
    def _slowest(self) -> float:
        limit = self._panel.limits.get("pwm.frequency")
        return (limit and limit.min) or 100.0
