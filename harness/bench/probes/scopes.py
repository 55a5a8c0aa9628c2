"""The scopes, spoken to by signal: where the probes are, what each channel's zero is, and taking captures."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import CURRENT_OF, PAIRS
from harness.analysis.shape.levels import clipping, find_levels
from harness.analysis.timing.activity import activity
from harness.bench.config.bench import Bench
from harness.bench.config.schema import Probe
from harness.bench.power.board_rails import Seen
from harness.bench.power.guard import Guard
from harness.bench.power.output import OVER_VOLTAGE
from harness.bench.power.states import State
from harness.bench.probes.setups import Setup
from harness.bench.probes.zeros import Window, Zero, find_zero, pin_zero, scaled
from harness.conditions import BANDWIDTH_LIMIT, Conditions, Transition
from harness.specs.panel import Panel
from instruments.errors import BenchError
from instruments.roles import Acquisition, ArmsInHalves, Input, Operator, Request, Scope, Trigger
from instruments.waveform import Waveform

_LIVE = 0.5  # volts; a rail below this is off
_PINS = ("enable", "pwm", "hpd")
AT_REST = (-0.15, 0.63)  # volts: the screen for a close look at a pin that is low
_NEAR_LIMIT = (0.45, 1.23)  # and for one that rests higher, near what the panels allow
_GLANCE = (0.02, 0.02, 2400)  # seconds before and after, and points
_IDLE_DRIVER = 0.002  # amperes that an LED driver may draw with its backlight off


@dataclass(frozen=True)
class Shot:
    """What one scope is to record."""

    setup: Setup
    windows: Mapping[str, Window]
    before: float
    after: float
    points: int
    trigger: tuple[str, float, bool] | None = None  # signal, level, rising
    transition: Transition = Transition.STEADY  # that the stimulus causes
    unfiltered: bool = False  # the scope's bandwidth limit is off for every channel

    def filters(self, probe: Probe) -> bool:
        return not (self.unfiltered or probe.signal in PAIRS or probe.activity)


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
        self._zeros: dict[tuple[Probe, Window], Zero] = {}
        self._proven: set[Probe] = set()  # those that have shown their signal on, where they now are

    def on(self, signal: str) -> Probe | None:
        return next((probe for probe in self.placed.values() if probe.signal == signal), None)

    def window(self, probe: Probe, steady: bool = False) -> Window:
        """What must be on the screen to see a signal at any value that its limits allow, and well beyond.

        `steady` is for a running current, which leaves no room for inrush.
        """
        panel, signal = self._panel, probe.signal
        if signal in panel.ranges:
            own = self._bench.regulated.get(signal)
            known = own.voltage if own else self._guard.volts.get(signal, panel.nominal.get(signal))
            top = (signal == "vled" and known) or panel.ranges[signal].max or 0.0
            return -0.08 * top, 1.22 * top
        rail = next((rail for rail, current in CURRENT_OF.items() if current == signal), "vled")
        if steady:
            most = panel.most_watts(rail) / panel.nominal[rail]
            return -0.4 * most, 2.2 * most
        if signal in CURRENT_OF.values() and (most := panel.most_inrush(rail) or 2.0 * (rail == "vdd")):
            return -0.15 * most, 1.75 * most
        if signal in PAIRS or probe.activity:
            return -0.3, 3.5
        return {"lamp_voltage": (-1900, 1900), "lamp_current": (-0.018, 0.018), "iled": (-0.2, 1.7)}.get(
            signal, (-0.8, 6.8)
        )

    def moves(self, probes: Sequence[Probe]) -> list[Probe]:
        return [probe for probe in probes if self.placed.get((probe.scope, probe.channel)) != probe]

    def place(self, probes: Sequence[Probe]) -> None:
        """Have a person move whichever of these is not in its place: in one prompt, and with the panel off."""
        if moves := self.moves(probes):
            assert self._operator
            self._guard.down()
            parts = tuple(Request(connection(probe), "move_probe", _values(probe)) for probe in moves)
            text = f"{self._situation()} Connect {', and '.join(part.text for part in parts)}."
            for probe in moves:
                self._proven -= {self.placed.pop((probe.scope, probe.channel), probe), probe}
            self._operator.ask(Request(text, "move_probe", parts[0].values, parts))
            self.placed |= {(probe.scope, probe.channel): probe for probe in moves}
        if self._guard.state is State.DOWN:
            self._take_zeros()

    def is_live(self, rail: str) -> bool | None:
        """What its probe shows now, or None with no probe."""
        if not (probe := self.on(rail)):
            return None
        (capture,) = self.take([Shot((probe,), {rail: (-1.0, 3.0)}, *_GLANCE)])
        assert capture
        return capture.levels(rail).high.value > _LIVE

    def over_voltage(self, rail: str) -> str | None:
        """What is wrong, if the rail's probe shows more than the panel can stand."""
        if not (probe := self.on(rail)):
            return None
        absolute = self._panel.absolute_maximum.get(rail)
        most = (absolute and absolute.max) or OVER_VOLTAGE * (self._panel.rails[rail].max or 0.0)
        (capture,) = self.take([Shot((probe,), {rail: (0.0, 1.6 * most)}, *_GLANCE)])
        assert capture
        volts = capture.levels(rail).high.value
        if volts - capture.waves[rail].accuracy.of_level(volts) <= most:
            return None
        found = f"{'over ' * bool(capture.doubt(rail))}{volts:.3g} V"
        return f"the board puts {found} on {rail}, and the panel stands {most:.3g} V; or the probe's ratio is wrong"

    def running(self, just_zeroed: bool = False) -> str | None:
        """The signal, if any, on which a probe shows that the source is still at work."""
        probes = [
            p for p in self.placed.values() if p.signal in ("video", "pwm", "enable") and not p.activity
        ]
        rested = {probe for probe, _ in self._zeros}
        pins = [probe for probe in probes if probe.signal != "video"]
        if not probes or (just_zeroed and len(pins) > 1 and set(pins) <= rested):
            return None
        scope = max((p.scope for p in probes), key=[p.scope for p in probes].count)
        used = {p.signal: p for p in probes if p.scope == scope}.values()
        levels = {
            probe: find_levels(wave) for probe, wave in self._look({p: self.window(p) for p in used}).items()
        }
        high = [probe for probe, its in levels.items() if its.high.value > probe.level / 2]
        # One pin that is steadily high, and was never seen low, may only be pulled up. That is for its own row to say.
        telling = (p for p in high if len(high) > 1 or p.signal == "video" or p in rested or levels[p].swing)
        return next((probe.signal for probe in telling), None)

    def has_shown(self, probe: Probe | None) -> bool:
        """Whether it has shown its signal on, since it was put in place."""
        return probe in self._proven

    def never_shown(self, signals: Sequence[str]) -> str | None:
        """A dead signal and a loose probe look alike."""
        logic = (
            signal for signal in signals if signal in ("vdd", "vled", "video", *_PINS, *self._panel.pins)
        )
        proven = {probe.signal for probe in self._proven}
        return next(
            (s for s in logic if s not in proven and (probe := self.on(s)) and not probe.activity), None
        )

    def look(self, rail: str) -> Seen:
        """A probe that has never shown its rail on may be loose, so it cannot show it off."""
        try:
            live = self.is_live(rail)
        except BenchError:
            return "unknown"
        return "on" if live else "off" if self.has_shown(self.on(rail)) else "unknown"

    def _situation(self) -> str:
        """Nothing is called off that neither a supply nor a probe has shown to be."""
        rails = [rail for rail in self._bench.regulated if rail in self._panel.rails]
        if rails:
            self._guard.off_time.wait()
        words = {"on": "{} is STILL ON.", "unknown": "{} is the board's own, and may be on."}
        said = [words[seen].format(rail.upper()) for rail in rails if (seen := self.look(rail)) != "off"]
        return " ".join(said) or "The panel is off."

    def take(self, shots: Sequence[Shot], stimulus: Callable[[], None] | None = None) -> list[Capture | None]:
        """All are armed before the stimulus. A scope that never triggered gives None."""
        self._guard.check_open()
        armed = [(self._scopes[shot.setup[0].scope], _acquisition(shot)) for shot in shots]
        for scope, acquisition in armed if len(armed) > 1 else ():
            if isinstance(scope, ArmsInHalves):
                scope.begin_arming(acquisition)
        for scope, acquisition in armed:
            scope.arm(acquisition)
        if stimulus:
            stimulus()
        return [self._fetch(shot) for shot in shots]

    def _fetch(self, shot: Shot) -> Capture | None:
        name = shot.setup[0].scope
        scope = self._scopes[name]
        if not scope.wait(1.0):
            if shot.trigger:
                return None
            raise BenchError(f"{name}: a forced capture never came")
        waves = {}
        for probe in shot.setup:
            zero = self._zeros.get((probe, shot.windows[probe.signal]))
            wave = scaled(scope.fetch(probe.channel), probe, zero)
            if (
                probe not in self._proven
                and np.count_nonzero(wave.samples > (2 * _LIVE - wave.shift) / wave.scale) > len(wave) / 50
            ):
                self._proven.add(probe)
            if shot.trigger and shot.trigger[0] == probe.signal:
                check_trigger(name, wave, *shot.trigger[1:])
            waves[probe.signal] = activity(wave) if probe.activity else wave
        return Capture(waves, self.conditions(shot))

    def conditions(self, shot: Shot) -> Conditions:
        """The stamp of a capture that is taken now."""
        bandwidths = (
            min(self._bench.bandwidth(probe), BANDWIDTH_LIMIT if shot.filters(probe) else math.inf)
            for probe in shot.setup
        )
        return replace(
            self._guard.conditions,
            transition=shot.transition,
            bandwidth=min(bandwidths),
            unfiltered=shot.unfiltered,
            off_timed_by=self._guard.off_timed_by if shot.transition is Transition.CYCLE else None,
        )

    def _take_zeros(self) -> None:
        """An offset of 3 % would move the 10 % point of a slow fall by a third."""
        board = self._panel.board
        usual = {"vdd", "vled", "vtsp", "idd", *_PINS, *self._panel.pins} - set(board.always_on)
        running = {signal for rail, signal in CURRENT_OF.items() if rail in board.volts}
        placed = {(probe.scope, probe.signal): probe for probe in self.placed.values()}.values()
        turns = [
            {p: self.window(p, steady) for p in placed if p.signal in signals}
            for signals, steady in ((usual, False), (running, True))
        ]
        turns = [
            {p: window for p, window in turn.items() if (p, window) not in self._zeros} for turn in turns
        ]
        if not any(turns):
            return
        self._guard.off_time.wait()
        if "vdd" in board.volts and self.is_live("vdd"):
            turns = [{p: window for p, window in turn.items() if p.unit != "A"} for turn in turns]
        # What a pin rests at is under test, so it is not taken for zero: a close look shows what it is.
        closely = self._look(
            {probe: AT_REST for probe in turns[0] if probe.signal in (*_PINS, *self._panel.pins)}
        )
        closely |= self._look({p: _NEAR_LIMIT for p, w in closely.items() if clipping(w, find_levels(w))})
        for turn in turns:
            for probe, wave in self._look(turn).items():
                idling = _IDLE_DRIVER * (probe.signal == "iled" and "vled" in board.always_on)
                pin = closely.get(probe)
                if zero := pin_zero(wave, turn[probe], pin) if pin else find_zero(wave, turn[probe], idling):
                    self._zeros[probe, turn[probe]] = zero

    def _look(self, windows: Mapping[Probe, Window]) -> dict[Probe, Waveform]:
        """A short record on each of these probes' scopes, side by side."""
        setups = [
            tuple(p for p in windows if p.scope == scope) for scope in dict.fromkeys(p.scope for p in windows)
        ]
        shots = [Shot(setup, {p.signal: windows[p] for p in setup}, *_GLANCE) for setup in setups]
        taken = zip(setups, self.take(shots), strict=True)
        return {probe: capture.waves[probe.signal] for setup, capture in taken if capture for probe in setup}


