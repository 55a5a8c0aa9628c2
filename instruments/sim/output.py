"""One output of a bench supply, whatever its make."""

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
        self.demand: Callable[[], float] = lambda: 0.0  # what the load would draw now, unlimited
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

    def limiting(self) -> bool:
        return self.on and self.demand() > self.amperes

    def current(self) -> float:
        """The true mean current, now."""
        return min(self.demand(), self.amperes)

    def voltage(self) -> float:
        """The true voltage at the terminals, now."""
        unloaded = float(self.unloaded(np.array([self._now()]))[0])
        return unloaded * self.amperes / self.demand() if self.limiting() else unloaded

    def unloaded(self, t: Floats) -> Floats:
        return self.level(t) * self.gate(t)
