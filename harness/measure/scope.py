"""The `scope` fixture: steady signals by name, on whichever scope has them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harness.analysis import amplitude, signals
from harness.analysis.levels import clipping
from harness.analysis.record import Record, Take
from harness.bench.coverage import usable_probes
from harness.bench.planner import Setup, holds, setups
from harness.bench.probes import Shot
from harness.bench.station import Station
from harness.bench.zeros import Window
from harness.errors import NotCovered
from harness.reading import Reading
from instruments.errors import BenchError

_NARROWEST = 0.3  # volts on the screen
_TWO_FRAMES = 0.04


class Oscilloscope:
    def __init__(self, station: Station) -> None:
        self._station = station

    def sees(self, *names: str) -> bool:
        return self._setup(names, 0) is not None

    def capture(
        self,
        *names: str,
        seconds: float = _TWO_FRAMES,
        points: int = 30_000,
        zoom: int = 0,
        bandwidth: float = 0,
        steady: bool = False,
    ) -> Record:
        """A record taken now. Each step of `zoom` takes it again, with the screen fitted closer to the signal.

        `steady` ranges the screen for a running current, and not for inrush.
        """
        setup = self._placed(names, bandwidth)
        windows = {probe.signal: self._station.probes.window(probe, steady) for probe in setup}
        widened = False
        while True:
            (record,) = self._station.probes.take(
                [Shot(setup, windows, seconds / 2, seconds / 2, 3000 if zoom else points)]
            )
            assert record
            if not zoom:
                self._station.keep(f"steady {' '.join(names)}", Take(record, False))
                return record
            if not widened and any(clipping(record.waves[name], record.levels(name)) for name in names):
                windows, widened = {name: (3 * low, 3 * high) for name, (low, high) in windows.items()}, True
            else:
                windows, zoom, widened = (
                    {name: _fitted(record, name, windows[name]) for name in names},
                    zoom - 1,
                    True,
                )

    def triggered(
        self,
        windows: dict[str, Window],
        trigger: tuple[str, float, bool],
        span: tuple[float, float],
        stimulus: Callable[[], None],
        points: int = 30_000,
    ) -> Record | None:
        """A record of `span` before and after an edge that the stimulus causes; None if the edge never came."""
        setup = self._placed(tuple(windows), 0)
        (record,) = self._station.probes.take([Shot(setup, windows, *span, points, trigger)], stimulus)
        if record:
            self._station.keep(f"triggered {' '.join(windows)}", Take(record, False))
        return record

    def level(self, signal: str) -> Reading:
        """The mean of a steady signal."""
        record = self.capture(signal, zoom=1)
        return amplitude.mean(record.waves[signal], record.levels(signal))

    def high_level(self, signal: str) -> Reading:
        return signals.high_level(self.capture(signal, zoom=1), signal)

    def hpd_level(self) -> Reading:
        reading = self.high_level("hpd")
        return (
            replace(reading, fault="HPD is low") if (reading.value or 0) < 1 else reading
        )  # some limits have no minimum

    def ripple(self, signal: str) -> Reading:
        return signals.ripple(self.capture(signal, zoom=2), signal)

    def pwm(self) -> Record:
        """About ten periods of PWM, wherever in or near the panel's range its frequency lies."""
        limit = next((each for each in self._station.panel.limits.values() if each.kind.pwm_range), None)
        seconds = 10 / ((limit and limit.min) or 100)
        for _ in range(3):
            record = self.capture("pwm", seconds=seconds)
            if not record.swings("pwm"):
                return record
            periods = record.pulses("pwm").periods
            wanted = 10 * float(np.median(periods)) if len(periods) >= 2 else 10 * seconds
            if wanted > seconds / 3 and len(periods) >= 2:
                break
            seconds = wanted
        return record

    def pwm_frequency(self) -> Reading:
        record = self.pwm()
        if not record.swings("pwm") and not self._station.bench.can("brightness"):
            raise NotCovered("PWM is not pulsing; needs a source with a `brightness` command, to dim it")
        return signals.frequency(record, "pwm")

    def pwm_duty(self) -> Reading:
        return signals.duty(self.pwm(), "pwm")

    def pwm_level(self, which: str) -> Reading:
        """ "high" or "low"."""
        record = self.pwm()
        if which == "low" and not record.swings("pwm") and not self._station.bench.can("brightness"):
            raise NotCovered("PWM is not pulsing; needs a source with a `brightness` command, to dim it")
        return (signals.high_level if which == "high" else signals.low_level)(record, "pwm")

    def _setup(self, names: tuple[str, ...], bandwidth: float) -> Setup | None:
        station, bench = self._station, self._station.bench
        probes = [p for p in usable_probes(bench, station.attended) if bench.bandwidth(p) >= bandwidth]
        fitting = [
            tuple({p.signal: p for p in s}.values())
            for s in setups(probes, names)
            if holds(s, frozenset(names))
        ]
        placed = set(station.probes.placed.values())
        return min(fitting, key=lambda setup: len(set(setup) - placed), default=None)

    def _placed(self, names: tuple[str, ...], bandwidth: float) -> Setup:
        if not names:
            raise BenchError("name the signals to capture")
        setup = self._setup(names, bandwidth)
        if setup is None:
            raise NotCovered(f"needs probes on {' and '.join(names)}, on one scope")
        with self._station.guard.resuming():
            self._station.probes.place(setup)
        return setup


def _fitted(record: Record, name: str, window: Window) -> Window:
    wave, levels = record.waves[name], record.levels(name)
    if clipping(wave, levels, 0) or wave.unit != "V":
        return window
    middle = (levels.minimum + levels.maximum) / 2
    half = max(0.6 * (levels.maximum - levels.minimum) + wave.accuracy.of_level(middle), _NARROWEST / 2)
    return (middle - half, middle + half) if 2 * half < window[1] - window[0] else window
