"""The `scope` fixture: steady signals by name, on whichever scope has them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import SIGNALS
from harness.analysis.shape.levels import clipping
from harness.analysis.steady import amplitude, signals
from harness.bench.power.states import State
from harness.bench.probes.scopes import AT_REST, Shot
from harness.bench.probes.setups import Setup, holds, setups
from harness.bench.probes.zeros import Window
from harness.bench.session import Session
from harness.conditions import BANDWIDTH_LIMIT, Transition
from harness.errors import NotCovered
from harness.evidence.from_bench import BenchEvidence
from harness.reading import Reading
from harness.specs.quantity import Family
from harness.tomlfile import suggestion
from instruments.errors import BenchError

_NARROWEST = 0.3  # volts on the screen
_TWO_FRAMES, _POINTS = 0.04, 24_000
_EXPECTED = ("vdd", "vled", "vtsp", "hpd", "enable", "pwm")  # at a known level, while the panel is lit


class Oscilloscope:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.evidence = BenchEvidence(session)
        # Where ranging starts: the span that last held ten periods, and for each signal its last level and window.
        self._pwm_seconds: float | None = None
        self._levels: dict[str, tuple[float, Window]] = {}

    def sees(self, *names: str) -> bool:
        return self.probes_for(*names) is not None

    def probes_for(self, *names: str) -> Setup | None:
        """Those that a capture of these signals would use."""
        return self._setup(names, self.evidence.bandwidth_for(names))

    def place(self, *names: str) -> None:
        """Have probes on these signals now, if a person must move them."""
        self._placed(names, 0)

    def capture(
        self,
        *names: str,
        seconds: float = _TWO_FRAMES,
        points: int = 30_000,
        zoom: int = 0,
        bandwidth: float = 0,
        steady: bool = False,
    ) -> Capture:
        """A capture taken now. Each step of `zoom` takes it again, with the screen fitted closer to the signal.

        `steady` ranges the screen for a running current, and not for inrush.
        """
        setup = self._placed(names, bandwidth)
        windows = {probe.signal: self._session.probes.window(probe, steady) for probe in setup}
        for step in range(zoom):
            capture = self._take(setup, windows, seconds, _POINTS // 10, bandwidth)
            if not step and _clipped(capture):
                windows = {name: (3 * low, 3 * high) for name, (low, high) in windows.items()}
                capture = self._take(setup, windows, seconds, _POINTS // 10, bandwidth)
            windows = {name: _fitted(capture, name, windows[name]) for name in names}
        return self._kept(self._take(setup, windows, seconds, points, bandwidth))

    def _take(
        self, setup: Setup, windows: dict[str, Window], seconds: float, points: int, bandwidth: float = 0
    ) -> Capture:
        unfiltered = max(bandwidth, self.evidence.bandwidth_for(windows)) > BANDWIDTH_LIMIT
        shot = Shot(setup, windows, seconds / 2, seconds / 2, points, unfiltered=unfiltered)
        (capture,) = self._session.probes.take([shot])
        assert capture
        return capture

    def _kept(self, capture: Capture) -> Capture:
        return self.evidence.keep(f"steady {' '.join(capture.waves)}", capture)

    def at_rest(self, *pins: str) -> Capture:
        """A close look at pins that should be low."""
        capture = self._take(self._placed(pins, 0), dict.fromkeys(pins, AT_REST), _TWO_FRAMES, _POINTS)
        return self.capture(*pins, zoom=1) if _clipped(capture, 0) else self._kept(capture)

    def _closely(self, signal: str) -> Capture:
        """A capture with the screen fitted to the signal. One that lies where it is expected needs no first look."""

        def take() -> Capture:
            setup = self._placed((signal,), 0)
            due = self._session.guard.set_points.get(signal, setup[0].level)
            was, (low, high) = self._levels.get(signal, (due, (0.95 * due - 0.05, due + 0.1)))
            window = (low + due - was, high + due - was)
            capture = self._take(setup, {signal: window}, _TWO_FRAMES, _POINTS)
            fitted = _fitted(capture, signal, (-math.inf, math.inf))
            if _clipped(capture, 0) or not 2 * (fitted[1] - fitted[0]) > window[1] - window[0]:
                capture = self.capture(signal, zoom=1)
            else:
                self._kept(capture)
            if not _clipped(capture, 0) and capture.waves[signal].unit == "V":
                self._levels[signal] = (due, _fitted(capture, signal, (-math.inf, math.inf)))
            return capture

        lit = self._session.guard.state is State.LIT and signal in (*_EXPECTED, *self._session.panel.pins)
        return self._once("closely", signal, take if lit else lambda: self.capture(signal, zoom=1))

    def _once(self, what: str, signal: str, take: Callable[[], Capture]) -> Capture:
        return self.evidence.once((what, signal, self.evidence.bandwidth_for([signal])), take)

    def triggered(
        self,
        windows: dict[str, Window],
        trigger: tuple[str, float, bool],
        span: tuple[float, float],
        stimulus: Callable[[], None],
        points: int = 30_000,
    ) -> Capture | None:
        """A capture of `span` before and after an edge that the stimulus causes; None if the signal stayed put."""
        setup = self._placed(tuple(windows), 0)
        unfiltered = self.evidence.bandwidth_for(windows) > BANDWIDTH_LIMIT
        shot = Shot(setup, windows, *span, points, trigger, Transition.OTHER, unfiltered)
        (capture,) = self._session.probes.take([shot], stimulus)
        if capture:
            self.evidence.keep(f"triggered {' '.join(windows)}", capture)
        elif self.is_beyond(setup, windows, trigger):
            raise BenchError(f"{setup[0].scope} did not trigger, although {trigger[0]} is past the level")
        return capture

    def is_beyond(
        self, setup: Setup, windows: Mapping[str, Window], trigger: tuple[str, float, bool]
    ) -> bool:
        """Whether a signal is now past a trigger's level. If it is, a missed trigger says nothing of the unit."""
        signal, level, rising = trigger
        levels = self._take(setup, dict(windows), _TWO_FRAMES, _POINTS).levels(signal)
        return levels.high.value > level if rising else levels.low.value < level

    def level(self, signal: str) -> Reading:
        """The mean of a steady signal."""
        capture = self._closely(signal)
        return capture.stamp(amplitude.mean(capture.waves[signal], capture.levels(signal)))

    def high_level(self, signal: str) -> Reading:
        capture = self._closely(signal)
        return capture.stamp(signals.high_level(capture, signal))

    def hpd_level(self) -> Reading:
        reading = self.high_level("hpd")
        # Some limits have no minimum.
        return replace(reading, fault="HPD is low") if (reading.value or 0) < 1 else reading

    def ripple(self, signal: str) -> Reading:
        capture = self._closely(signal)
        for _ in range(2):  # each fit leaves room for the error of the screen before it
            screen = capture.waves[signal].screen
            if screen and (window := _fitted(capture, signal, screen)) != screen:
                capture = self._kept(
                    self._take(self._placed((signal,), 0), {signal: window}, _TWO_FRAMES, _POINTS)
                )
        return capture.stamp(signals.ripple(capture, signal))

    def pwm(self) -> Capture:
        """About ten periods of PWM, wherever in or near the panel's range its frequency lies."""
        return self._once("ten periods", "pwm", self._pwm)

    def _pwm(self) -> Capture:
        limit = next(iter(self._session.panel.of_family(Family.PWM_FREQUENCY)), None)
        usual = 10 / ((limit and limit.min) or 100)
        seconds = self._pwm_seconds or usual
        for _ in range(4):
            capture = self.capture("pwm", seconds=seconds)
            if not capture.swings("pwm") and seconds >= usual:
                return capture
            periods = capture.pulses("pwm").periods
            wanted = 10 * float(np.median(periods)) if len(periods) >= 2 else max(10 * seconds, usual)
            if seconds / 3 < wanted < 3 * seconds + usual * (seconds >= usual) and len(periods) >= 2:
                self._pwm_seconds = seconds
                break
            seconds = wanted
        return capture

    def pwm_frequency(self) -> Reading:
        capture = self.pwm()
        if not capture.swings("pwm") and not self._session.bench.can("brightness"):
            raise NotCovered("PWM is not pulsing; needs a source with a `brightness` command, to dim it")
        return capture.stamp(signals.frequency(capture, "pwm"))

    def pwm_duty(self) -> Reading:
        capture = self.pwm()
        return capture.stamp(signals.duty(capture, "pwm"))

    def pwm_level(self, which: str) -> Reading:
        """ "high" or "low"."""
        capture = self.pwm()
        if which == "low" and not capture.swings("pwm") and not self._session.bench.can("brightness"):
            raise NotCovered("PWM is not pulsing; needs a source with a `brightness` command, to dim it")
        return capture.stamp((signals.high_level if which == "high" else signals.low_level)(capture, "pwm"))

    def pwm_ripple(self) -> Reading:
        """On the high level, which shows only while PWM does not pulse."""
        if self.pwm().swings("pwm"):
            raise NotCovered(
                "PWM pulses at this brightness; needs a source whose brightest setting is full duty"
            )
        return self.ripple("pwm")

    def _setup(self, names: tuple[str, ...], bandwidth: float) -> Setup | None:
        session, bench = self._session, self._session.bench
        probes = [p for p in self.evidence.have.probes if bench.bandwidth(p) >= bandwidth]
        fitting = [
            tuple({p.signal: p for p in s}.values())
            for s in setups(probes, names)
            if holds(s, frozenset(names))
        ]
        placed = set(session.probes.placed.values())
        return min(fitting, key=lambda setup: len(set(setup) - placed), default=None)

    def _placed(self, names: tuple[str, ...], bandwidth: float) -> Setup:
        if not names:
            raise BenchError("name the signals to capture")
        known = [*SIGNALS, *self._session.panel.pins, *self._session.bench.layout.pins]
        if unknown := [name for name in names if name not in known and not name.startswith("lab_")]:
            raise LookupError(f"there is no signal {unknown[0]!r}{suggestion(unknown[0], known)}")
        setup = self._setup(names, max(bandwidth, self.evidence.bandwidth_for(names)))
        if setup is None:
            raise NotCovered(f"needs probes on {' and '.join(names)}, on one scope")
        with self._session.guard.resuming():
            self._session.probes.place(setup)
        return setup


def _clipped(capture: Capture, *spare: int) -> bool:
    return any(clipping(wave, capture.levels(name), *spare) for name, wave in capture.waves.items())


def _fitted(capture: Capture, name: str, window: Window) -> Window:
    wave, levels = capture.waves[name], capture.levels(name)
    if clipping(wave, levels, 0) or wave.unit != "V":
        return window
    middle = (levels.minimum + levels.maximum) / 2
    half = max(0.6 * (levels.maximum - levels.minimum) + wave.accuracy.of_level(middle), _NARROWEST / 2)
    return (middle - half, middle + half) if 2 * half < window[1] - window[0] else window
