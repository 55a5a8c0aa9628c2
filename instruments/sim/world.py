"""The one electrical model: supplies feed the source, whose switches feed the panel."""

import threading
import zlib
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from instruments.clock import Clock
from instruments.sim.board import Board, LinkStart
from instruments.sim.mainboard import Mainboard
from instruments.sim.output import Output, Readout
from instruments.sim.settings import Settings
from instruments.sim.timeline import Drive, Pin, Timeline
from instruments.sim.wiring import Probe, Terminal, Wiring
from instruments.waveform import Floats

_LOGIC_MINIMUM = 2.5  # volts below which the panel's logic does not run
_CONVERSION = 0.9  # the efficiency of a board's regulators
NEVER = 1e18


@dataclass(frozen=True)
class Span:
    """One time that the panel's logic ran."""

    began: float  # VDD rises through 10 %
    up: float  # and through 90 %
    down: float  # falls through 70 %
    off_time: float  # how long it had been below 10 % before


class World:
    """Hold `lock` while using any of it."""

    def __init__(self, settings: Settings, wiring: Wiring, clock: Clock, seed: int) -> None:
        self.settings, self.wiring, self.clock, self._seed = settings, wiring, clock, seed
        self.lock = threading.RLock()
        self.probes: dict[Terminal, Probe] = {}
        self.board = Board(settings, self._hpd_after, wiring.cycles)
        self.outputs: dict[Terminal, Output] = {}
        self.generators: dict[Terminal, Pin] = defaultdict(Pin)  # what each channel puts on its cable
        self.aim = (0.5, 0.5, "centre", 0.0)  # the colorimeter: x, y, direction, degrees
        self.aux_activity = Timeline()
        self.conversations: dict[LinkStart, list[Any]] = {}  # on AUX, worked out when a probe first looks
        self.pull_ups = Timeline()  # an I2C adapter's own, on the EDID's lines
        self.eeprom_writes: list[float] = []
        self._spans: tuple[object, list[Span]] = (None, [])
        if not wiring.board:
            self.board.vdd, self.board.vled = Timeline(1.0), Timeline(1.0)
            self.board.handed_over.put(-1e8, True)
            self.board.pattern.put(-1e8, "black")
        spare = {rail.strip(): None for rail in settings.text("bench.spare").split(",") if rail}
        regulated = {**wiring.regulated, **spare}
        self._feeds = {**wiring.rails, **{rail: (f"the board's {rail}", 0) for rail in regulated}}
        for rail in self._feeds:
            self.feed(rail).demand = lambda time, rail=rail: self._supplied(rail, time)  # type: ignore[misc]
        dc_input = self.output(*wiring.input) if wiring.input else None
        if dc_input:
            dc_input.demand = lambda time: self._drawn_from(dc_input, time)
        regulators = {rail: (self.feed(rail), volts) for rail, volts in regulated.items()}
        Mainboard(settings, self.board, clock.now, regulators, dc_input)

    def rng(self, name: str) -> np.random.Generator:
        """A stream of its own for each user, so that one's draws never shift another's."""
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def output(self, instrument: str, channel: int) -> Output:
        if (instrument, channel) not in self.outputs:
            self.outputs[instrument, channel] = Output(self.clock.now, self.rng(f"{instrument}{channel}"))
            self.outputs[instrument, channel].moved = self.board.end_replay
        return self.outputs[instrument, channel]

    def readout(self, instrument: str, channel: int) -> Readout:
        rng = self.rng(f"{instrument}{channel} readout")
        return Readout(self.output(instrument, channel), self.clock.now, self.settings["bench.refresh"], rng)

    def feed(self, rail: str) -> Output:
        return self.output(*self._feeds.get(rail, (f"no supply for {rail}", 0)))

    def share(self, rail: str, t: Floats) -> Floats:
        """How much of the supply's set voltage reaches the connector."""
        gate = self.feed(rail).gate(t)
        if rail == "vtsp" or rail in self.wiring.always_on:
            return gate
        return gate * (self.board.vdd if rail == "vdd" else self.board.vled)(t)

    def rail(self, rail: str, t: Floats) -> Floats:
        feed = self.feed(rail)
        drop = self.settings[f"source.{rail}_drop"] if rail != "vtsp" else 0.0
        volts = np.maximum(feed.level(t) - drop, 0) * self.share(rail, t)
        if rail == "vdd" and self.settings["panel.vdd_current"] > 0:
            volts *= np.minimum(feed.limit(t) / self.settings["panel.vdd_current"], 1)
        return volts

    def rail_at(self, rail: str, time: float) -> float:
        return float(self.rail(rail, np.array([time]))[0])

    def replayed(self, signal: str, t: Floats, own: Floats) -> Floats:
        replay = self.board.replay
        if not replay:
            return own
        gate = self.feed(signal if signal == "vled" else "vdd").gate(t)
        return np.asarray(own + gate * (replay.over(signal, t, own) - own))

    def pin(self, name: str, t: Floats) -> Floats:
        """The PWM or enable pin, from a supply, the board, or the generator that it has handed over to."""
        if name in self.wiring.held:
            return self.output(*self.wiring.held[name]).unloaded(t)
        volts = (self.board.pwm if name == "pwm" else self.board.enable)(t)
        for part, handed_over in self.board.handed_over.pieces(t):
            if handed_over and part.stop > part.start:
                volts[part] = self._generator(name)(t[part])
        return volts

    def drive(self, name: str, time: float) -> Drive:
        if name in self.wiring.held:
            return Drive(float(self.pin(name, np.array([time]))[0]))
        if self.board.handed_over.state(time):
            return self._generator(name).state(time)
        return (self.board.pwm if name == "pwm" else self.board.enable).state(time)

    def pattern_load(self, pattern: str) -> float:
        heaviest = pattern == self.settings.text("panel.heaviest_pattern")
        share = self.settings["panel.mosaic_share"] if pattern == "mosaic" else 0.8
        return self.settings["panel.vdd_current"] * (1.0 if heaviest else share)

    def demand(self, rail: str, now: float) -> float:
        """The mean current that the rail would draw from a supply with no limit."""
        s = self.settings
        share = float(self.share(rail, np.array([now]))[0])
        if rail == "vdd":
            return share * self.pattern_load(self.board.pattern.state(now))
        volts = self.rail_at(rail, now)
        if volts < 1:
            return 0.0
        if rail == "vtsp":
            return s["panel.touch_power"] / volts
        idle = s["panel.led_idle_current"]
        return idle + (s["panel.led_power"] / volts - idle) * self.led_share(now)

    def led_share(self, time: float) -> float:
        """The share of its full power that the panel draws from VLED. For an OLED it depends on the picture."""
        picture = {"white": 1.0, "black": 0.02}.get(self.board.pattern.state(time), 0.4)
        return self.brightness(time) * (picture if self.settings.text("panel.lamp") == "oled" else 1.0)

    def _supplied(self, rail: str, now: float) -> float:
        """The panel's current, and what the source's own circuits take ahead of its switch."""
        own = self.settings[f"source.{rail}_standby"] if self.wiring.board and rail != "vtsp" else 0.0
        return self.demand(rail, now) + own * self.feed(rail).gate.at(now)

    def _drawn_from(self, dc_input: Output, now: float) -> float:
        watts = sum(self.demand(rail, now) * self.rail_at(rail, now) for rail in self.wiring.regulated)
        watts = watts / _CONVERSION + self.settings["source.own_power"]
        return dc_input.gate.at(now) * watts / max(dc_input.volts, 1.0)

    def brightness(self, time: float) -> float:
        """The backlight's mean drive, from 0 to 1."""
        s = self.settings
        fed = s.text("panel.lamp") != "led" or self.rail_at("vled", time) > s["panel.led_lowest_voltage"]
        if not (fed and self.running(time)):
            return 0.0
        if s.text("panel.lamp") == "oled":
            return 1.0
        if not self.drive("enable", time).share_above(s["panel.enable_threshold"]):
            return s["panel.led_leak"]
        pwm = self.drive("pwm", time)
        duty = pwm.share_above(s["panel.pwm_threshold"])
        if 0 < duty < 1:
            fold = s["panel.dimming_fold"] * max(1 - abs(duty - 0.75) / 0.2, 0)
            duty += (
                4 * s["panel.dimming_bow"] * duty * (1 - duty) - fold - s["panel.pwm_dead_time"] * pwm.hertz
            )
        return min(max(duty, 0.0), 1.0)

    def running(self, time: float, for_at_least: float = 0.0) -> bool:
        return any(span.up + for_at_least <= time < span.down for span in self.spans())

    def responsive(self, span: Span) -> bool:
        return span.off_time >= self.settings["panel.recovery_time"]

    def spans(self) -> list[Span]:
        feed = self.feed("vdd")
        lines = (feed.gate, feed.level, feed.limit, self.board.vdd)
        version = tuple((len(line.times), line.states[-1]) for line in lines)
        if version != self._spans[0]:
            self._spans = (version, self._find_spans(sorted({t for line in lines for t in line.corners()})))
        return self._spans[1]

    def corners(self) -> list[float]:
        """Every time at which something begins or ends."""
        board = self.board
        lines = [
            board.vdd,
            board.vled,
            board.video,
            board.training,
            board.idle,
            board.pins,
            self.aux_activity,
            self.pull_ups,
        ]
        lines += [line for output in self.outputs.values() for line in (output.level, output.gate)]
        times = [t for line in lines for t in line.corners()]
        for pin in (board.pwm, board.enable, *self.generators.values()):
            times += pin.times[1:]
        times += board.replay.corners() if board.replay else []
        times += board.pattern.times[1:] + board.handed_over.times[1:]
        return sorted({*times, *(t for span in self.spans() for t in (span.up, span.down) if t < NEVER)})

    def _find_spans(self, corners: list[float]) -> list[Span]:
        if len(corners) < 2:
            return []
        t = np.concatenate(
            [np.linspace(a, b, 400, endpoint=False) for a, b in pairwise([*corners, corners[-1] + 1])]
        )
        share = self.share("vdd", t)
        alive = np.where(self.rail("vdd", t) >= _LOGIC_MINIMUM * share, share, np.minimum(share, 0.5))
        events = [(time, "began") for time in _crossings(t, share, 0.1)]
        events += [(time, "up") for time in _crossings(t, alive, 0.9)]
        events += [(time, "down") for time in _crossings(t, -alive, -0.7)]
        events += [(time, "off") for time in _crossings(t, -share, -0.1)]
        spans: list[Span] = []
        began, off, off_time = t[0], -NEVER, NEVER
        for time, event in sorted(events):
            running = bool(spans) and spans[-1].down == NEVER
            if event == "began":
                began, off_time = time, time - off
            elif event == "off":
                off = time
            elif event == "up" and not running:
                spans.append(Span(began, time, NEVER, off_time))
                began, off_time = time, 0.0
            elif event == "down" and running:
                spans[-1] = Span(spans[-1].began, spans[-1].up, time, spans[-1].off_time)
        return spans

    def _generator(self, name: str) -> Pin:
        return self.generators[self.wiring.drives.get(name, ("no generator", 0))]

    def _hpd_after(self, powered: float) -> float | None:
        spans = [span for span in self.spans() if span.down > powered and self.responsive(span)]
        return spans[0].up + self.settings["panel.hpd_delay"] if spans else None


def _crossings(t: Floats, values: Floats, level: float) -> list[float]:
    n = np.flatnonzero((values[:-1] < level) & (values[1:] >= level))
    share = (level - values[n]) / (values[n + 1] - values[n])
    return [float(time) for time in t[n] + share * (t[n + 1] - t[n])]
