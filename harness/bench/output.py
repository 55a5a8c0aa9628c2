"""One output of a supply, as the guard works it: limited, protected and read back."""

from typing import Literal

from harness.reading import Reading
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Supply

# The trip, as a multiple of the highest working voltage. It is too coarse to do more than back up our check.
OVER_VOLTAGE = 1.08


class Output:
    def __init__(self, name: str, supply: Supply, channel: int, clock: Clock) -> None:
        self.name, self._supply, self._channel, self._clock = name, supply, channel, clock
        self.most_volts, self.most_amperes = supply.rating(channel)
        self.live = False
        self._amperes = 0.0

    def switch_on(self, volts: float, amperes: float, trip_volts: float) -> None:
        if self.live:
            return
        self._amperes = round(min(amperes, self.most_amperes), 3)
        trip = round(min(trip_volts, self.most_volts), 2)
        trip_amperes = round(1.1 * self._amperes, 3)
        self._supply.protect(self._channel, trip, trip_amperes)
        self._program(volts)
        self.live = True
        self._supply.switch(self._channel, True)
        self._clock.sleep(self._supply.settling)

    def set_voltage(self, volts: float) -> None:
        if self.live:
            self._program(volts)
            self._clock.sleep(self._supply.settling)

    def switch_off(self) -> None:
        if self.live:
            self._supply.switch(self._channel, False)
            self.live = False
            self._clock.sleep(self._supply.settling)

    def trouble(self) -> str | None:
        found = self._supply.trouble(self._channel) if self.live else None
        limit = f"{self._amperes:.3g} A"
        return found and f"the {self.name} supply {found}, with a limit of {limit}: look for a short"

    def measure(self, unit: Literal["V", "A"]) -> Reading:
        """The supply's own readback. The spread of three readings joins a current's uncertainty."""
        read = self._supply.measure_voltage if unit == "V" else self._supply.measure_current
        found = [read(self._channel) for _ in range(3 if unit == "A" else 1)]
        values = [each.value for each in found]
        uncertainty = max(each.uncertainty for each in found) + (max(values) - min(values)) / 2
        return Reading(sum(values) / len(values), uncertainty, unit)

    def _program(self, volts: float) -> None:
        self._supply.set_current_limit(self._channel, self._amperes)
        self._supply.set_voltage(self._channel, volts)
        found = self._supply.set_points(self._channel)
        if not (abs(found[0] - volts) <= 0.011 and abs(found[1] - self._amperes) <= 0.011):
            raise BenchError(
                f"{self.name} was set to {volts:g} V, {self._amperes:g} A, and reads {found[0]:g} V, {found[1]:g} A"
            )
