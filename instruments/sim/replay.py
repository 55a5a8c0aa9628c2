"""A capture that the simulated source plays in place of its own off-on cycle."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from instruments.sim.timeline import History
from instruments.waveform import Floats, Waveform

_MARKER = 3.3  # volts for a logic analyser's 1
_LOOP = 0.04  # seconds at each end of the capture whose pulses are repeated beyond it
_MOST_CORNERS = 100  # a channel


@dataclass(frozen=True)
class _Part:
    shift: float  # from the capture's time to the world's
    first: float
    last: float


class Replay:
    def __init__(self, channels: Mapping[str, Waveform]) -> None:
        self._channels = {signal: _Channel(wave) for signal, wave in channels.items()}
        vdd = self._channels["vdd"]
        self.start, self.end = float(vdd.times[0]), float(vdd.times[-1])
        self.starts_on, self.edges = vdd.switchings()
        self._parts: History[_Part | None] = History(None)

    def play(self, time: float, shift: float, first: float, last: float) -> None:
        """From `time` on, and until `stop`. Before `first` and after `last`, the capture stays as it is there."""
        self._parts.put(time, _Part(shift, first, last))

    def stop(self, time: float) -> None:
        if self._parts.states[-1]:
            self._parts.put(time, None)

    def over(self, signal: str, t: Floats, own: Floats) -> Floats:
        """The model's own values, with the capture's in their place while it plays."""
        values = np.array(own, np.float64)
        for where, part in self._parts.pieces(t) if signal in self._channels else ():
            if part and where.stop > where.start:
                times = t[where] - part.shift
                cut = (
                    part.first if part.first > self.start else None,
                    part.last if part.last < self.end else None,
                )
                values[where] = self._channels[signal](times if cut == (None, None) else np.clip(times, *cut))
        return values

    def corners(self) -> list[float]:
        own = [time for channel in self._channels.values() for time in channel.corners]
        parts = filter(None, self._parts.states)
        played = [time + part.shift for part in parts for time in own if part.first <= time <= part.last]
        return played + self._parts.times[1:]

    def moments(self) -> Floats:
        """A sample of the times at which it has played."""
        parts = filter(None, self._parts.states)
        grids = [np.arange(part.first, part.last, 2.37e-4) + part.shift for part in parts]
        return np.sort(np.concatenate([np.zeros(0), *grids]))


class _Channel:
    def __init__(self, wave: Waveform) -> None:
        self.times, self._held = wave.time_at(np.arange(len(wave))), wave.held
        self._values = wave.values() * (_MARKER if wave.unit == "logic" else 1.0)
        low, high = np.quantile(self._values, (0.001, 0.999))
        self._high = self._values > ((low + high) / 2 if high - low > 0.5 else 1.5)
        changes = np.flatnonzero(self._high[1:] != self._high[:-1])
        lone = np.diff(self.times[changes], prepend=-np.inf) > 0.005
        self.corners: list[float] = (self.times[changes[lone]][:_MOST_CORNERS] - wave.interval).tolist()
        self._rises = self.times[changes[self._high[changes + 1]] + 1]

    def switchings(self) -> tuple[bool, list[tuple[float, bool]]]:
        """Whether it starts on, and when it goes on or off for longer than 20 ms."""
        changes = np.flatnonzero(self._high[1:] != self._high[:-1]) + 1
        state = starts_on = bool(self._high[0])
        edges = []
        for n in changes[np.diff(self.times[changes], append=np.inf) > 0.02].tolist():
            if self._high[n] != state:
                state = not state
                edges.append((float(self.times[n]), state))
        return starts_on, edges

    def __call__(self, t: Floats) -> Floats:
        values = self._inside(t)
        for end, beyond in ((self.times[0], t < self.times[0]), (self.times[-1], t > self.times[-1])):
            rises = self._rises[np.abs(self._rises - end) < _LOOP]
            if len(rises) >= 3 and np.abs(rises - end).min() < 1.5 * np.diff(rises).max():
                values[beyond] = self._inside(rises[0] + (t[beyond] - rises[0]) % (rises[-1] - rises[0]))
            else:
                values[beyond] = np.median(self._values[np.abs(self.times - end) < 1e-3])
        return values

    def _inside(self, t: Floats) -> Floats:
        if self._held:
            return np.asarray(self._values[np.maximum(np.searchsorted(self.times, t, "right") - 1, 0)])
        return np.asarray(np.interp(t, self.times, self._values))
