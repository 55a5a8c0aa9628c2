"""The panel's rails, and the ways in which one is fed."""

from collections.abc import Mapping
from typing import Any

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import highest_voltage
from harness.bench.config.schema import DcInput
from harness.bench.power.output import OVER_VOLTAGE, Output
from harness.errors import NotCovered, Refused
from harness.specs.panel import Panel
from instruments.clock import Clock


class SupplyFeed:
    """A rail on an output of the bench's."""

    def __init__(self, rail: str, panel: Panel, bench: Bench, output: Output) -> None:
        self._rail, self._panel, self._bench, self.output = rail, panel, bench, output
        self._highest = highest_voltage(panel, bench, rail)
        self.volts = panel.nominal[rail]  # that the connector is meant to have
        self.set_point = self.volts  # higher, where it makes up for a drop on the way

    def check(self, volts: float) -> None:
        span = self._panel.rails[self._rail]
        if not (span.min or 0) <= volts <= (span.max or 0):  # false for NaN too
            allowed = f"{span.min or 0:g} to {span.max:g} V"
            raise Refused(f"{volts:g} V is outside {self._rail}'s operating range of {allowed}")
        if volts > min(self._highest, self.output.most_volts):
            raise Refused(f"{volts:g} V is more than this bench may put on {self._rail}")

    def set_voltage(self, volts: float, set_point: float) -> bool:
        """Returns whether the supply had to be told."""
        changed, self.volts, self.set_point = set_point != self.set_point, volts, set_point
        if changed:
            self.output.set_voltage(set_point)
        return changed

    def switch_on(self, gentle: bool) -> None:
        self.check(self.set_point)
        absolute = self._panel.absolute_maximum.get(self._rail)
        trip = min(OVER_VOLTAGE * self._highest, (absolute and absolute.max) or 1e3)
        self.output.switch_on(self.set_point, self._current_limit(gentle), trip, self._highest)

    def _current_limit(self, gentle: bool) -> float:
        """Room to measure a unit that is well over its limit, and no more."""
        panel, rail = self._panel, self._rail
        span, watts = panel.rails[rail], panel.most_watts(rail)
        if (driver := self._bench.feeds[rail].led_driver) and span.typ is None:
            return driver.current_limit
        if rail == "vdd":
            running, inrush = 2 * watts / panel.nominal[rail], panel.most_inrush(rail) or 2.0
        else:
            running = (1.5 if rail == "vled" else 3) * watts / (span.min or 1)
            measured = any(probe.signal == "iled" for probe in self._bench.layout.probes)
            inrush = (panel.most_inrush(rail) or 0.0) * measured
        # A limit that clipped the inrush would make it pass.
        return running if gentle else max(running, 1.5 * inrush)


class BoardFeed:
    """A rail that the board makes. The bench can neither set it nor switch it."""

    output = None

    def __init__(self, rail: str, volts: float) -> None:
        self._rail, self.volts, self.set_point = rail, volts, volts

    def check(self, volts: float) -> None:
        if volts != self.volts:
            raise NotCovered(f"needs a supply on {self._rail}: the board makes it, so it cannot be set")

    def set_voltage(self, volts: float, set_point: float) -> bool:
        return False

    def switch_on(self, gentle: bool) -> None:
        """It comes when the board switches it."""


class InputFeed:
    """The board's DC input, at the voltage and current limit that the bench file gives."""

    def __init__(self, wanted: DcInput, output: Output) -> None:
        self._wanted, self.output = wanted, output

    def switch_on(self) -> None:
        volts = self._wanted.voltage
        self.output.switch_on(volts, self._wanted.current_limit, OVER_VOLTAGE * volts + 0.5)


class Rails:
    def __init__(self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], clock: Clock) -> None:
        def output(name: str) -> Output:
            supply, channel = bench.terminals[name]
            return Output(name, drivers[supply], channel, clock)

        self.feeds: dict[str, SupplyFeed | BoardFeed] = {
            rail: SupplyFeed(rail, panel, bench, output(rail))
            if rail in bench.supplied
            else BoardFeed(rail, panel.nominal[rail])
            for rail in sorted(bench.feeds.keys() & panel.rails.keys())
        }
        dc_input = bench.layout.rails.input
        self.input = InputFeed(dc_input, output("input")) if dc_input else None
        # Until the panel has run on VDD with no short, VLED stays off and there is no room for inrush.
        self.gentle = True

    @property
    def outputs(self) -> list[Output]:
        return [feed.output for feed in (*self.feeds.values(), self.input) if feed and feed.output]

    def live(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name and output.live), None)

    def switch_on(self, rail: str) -> None:
        if rail in self.feeds and not (self.gentle and rail != "vdd"):
            self.feeds[rail].switch_on(self.gentle)

    def switch_off(self, name: str) -> None:
        if output := self.live(name):
            output.switch_off()
