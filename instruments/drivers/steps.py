"""Choosing a scope's settings from the steps that it offers."""

import math

from instruments.errors import BenchError


def one_two_five(least: float, smallest: float, largest: float, what: str) -> float:
    """The first of 1, 2, 5, 10, ... times a power of ten that is at least `least`."""
    wanted = max(least, smallest)
    decade = math.floor(math.log10(wanted))
    step = next(s for m in (1, 2, 5, 10) if (s := float(f"{m}e{decade}")) >= wanted * (1 - 1e-9))
    if step > largest * (1 + 1e-9):
        raise BenchError(f"{what} of {wanted:g} a division is beyond this scope and probe")
    return step
