"""One output of a bench supply, whatever its make."""

import math
from collections.abc import Callable

import numpy as np

from instruments.sim.timeline import Timeline
from instruments.waveform import Floats

_DELAY, _RAMP, _DECAY = 0.03, 0.025, 0.012  # far too slow for a panel's 10 ms rise, as real supplies are


class Output:
    def __init__(self, now: Callable[[], float], rng: np.random.Generator) -> None:
        self._now = now
        self._error = 1 + rng.uniform(-0.0004, 0.0004)
        self.volts, self.amperes, self.on = 0.0, 3.0, False
        self.over_voltage: float | None = None  # the levels at which it trips; None while disarmed
        self.over_current: float | None = None
        self.tripped: set[str] = set()  # of "OVP" and "OCP"
        self.level, self.gate, self.limit = Timeline(), Timeline(), Timeline(self.amperes)
        self.demand: Callable[[float], float] = lambda _: 0.0  # what the load would draw at a time, unlimited
        self.switched: Callable[[bool], None] = lambda _: None  # tells the load
        self.moved: Callable[[float], None] = lambda _: None  # tells it when the voltage changes

    def set_volts(self, volts: float) -> None:
        if volts != self.volts:
            self.moved(self._now())
        self.volts = volts
        self.level.move(self._now() + _DELAY * self.on, volts * self._error, _RAMP * self.on)
        self.check_protection()

    def set_amperes(self, amperes: float) -> None:
        self.amperes = amperes
        self.limit.move(self._now(), amperes)

    def switch(self, on: bool) -> None:
        if on != self.on:
            self.on = on
            self.gate.move(self._now() + _DELAY, float(on), _RAMP if on else _DECAY, decay=not on)
            self.switched(on)
        self.check_protection()

    def check_protection(self) -> None:
        if self.on and self.over_voltage is not None and self.volts > self.over_voltage:
            self.trip("OVP")
        if self.on and self.over_current is not None and self.current() >= self.over_current:
            self.trip("OCP")

    def trip(self, kind: str) -> None:
        self.tripped.add(kind)
        self.switch(False)

    def limiting(self, time: float | None = None) -> bool:
        time = self._now() if time is None else time
        return self.on and self.demand(time) > self.limit.at(time)

    def current(self) -> float:
        """The true mean current, now."""
        return self.at(self._now())[1]

    def voltage(self) -> float:
        """The true voltage at the terminals, now."""
        return self.at(self._now())[0]

    def at(self, time: float) -> tuple[float, float]:
        volts, demand, limit = (
            float(self.unloaded(np.array([time]))[0]),
            self.demand(time),
            self.limit.at(time),
        )
        return (volts * limit / demand, limit) if demand > limit else (volts, demand)

    def unloaded(self, t: Floats) -> Floats:
        return self.level(t) * self.gate(t)


class Readout:
    """What a supply knows of an output: the means over its last whole period, however often it is asked."""

    def __init__(
        self, output: Output, now: Callable[[], float], period: float, rng: np.random.Generator
    ) -> None:
        self._output, self._now, self._period, self._rng = output, now, period, rng
        self._phase = rng.uniform(0, period)
        self._held: tuple[float, tuple[float, float]] = (math.nan, (0.0, 0.0))

    def read(self) -> tuple[float, float]:
        """Volts and amperes, with the noise of that one reading."""
        if (end := self._ended()) != self._held[0]:
            means = np.mean(
                [self._output.at(end - share * self._period) for share in (0.01, 0.5, 0.99)], axis=0
            )
            volts, amperes = means + self._rng.uniform(-3e-4, 3e-4, 2)
            self._held = (end, (float(volts), float(amperes)))
        return self._held[1]

    def limiting(self) -> bool:
        return self._output.limiting(self._ended())

    def _ended(self) -> float:
        now = self._now()
        return (
            math.floor((now - self._phase) / self._period) * self._period + self._phase
            if self._period
            else now
        )
