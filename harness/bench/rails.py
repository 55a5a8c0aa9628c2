"""The supply outputs, as the guard works them: in range, limited, protected and read back."""

from collections.abc import Mapping
from typing import Any

from harness.bench.file import Bench
from harness.errors import Refused
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Supply

_OVER_VOLTAGE = (
    1.08  # of the operating maximum. A supply's trip is too coarse to do more than back up our check
)


class Rails:
    def __init__(self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], clock: Clock) -> None:
        self._panel, self._clock = panel, clock
        feeds = bench.layout.rails.items()
        self.feeds: dict[str, tuple[Supply, int]] = {
            rail: (drivers[feed.supply], feed.channel) for rail, feed in feeds if rail in panel.rails
        }
        self.volts = {rail: panel.nominal[rail] for rail in self.feeds}
        self.live: set[str] = set()
        self.gentle = (
            True  # until the panel has run on VDD with no short, the limit leaves no room for inrush
        )

    def check(self, rail: str, volts: float) -> None:
        if rail not in self.feeds:
            raise Refused(f"there is no {rail} rail that both the panel and the bench have")
        span = self._panel.rails[rail]
        if not (span.min or 0) <= volts <= (span.max or 0):  # false for NaN too
            raise Refused(
                f"{volts:g} V is outside {rail}'s operating range of {span.min:g} to {span.max:g} V"
            )
        supply, channel = self.feeds[rail]
        if volts > supply.rating(channel)[0]:
            raise Refused(f"{volts:g} V is more than the output that feeds {rail} can give")

    def set_voltage(self, rail: str, volts: float) -> None:
        self.volts[rail] = volts
        if rail in self.live:
            self._program(rail)
            self._clock.sleep(self.feeds[rail][0].settling)

    def switch_on(self, rail: str) -> None:
        if rail not in self.feeds or rail in self.live:
            return
        supply, channel = self.feeds[rail]
        absolute = self._panel.absolute_maximum.get(rail)
        trip = min(_OVER_VOLTAGE * (self._panel.rails[rail].max or 0), (absolute and absolute.max) or 1e3)
        supply.protect(
            channel, round(min(trip, supply.rating(channel)[0]), 2), round(1.1 * self._limit(rail), 3)
        )
        self._program(rail)
        self.live.add(rail)
        supply.switch(channel, True)
        self._clock.sleep(supply.settling)

    def switch_off(self, rail: str) -> None:
        if rail in self.live:
            supply, channel = self.feeds[rail]
            supply.switch(channel, False)
            self.live.discard(rail)
            self._clock.sleep(supply.settling)

    def trouble(self) -> str | None:
        for rail in sorted(self.live):
            supply, channel = self.feeds[rail]
            if found := supply.trouble(channel):
                return (
                    f"the {rail} supply {found}, with a limit of {self._limit(rail):.3g} A: look for a short"
                )
        return None

    def _program(self, rail: str) -> None:
        supply, channel = self.feeds[rail]
        volts, amperes = self.volts[rail], self._limit(rail)
        self.check(rail, volts)
        supply.set_current_limit(channel, amperes)
        supply.set_voltage(channel, volts)
        found = supply.set_points(channel)
        if not (abs(found[0] - volts) <= 0.011 and abs(found[1] - amperes) <= 0.011):
            raise BenchError(
                f"{rail} was set to {volts:g} V, {amperes:g} A, and reads {found[0]:g} V, {found[1]:g} A"
            )

    def _limit(self, rail: str) -> float:
        """Room to measure a unit that is well over its limit, and no more."""
        panel = self._panel
        if rail == "vdd":
            inrush = panel.limits.get("power.inrush")
            wanted = 2 * (panel["power.idd"].max or 0)
            if not self.gentle:  # a limit that clipped the inrush would make it pass
                wanted = max(wanted, 1.5 * ((inrush and inrush.max) or 2.0))
        else:
            power = panel["backlight.power" if rail == "vled" else "touch.power"].max or 0
            wanted = (1.5 if rail == "vled" else 3) * power / (panel.rails[rail].min or 1)
        supply, channel = self.feeds[rail]
        return round(min(wanted, supply.rating(channel)[1]), 3)
