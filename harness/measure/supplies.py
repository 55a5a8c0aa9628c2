"""The `psu` fixture: each rail's supply, behind the guard."""

from dataclasses import replace

from harness.bench.guard import Guard
from harness.reading import Reading

_WAKING = 0.35  # a touch controller needs 300 ms after power


class Rail:
    __slots__ = ("_guard", "_name")  # so that `psu.vdd.voltage = 3.0` raises, instead of doing nothing

    def __init__(self, guard: Guard, name: str) -> None:
        self._guard, self._name = guard, name

    def set_voltage(self, volts: float) -> None:
        """Raises Refused outside the panel's operating range. It holds until the test case ends."""
        self._guard.set_voltage(self._name, volts)

    def measure_voltage(self) -> Reading:
        return self._guard.measure(self._name, "V")

    def measure_current(self) -> Reading:
        return self._guard.measure(self._name, "A")

    def measure_draw(self) -> Reading:
        """The current of a load that should be working: none at all is a fault, not a pass."""
        current = self.measure_current()
        dead = (current.value or 0) <= current.uncertainty
        return replace(current, fault=f"nothing draws current from {self._name}") if dead else current

    def measure_power(self) -> Reading:
        return self.measure_draw().times(self.measure_voltage(), "W")


class Supplies:
    __slots__ = ("_guard", "vdd", "vled")

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self.vdd, self.vled = Rail(guard, "vdd"), Rail(guard, "vled")

    @property
    def vtsp(self) -> Rail:
        """The touch supply, which is on only from its first use until the test case ends."""
        if self._guard.touch_on():
            self._guard.wait(_WAKING)
        return Rail(self._guard, "vtsp")
