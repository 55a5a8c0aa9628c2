"""The panel's rails, and the ways in which one is fed."""

from collections.abc import Mapping
from typing import Any

from harness.bench.file import Bench
from harness.bench.output import OVER_VOLTAGE, Output
from harness.errors import Refused
from harness.specs.panel import Panel
from instruments.clock import Clock


class SupplyFeed:
    """A rail on an output of the bench's."""

    def __init__(self, rail: str, panel: Panel, output: Output) -> None:
        self._rail, self._panel, self.output = rail, panel, output
        self.volts = panel.nominal[rail]

    def check(self, volts: float) -> None:
        span = self._panel.rails[self._rail]
        if not (span.min or 0) <= volts <= (span.max or 0):  # false for NaN too
            raise Refused(
                f"{volts:g} V is outside {self._rail}'s operating range of {span.min:g} to {span.max:g} V"
            )
        if volts > self.output.most_volts:
            raise Refused(f"{volts:g} V is more than the output that feeds {self._rail} can give")

    def set_voltage(self, volts: float) -> None:
        self.volts = volts
        self.output.set_voltage(volts)

    def switch_on(self, gentle: bool) -> None:
        self.check(self.volts)
        absolute = self._panel.absolute_maximum.get(self._rail)
        trip = min(
            OVER_VOLTAGE * (self._panel.rails[self._rail].max or 0), (absolute and absolute.max) or 1e3
        )
        self.output.switch_on(self.volts, self._current_limit(gentle), trip)

    def _current_limit(self, gentle: bool) -> float:
        """Room to measure a unit that is well over its limit, and no more."""
        panel, rail = self._panel, self._rail
        if rail != "vdd":
            power = panel["backlight.power" if rail == "vled" else "touch.power"].max or 0
            return (1.5 if rail == "vled" else 3) * power / (panel.rails[rail].min or 1)
        running, inrush = 2 * (panel["power.idd"].max or 0), panel.limits.get("power.inrush")
        # A limit that clipped the inrush would make it pass.
        return running if gentle else max(running, 1.5 * ((inrush and inrush.max) or 2.0))


class Rails:
    def __init__(self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], clock: Clock) -> None:
        self.feeds = {
            rail: SupplyFeed(rail, panel, Output(rail, drivers[feed.supply], feed.channel, clock))
            for rail, feed in bench.layout.rails.items()
            if rail in panel.rails
        }
        # Until the panel has run on VDD with no short, VLED stays off and there is no room for inrush.
        self.gentle = True

    @property
    def outputs(self) -> list[Output]:
        return [feed.output for _, feed in sorted(self.feeds.items())]

    def live(self, rail: str) -> Output | None:
        return next((output for output in self.outputs if output.name == rail and output.live), None)

    def switch_on(self, rail: str) -> None:
        if rail in self.feeds and not (self.gentle and rail != "vdd"):
            self.feeds[rail].switch_on(self.gentle)

    def switch_off(self, rail: str) -> None:
        if output := self.live(rail):
            output.switch_off()
