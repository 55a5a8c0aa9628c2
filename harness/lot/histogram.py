"""A check's values in bins, on an axis that also holds its limits."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from harness.lot.statistics import Spread


@dataclass(frozen=True)
class Histogram:
    start: float
    end: float
    bins: list[Counter[str]]  # how many units, by the verdict of their value

    @cached_property
    def peak(self) -> int:
        return max(range(len(self.bins)), key=lambda place: self.bins[place].total())

    @property
    def tallest(self) -> int:
        return self.bins[self.peak].total()

    def place(self, value: float) -> float:
        """From 0 to 1 along the axis."""
        return (value - self.start) / (self.end - self.start)


def histogram(spread: Spread, bins: int) -> Histogram:
    limits = [at for at in (spread.check.min, spread.check.max) if at is not None]
    low, high = min(spread.values + limits), max(spread.values + limits)
    border = (high - low) / 12 if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1.0
    found = Histogram(low - border, high + border, [Counter() for _ in range(bins)])
    places = (int(found.place(value) * bins) for value in spread.values)
    for (place, verdict), units in Counter(zip(places, spread.verdicts, strict=True)).items():
        found.bins[place][verdict] = units
    return found
