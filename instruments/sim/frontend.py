"""The part of a scope that every make shares: inputs with errors and noise, a trigger, and a single shot."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from instruments.sim.signals import sample
from instruments.sim.wiring import Slot
from instruments.sim.world import World
from instruments.waveform import Floats

_NOISE = np.random.default_rng(0).standard_normal(1 << 15)
_NOISE = np.concatenate([_NOISE, -_NOISE])
_RATES = [float(f"{m}e{e}") for e in range(10) for m in (1, 1.25, 2, 2.5, 5)]
_STEPS = [float(f"{m}e{e}") for e in range(-9, 5) for m in (1, 2, 5)]


def sample_interval(points: float, seconds: float, top_rate: float) -> float:
    """At the fastest round rate for which the memory lasts this long."""
    fastest = points / seconds * (1 + 1e-9)
    return 1 / (top_rate if top_rate <= fastest else max(rate for rate in _RATES if rate <= fastest))


def nearest_step(value: float) -> float:
    return min(_STEPS, key=lambda step: abs(math.log(step / value)))


@dataclass
class Channel:
    on: bool = False
    scale: float = 1.0  # volts a division, as displayed
    centre: float = 0.0  # volts at mid-screen, as displayed
    probe: float = 10.0
    coupling: str = "DC"
    inverted: bool = False
    limited: bool = False  # to 20 MHz
    fine: bool = False
    level: float = 0.0  # of the trigger, while this is its source

    def set_probe(self, ratio: float) -> None:
        """Only the labels change: the amplifier stays as it is."""
        factor, self.probe = ratio / self.probe, ratio
        self.scale, self.centre, self.level = self.scale * factor, self.centre * factor, self.level * factor


@dataclass(frozen=True)
class Sweep:
    start: float  # of the record, from the trigger
    interval: float
    points: int


@dataclass(frozen=True)
class Shot:
    trigger: float  # in the world's time
    sweep: Sweep
    channels: dict[int, Channel]  # as they were set
    number: int


class Frontend:
    def __init__(
        self,
        world: World,
        slot: Slot,
        bandwidth: float,
        error: float = 1.0,
        noise: float = 0.028,
        count: int = 4,
        of_reading: bool = False,
    ) -> None:
        """`error` scales the gain error: 1 is 3 % of full scale, or `of_reading`. `noise` is in divisions."""
        self._of_reading = of_reading
        self._world, self._name, self._noise = world, slot.name, noise
        self._bandwidth = slot.bandwidth or bandwidth
        rng = world.rng(f"{slot.name} inputs")
        self.channels = {n: Channel(on=n == 1) for n in range(1, count + 1)}
        self._gain = {n: error * rng.uniform(-0.02, 0.02) * (1 if of_reading else 2) for n in self.channels}
        self._probe_error = {n: rng.uniform(-0.007, 0.007) for n in self.channels}
        self._offset = {n: rng.uniform(-0.07, 0.07) for n in self.channels}  # divisions
        self._offset_gain = {n: rng.uniform(-0.006, 0.006) for n in self.channels}
        self._timebase = 1 + rng.uniform(-20e-6, 20e-6)
        self.source, self.rising = 1, True
        # As the last user left them. Both can make it miss an edge.
        self.hold_off, self.noise_reject = 0.5, True
        self.on_the_mains = False  # its trigger is the power line
        self.shot: Shot | None = None  # the last whole record
        self._pending: Shot | None = None
        self._sweep: Sweep | None = None
        self._begun = self._ready = self._searched = 0.0
        self._shots = 0

    def keep_channels(self, model: str) -> None:
        """Models whose number ends in 2 have two."""
        if max(re.findall(r"\d+", model), key=len, default="").endswith("2"):
            del self.channels[3], self.channels[4]

    def arm(self, sweep: Sweep, delay: float = 0.05) -> None:
        """Edges count only after `delay` and the time that it takes to fill the memory before the trigger."""
        self._sweep, self._pending = sweep, None
        self._begun = self._world.clock.now() + delay
        self._ready = self._begun + max(-sweep.start, 0)
        self._searched = self._ready + self.hold_off

    def force(self) -> None:
        """Like an edge, it is ignored until the memory before the trigger is full."""
        if self.state() == "waiting" and self._world.clock.now() >= self._ready:
            self._trigger(self._world.clock.now())

    def stop(self) -> None:
        """With no trigger there is no new record: the old one stays."""
        self.state()
        self._sweep = self._pending = None

    def freeze(self, sweep: Sweep) -> None:
        """Keep the sweep that has just ended, as stopping a free-running scope does."""
        self._sweep = sweep
        self._trigger(self._world.clock.now() - sweep.start - sweep.interval * sweep.points - 1e-6)
        self.state()

    def state(self) -> str:
        """ "filling", "waiting", "triggered" or "stopped"."""
        now = self._world.clock.now()
        if self._sweep is None:
            return "stopped"
        if self._pending is None and now > self._searched:
            if (time := self._find_edge(self._searched, now)) is not None:
                self._trigger(time)
            self._searched = now
        if self._pending is None:
            said = self._begun if self._world.settings.flag("bench.early_ready") else self._ready
            return "filling" if now < said else "waiting"
        if now < self._pending.trigger + self._sweep.start + self._sweep.interval * self._sweep.points:
            return "triggered"
        self.shot, self._sweep, self._pending = self._pending, None, None
        return "stopped"

    def volts(self, channel: int, points: NDArray[np.int64]) -> Floats:
        """These points of the last record as displayed, with noise, before the converter."""
        shot = self.shot
        assert shot
        sweep, setting = shot.sweep, shot.channels[channel]
        start, interval = shot.trigger + sweep.start * self._timebase, sweep.interval * self._timebase
        t = start + interval * points
        volts = self._displayed(channel, setting, t)
        if sweep.interval < 1e-7:
            blur = 0.44 / (20e6 if setting.limited else self._bandwidth)
            for shift in (-0.4, -0.2, 0.2, 0.4):
                volts += self._displayed(channel, setting, t + shift * blur)
            volts /= 5
        if setting.coupling == "AC":
            whole = start + interval * sweep.points * np.linspace(0, 1, 5003)
            volts -= self._displayed(channel, setting, whole).mean()
        key = int(self._world.rng(f"{self._name} {shot.number} {channel}").integers(1 << 62))
        return volts + _noise(points, key) * (self._noise * setting.scale + 1e-4 * setting.probe)

    def _trigger(self, time: float) -> None:
        assert self._sweep
        self._shots += 1
        self._pending = Shot(
            time, self._sweep, {n: replace(c) for n, c in self.channels.items()}, self._shots
        )

    def _displayed(self, channel: int, setting: Channel, t: Floats) -> Floats:
        probe = self._world.probes.get((self._name, channel))
        volts = np.zeros(len(t))
        if probe and setting.coupling != "GND":
            factor = probe.volts_per_unit / probe.ratio * setting.probe * (1 + self._probe_error[channel])
            bandwidth = min(20e6 if setting.limited else self._bandwidth, probe.bandwidth)
            seen = sample(self._world, probe.signal, t, bandwidth)
            if probe.signal in ("idd", "iled"):
                seen = seen + self._world.settings["bench.current_offset"]
            volts = seen * (-factor if setting.inverted else factor)
        offset = self._offset[channel] * setting.scale + self._offset_gain[channel] * setting.centre
        return volts + (volts - setting.centre * (not self._of_reading)) * self._gain[channel] + offset

    def _find_edge(self, start: float, stop: float) -> float | None:
        assert self._sweep
        if self.on_the_mains:
            return edge if (edge := math.ceil(start * 50) / 50) <= stop else None
        cuts = [start, *(t for t in self._world.corners() if start < t < stop), stop]
        # Closely after each change, and then at uneven steps, which no periodic signal can slip between.
        uneven = np.linspace(0, 1, 400) ** 1.5
        close = np.arange(200) * self._sweep.interval
        t = np.unique(
            np.concatenate(
                [x for a, b in pairwise(cuts) for x in (a + uneven * (b - a), np.minimum(a + close, b))]
            )
        )
        source = self.channels[self.source]
        level = source.level + source.scale * self.noise_reject * (1 if self.rising else -1)
        for _ in range(4):
            beyond = (self._displayed(self.source, source, t) > level) == self.rising
            found = np.flatnonzero(~beyond[:-1] & beyond[1:])
            if not len(found):
                return None
            t = np.linspace(t[found[0]], t[found[0] + 1], 200)
        return float(t[-1])


def _noise(points: NDArray[np.int64], key: int) -> Floats:
    """A hash of each point's number, so that a deep record reads the same in any pieces unstored."""
    mixed = (points + key).astype(np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed ^= mixed >> np.uint64(30)
        mixed *= np.uint64(factor)
    return _NOISE[(mixed >> np.uint64(48)).astype(np.intp)]
