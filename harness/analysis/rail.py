"""The edges of a supply rail, at fractions of its settled voltage, and what is wrong with their shape."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.crossing import Edge, crossing, moving_mean
from harness.analysis.levels import Levels
from harness.analysis.transitions import find_transitions, median_of_five
from instruments.waveform import Waveform

_OFF = 0.1  # a rail is off below this share of its settled voltage
_DIP = 0.05  # a fall-back of this share, beyond the noise, is a dip
_SETTLING = 0.02  # seconds after reaching the top in which a sag still belongs to the way up


@dataclass(frozen=True)
class _Gap:
    """A stretch in which the rail is away from its settled voltage."""

    first: int
    stop: int
    falls: bool  # the record holds the way down
    rises: bool  # and the way up
    lowest: int
    floor: float  # as a share of the rail
    dip: str | None


class Rail:
    def __init__(self, wave: Waveform, levels: Levels) -> None:
        self._wave, self._levels = wave, levels
        base, top = levels.low, levels.high
        if wave.zeroed:
            self._zero, self._zero_error = 0.0, wave.accuracy.offset
        elif abs(base.value) <= 0.05 * top.value:
            # Either the scope's offset or a residual voltage: the uncertainty has to allow for both.
            self._zero, self._zero_error = base.value, abs(base.value) + base.error
        else:
            self._zero, self._zero_error = 0.0, wave.accuracy.of_level(0.0)
        self._swing = top.value - self._zero
        self._gaps = self._find_gaps() if levels.swing > 0 and self._swing >= 0.5 else []

    def edges(self, rising: bool, fraction: float) -> list[Edge]:
        found = (
            self._edge(gap, rising, fraction) for gap in self._gaps if (gap.rises if rising else gap.falls)
        )
        return [edge for edge in found if edge]

    def _level(self, fraction: float) -> float:
        return self._zero + fraction * self._swing

    def _edge(self, gap: _Gap, rising: bool, fraction: float) -> Edge | None:
        wave, level = self._wave, self._level(fraction)
        if gap.floor >= fraction:
            if not (gap.falls and gap.rises):
                return None
            fault = f"{wave.name} falls only to {gap.floor:.0%} and never gets below {fraction:.0%}"
            return Edge(float(wave.time_at(gap.lowest)), level, fault=fault, reached=False)
        first, stop = (gap.lowest, gap.stop) if rising else (gap.first, gap.lowest + 1)
        error = (1 - fraction) * self._zero_error + fraction * self._levels.high.error
        edge = crossing(wave, self._levels, first, stop, rising, level, error, self._swing)
        return replace(edge, fault=gap.dip) if edge and rising else edge

    def _find_gaps(self) -> list[_Gap]:
        wave = self._wave
        steady = replace(wave, samples=median_of_five(wave.samples))
        found = find_transitions(steady, self._level(0.7), self._level(0.9))
        if not len(found):
            return []
        # Each gap reaches halfway into the tops beside it, so that the 90 % points lie well inside.
        middles = (found.after[:-1] + found.before[1:]) // 2
        cuts = [0, *middles[found.rising[:-1]].tolist(), len(wave)]
        gaps: list[_Gap] = []
        for n in range(len(cuts) - 1):
            falls, rises = n > 0 or not found.rising[0], n < len(cuts) - 2 or bool(found.rising[-1])
            gap = self._gap(steady, cuts[n], cuts[n + 1], falls, rises)
            if gaps and gap.rises and gap.floor >= _OFF and self._soon_after_rising(found.after, gap):
                dip = f"{wave.name} dips on the way up, from the top to {gap.floor:.0%}"
                gaps[-1] = replace(gaps[-1], dip=gaps[-1].dip or dip)
            else:
                gaps.append(gap)
        return gaps

    def _soon_after_rising(self, entered: np.ndarray, gap: _Gap) -> bool:
        n = int(np.searchsorted(entered, gap.first, "right"))
        return float(np.diff(self._wave.time_at(entered[n - 1 : n + 1]))[0]) < _SETTLING

    def _gap(self, steady: Waveform, first: int, stop: int, falls: bool, rises: bool) -> _Gap:
        share = (steady.values(first, stop) - self._zero) / self._swing
        width = max(int(np.count_nonzero(share < 0.7)) // 50, 1)
        smooth = moving_mean(share, width)
        floor = float(smooth.min())
        # The first point near the floor: all that follows it, false starts too, is the way up.
        noise = self._levels.noise / self._swing
        lowest = int(np.argmax(smooth <= floor + 0.005 + 3 * noise / np.sqrt(width))) + width // 2
        dip = self._dip(share[lowest:], noise) if rises else None
        return _Gap(first, stop, falls, rises, first + lowest, floor, dip)

    def _dip(self, share: np.ndarray, noise: float) -> str | None:
        width = max(int(np.count_nonzero((share > 0.2) & (share < 0.8))) // 50, 3)
        smooth = moving_mean(share, width)
        reached = np.minimum(np.maximum.accumulate(smooth), 0.9)  # ringing round the top is no dip
        drop = np.where(reached > _OFF, reached - smooth, 0.0)
        worst = int(np.argmax(drop))
        if drop[worst] <= _DIP + 8 * noise / np.sqrt(max(width, 4)):
            return None
        return f"{self._wave.name} dips on the way up, from {reached[worst]:.0%} to {smooth[worst]:.0%}"
