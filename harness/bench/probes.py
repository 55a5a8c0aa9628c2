"""The scopes, spoken to by signal: where the probes are, what each channel's zero is, and taking records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from harness.analysis.activity import activity
from harness.analysis.levels import find_levels
from harness.analysis.record import Record
from harness.bench.file import Bench
from harness.bench.guard import Guard
from harness.bench.planner import Setup
from harness.bench.schema import PAIRS, Probe
from harness.bench.states import State
from harness.bench.trigger import check_trigger
from harness.specs.panel import Panel
from instruments.errors import BenchError
from instruments.roles import Acquisition, Input, Operator, Request, Scope, Trigger
from instruments.waveform import Waveform

Window = tuple[float, float]
_ZEROED = ("vdd", "vled", "idd")
_DRIFT = 0.0003  # of the window, between taking a zero and using it


@dataclass(frozen=True)
class Shot:
    """What one scope is to record."""

    setup: Setup
    windows: Mapping[str, Window]
    before: float
    after: float
    points: int
    trigger: tuple[str, float, bool] | None = None  # signal, level, rising


class Probes:
    def __init__(
        self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], guard: Guard, operator: Operator | None
    ) -> None:
        self._panel, self._bench, self._guard, self._operator = panel, bench, guard, operator
        self._scopes: Mapping[str, Scope] = drivers
        shared = {(p.scope, p.channel) for p in bench.layout.probes if p not in bench.resting}
        # Where a person moves probes, the last run may have left them anywhere.
        self.placed = {
            (p.scope, p.channel): p
            for p in bench.resting
            if not operator or (p.scope, p.channel) not in shared
        }
        self._zeros: dict[tuple[Probe, Window], tuple[float, float]] = {}

    def window(self, probe: Probe) -> Window:
        """What must be on the screen to see a signal at any value that its limits allow, and well beyond."""
        panel, signal = self._panel, probe.signal
        if signal in panel.rails:
            volts = self._guard.volts.get(signal, 0) if signal == "vled" else panel.rails[signal].max
            top = volts or panel.nominal[signal]
            return -0.08 * top, 1.22 * top
        if signal == "idd":
            inrush = panel.limits.get("power.inrush")
            most = (inrush and inrush.max) or 2.0
            return -0.15 * most, 1.75 * most
        if signal in PAIRS or probe.activity:
            return -0.3, 3.5
        return {"lamp_voltage": (-1900, 1900), "lamp_current": (-0.018, 0.018), "iled": (-0.2, 1.7)}.get(
            signal, (-0.8, 6.8)
        )

    def place(self, probes: Sequence[Probe], zero: bool = True) -> None:
        """Have a person move whichever of these is not in its place, with every supply off."""
        moves = [probe for probe in probes if self.placed.get((probe.scope, probe.channel)) != probe]
        if moves:
            self._guard.down()
        for probe in moves:
            assert self._operator
            terminal = (probe.scope, probe.channel)
            self.placed.pop(terminal, None)
            text = f"The panel is off. Connect {probe.scope} channel {probe.channel} to {probe.signal}"
            text += f" through a {probe.ratio:g}X probe."
            values = probe.model_dump(include={"scope", "channel", "signal", "ratio"})
            self._operator.ask(
                Request(text, "move_probe", {**values, "volts_per_unit": probe.volts_per_unit})
            )
            self.placed[terminal] = probe
        if zero and self._guard.state is State.DOWN:
            self._take_zeros()

    def take(self, shots: Sequence[Shot], stimulus: Callable[[], None] | None = None) -> list[Record | None]:
        """All are armed before the stimulus. A scope that never triggered gives None."""
        for shot in shots:
            self._scopes[shot.setup[0].scope].arm(_acquisition(shot))
        if stimulus:
            stimulus()
        return [self._fetch(shot) for shot in shots]

    def _fetch(self, shot: Shot) -> Record | None:
        name = shot.setup[0].scope
        scope = self._scopes[name]
        if not scope.wait(1.0):
            if shot.trigger:
                return None
            raise BenchError(f"{name}: a forced record never came")
        waves = {}
        for probe in shot.setup:
            wave = self._scaled(scope.fetch(probe.channel), probe, shot.windows[probe.signal])
            if shot.trigger and shot.trigger[0] == probe.signal:
                check_trigger(name, wave, *shot.trigger[1:])
            waves[probe.signal] = activity(wave) if probe.activity else wave
        return Record(waves)

    def _scaled(self, wave: Waveform, probe: Probe, window: Window) -> Waveform:
        k, accuracy = 1 / probe.volts_per_unit, wave.accuracy
        accuracy = replace(
            accuracy, offset=accuracy.offset * k, centre=accuracy.centre * k, probe=probe.error
        )
        zero, error = self._zeros.get((probe, window), (0.0, 0.0))
        if error:
            accuracy = replace(accuracy, offset=error, centre=0.0)
        screen = (wave.screen[0] * k - zero, wave.screen[1] * k - zero) if wave.screen else None
        scale, shift = wave.scale * k, wave.shift * k - zero
        return replace(
            wave,
            name=probe.signal,
            unit=probe.unit,
            scale=scale,
            shift=shift,
            screen=screen,
            accuracy=accuracy,
            zeroed=bool(error),
        )

    def _take_zeros(self) -> None:
        """A scope's offset may be 3 % of a rail, which would move the 10 % point of a slow fall by a third."""
        for scope in dict.fromkeys(scope for scope, _ in self.placed):
            probes = [p for p in self.placed.values() if p.scope == scope and p.signal in _ZEROED]
            setup = tuple(p for p in probes if (p, self.window(p)) not in self._zeros)
            setup = tuple({probe.signal: probe for probe in setup}.values())
            if not setup:
                continue
            self._guard.wait_discharged()
            windows = {probe.signal: self.window(probe) for probe in setup}
            (record,) = self.take([Shot(setup, windows, 0.01, 0.01, 3000)])
            assert record
            for probe in setup:
                low, high = window = windows[probe.signal]
                levels = find_levels(record.waves[probe.signal])
                allowed = record.waves[probe.signal].accuracy.of_level(0.0) + 0.02 * (high - low) * (
                    probe.unit == "A"
                )
                dead = (
                    not levels.swing and abs(levels.high.value) <= allowed
                )  # if not, something feeds the rail
                error = levels.high.error + _DRIFT * (high - low)
                self._zeros[probe, window] = (levels.high.value, error) if dead else (0.0, 0.0)


def _acquisition(shot: Shot) -> Acquisition:
    inputs, trigger = [], None
    for probe in shot.setup:
        low, high = (end * probe.volts_per_unit for end in shot.windows[probe.signal])
        inputs.append(
            Input(probe.channel, low, high, probe.ratio, not (probe.signal in PAIRS or probe.activity))
        )
        if shot.trigger and shot.trigger[0] == probe.signal:
            trigger = Trigger(probe.channel, shot.trigger[1] * probe.volts_per_unit, shot.trigger[2])
    return Acquisition(tuple(inputs), shot.before, shot.after, shot.points, trigger)
