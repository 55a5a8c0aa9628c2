"""One output of a supply, as the guard works it: limited, protected and read back."""

from harness.bench.power.settled_reads import refresh_of
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import CoarseTrips, Measured, Supply

# The trip, as a multiple of the highest working voltage. It is too coarse to do more than back up our check.
OVER_VOLTAGE = 1.08
_SMALLEST_STEP, _LOOK, _LONGEST_LAG = 0.15, 0.25, 15.0  # volts, and seconds


class Output:
    def __init__(self, name: str, supply: Supply, channel: int, clock: Clock) -> None:
        self.name, self._supply, self._channel, self._clock = name, supply, channel, clock
        self.most_volts, self.most_amperes = supply.rating(channel)
        self.refresh = refresh_of(supply)
        self.live = False
        self._amperes = 0.0
        self._protected: tuple[float, float] | None = None

    def forget(self) -> None:
        """It has been switched off behind its back, perhaps after a fault."""
        self.live, self._protected = False, None

    def switch_on(
        self, volts: float, amperes: float, trip_volts: float, highest: float | None = None
    ) -> None:
        """`highest` is the most that it will be set to while it is on."""
        if self.live:
            return
        self._amperes = round(min(amperes, self.most_amperes), 3)
        trips = min(trip_volts, self.most_volts), 1.1 * self._amperes
        if isinstance(self._supply, CoarseTrips):  # one that fired early would drop VDD under a lit backlight
            lowest = self._supply.lowest_trips(self._channel, highest or volts, self._amperes)
            trips = max(trips[0], lowest[0] + 0.005), max(trips[1], lowest[1])
        if self._protected != trips:
            self._supply.protect(self._channel, round(trips[0], 2), round(trips[1], 3))
            self._protected = trips
        self._supply.set_current_limit(self._channel, self._amperes)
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
        if not (found := self._supply.trouble(self._channel) if self.live else None):
            return None
        if "constant-current" in found or "OCP" in found:
            return f"the {self.name} supply {found}, with a limit of {self._amperes:.3g} A: look for a short"
        return (
            f"the {self.name} supply {found}: look at the supply, and at what else may be feeding that rail"
        )

    def read(self, unit: str) -> Measured:
        return (self._supply.measure_voltage if unit == "V" else self._supply.measure_current)(self._channel)

    def timed_refresh(self, volts: float, other: float) -> float:
        """Step from `volts` to `other` and back. The second step follows a new reading, so it waits longest."""
        if abs(other - volts) < _SMALLEST_STEP:
            return self.refresh
        for target in (other, volts):
            self._program(target)
            began = self._clock.now()
            self._clock.sleep(self._supply.settling + self.refresh / 2)
            while abs(self.read("V").value - target) > abs(other - volts) / 4:
                if self._clock.now() > began + self._supply.settling + 2 * self.refresh and self.trouble():
                    break  # which the guard is about to find
                if self._clock.now() > began + _LONGEST_LAG + 2 * self.refresh:
                    raise BenchError(
                        f"the {self.name} supply's reading does not follow its set-point of {target:g} V"
                    )
                self._clock.sleep(_LOOK)
        lag = self._clock.now() - began
        return lag if lag > self._supply.settling + 2 * self.refresh + _LOOK else self.refresh

    def _program(self, volts: float) -> None:
        self._supply.set_voltage(self._channel, volts)
        found = self._supply.set_points(self._channel)
        if not (abs(found[0] - volts) <= 0.011 and abs(found[1] - self._amperes) <= 0.011):
            raise BenchError(
                f"{self.name} was set to {volts:g} V, {self._amperes:g} A, and reads {found[0]:g} V, {found[1]:g} A"
            )
