"""The `psu` fixture: each rail's voltage and current, behind the guard."""

from dataclasses import replace

from harness.bench.guard import Guard
from harness.measure.connector import Connector
from harness.measure.currents import Currents
from harness.reading import Reading


class Rail:
    # So that `psu.vdd.voltage = 3.0` raises, instead of doing nothing.
    __slots__ = ("_connector", "_currents", "_guard", "_name")

    def __init__(self, name: str, guard: Guard, connector: Connector, currents: Currents) -> None:
        self._name, self._guard, self._connector, self._currents = name, guard, connector, currents

    def set_voltage(self, volts: float) -> None:
        """Raises Refused outside the panel's operating range. It holds until the test case ends."""
        self._guard.set_voltage(self._name, volts)

    def measure_voltage(self) -> Reading:
        """At the connector, where the rail is probed."""
        return self._connector.voltage(self._name)

    def measure_current(self) -> Reading:
        return self._currents.measure(self._name)

    def measure_draw(self) -> Reading:
        """The current of a load that should be working: none at all is a fault, not a pass."""
        return drawn(self.measure_current(), self._name)

    def measure_power(self) -> Reading:
        return power(self.measure_voltage(), self.measure_draw())


class Supplies:
    __slots__ = ("_guard", "_vtsp", "vdd", "vled")

    def __init__(self, guard: Guard, connector: Connector, currents: Currents) -> None:
        self._guard = guard
        self.vdd, self.vled, self._vtsp = (
            Rail(name, guard, connector, currents) for name in ("vdd", "vled", "vtsp")
        )

    @property
    def vtsp(self) -> Rail:
        """The touch supply, which is on only from its first use until the test case ends."""
        self._guard.touch_on()
        return self._vtsp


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