def connection(probe: Probe) -> str:
    sensor = (
        "the shunt"
        if probe.shunt
        else "a current probe"
        if probe.sensitivity
        else f"a {probe.ratio:g}X probe"
    )
    return f"{probe.scope} channel {probe.channel} to {probe.signal} through {sensor}"


def _values(probe: Probe) -> dict[str, float | str]:
    written = probe.model_dump(include={"scope", "channel", "ratio", "bandwidth"})
    return {**written, "signal": probe.shows, "volts_per_unit": probe.volts_per_unit}


def _acquisition(shot: Shot) -> Acquisition:
    inputs, trigger = [], None
    for probe in shot.setup:
        low, high = (end * probe.volts_per_unit for end in shot.windows[probe.signal])
        inputs.append(Input(probe.channel, low, high, probe.ratio, shot.filters(probe)))
        if shot.trigger and shot.trigger[0] == probe.signal:
            trigger = Trigger(probe.channel, shot.trigger[1] * probe.volts_per_unit, shot.trigger[2])
    return Acquisition(tuple(inputs), shot.before, shot.after, shot.points, trigger)


def check_trigger(scope: str, wave: Waveform, level: float, rising: bool) -> None:
    """The trigger channel must cross its level at t = 0. A wrong delay sign or a stale record does not."""
    reach = max(0.002 * (wave.end - wave.start), 4 * wave.interval)
    # The trigger's comparator is only good to a fraction of a division.
    slack = 0.04 * (wave.screen[1] - wave.screen[0]) if wave.screen else 0.0
    sign = 1 if rising else -1
    if wave.start <= 0 <= wave.end:
        first, zero, last = (wave.index_at(time) for time in (-reach, 0, reach))
        before, after = sign * wave.values(first, zero + 3), sign * wave.values(max(zero - 3, 0), last + 1)
        if before.min() <= sign * level + slack and after.max() >= sign * level - slack:
            return
    raise BenchError(
        f"{scope}: {wave.name} does not cross its trigger level at t = 0, so the capture is untriggered or stale, "
        "or the sign of the delay is wrong"
    )
