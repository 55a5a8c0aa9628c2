"""The `psu` fixture: each rail's voltage and current, behind the guard."""

from collections.abc import Callable
from dataclasses import replace

from harness.bench.power.guard import Guard
from harness.evidence.from_bench import BenchEvidence
from harness.reading import Reading

Meter = Callable[[str], Reading]  # of the rail that is named


class Rail:
    # So that `psu.vdd.voltage = 3.0` raises, instead of doing nothing.
    __slots__ = ("_current", "_guard", "_name", "_voltage")

    def __init__(self, guard: Guard, name: str, voltage: Meter, current: Meter) -> None:
        self._guard, self._name, self._voltage, self._current = guard, name, voltage, current

    def set_voltage(self, volts: float) -> None:
        """Raises Refused outside the panel's operating range. It holds until the test case ends."""
        self._guard.set_voltage(self._name, volts)

    def measure_voltage(self) -> Reading:
        """At the connector, where the rail is probed."""
        return self._voltage(self._name)

    def measure_current(self) -> Reading:
        return self._current(self._name)

    def measure_draw(self) -> Reading:
        """The current of a load that should be working: none at all is a fault, not a pass."""
        return drawn(self.measure_current(), self._name)

    def measure_power(self) -> Reading:
        return power(self.measure_voltage(), self.measure_draw())


class Supplies:
    __slots__ = ("_guard", "_total", "_vtsp", "vdd", "vled")

    def __init__(
        self, guard: Guard, voltage: Meter, current: Meter, total: Callable[[str | None], Reading]
    ) -> None:
        self._guard, self._total, meters = guard, total, (voltage, current)
        self.vdd, self.vled, self._vtsp = (Rail(guard, name, *meters) for name in ("vdd", "vled", "vtsp"))

    @property
    def vtsp(self) -> Rail:
        """The touch supply, which is on only from its first use until the test case ends."""
        self._guard.touch_on()
        return self._vtsp

    def measure_total_power(self, pattern: str | None = None) -> Reading:
        """Of the logic, the backlight at full duty and the touch controller together."""
        return self._total(pattern)


def readback(guard: Guard, evidence: BenchEvidence, rail: str, unit: str, units: str = "VA") -> Reading:
    """All of `units` are read together, since each would have to wait for the supply."""
    if evidence.taken_for is not None:
        guard.disturb()
    found = evidence.once((rail, units), lambda: guard.measure_together([(rail, each) for each in units]))
    return found[units.index(unit)]


def drawn(current: Reading, rail: str) -> Reading:
    if current.doubt or (current.value or 0) > current.uncertainty:
        return current
    if current.figure:  # from a scope, where a dead load and a loose probe look alike
        return replace(
            current, doubt=f"no current shows on {rail}: is the probe connected, and the right way round?"
        )
    return replace(current, fault=f"nothing draws current from {rail}")


def power(voltage: Reading, current: Reading) -> Reading:
    return replace(current.times(voltage, "W"), note=current.note)
