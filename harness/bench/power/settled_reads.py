"""Readings from a supply or a meter, which may go on giving an old one however often it is asked."""

from collections.abc import Callable, Sequence

from harness.reading import Reading
from instruments.clock import Clock
from instruments.driver import Driver
from instruments.roles import Measured
from instruments.units import show

_MOST_ROUNDS = 5
_WANDER = 0.02  # by which two readings of a steady load may differ, beyond the instrument's own uncertainty


def refresh_of(instrument: object) -> float:
    """A lab's driver may have something else of that name."""
    seconds = getattr(instrument, "refresh", None)
    return seconds if isinstance(seconds, int | float) else Driver.refresh


def settled_at(changed: float, refresh: float) -> float:
    """The reading on show may be one refresh old, and may have taken another to make."""
    return changed + 2 * refresh


def settled_readings(
    reads: Sequence[tuple[Callable[[], Measured], str]], changed: float, refresh: float, clock: Clock
) -> list[Reading]:
    """For each way to read and its unit: the mean of two readings that were made after `changed`, and agree."""
    rounds: list[list[Measured]] = []
    due = settled_at(changed, refresh)
    while len(rounds) < 2 or (len(rounds) < _MOST_ROUNDS and not all(map(_agree, *rounds[-2:]))):
        clock.sleep(due - clock.now())
        due = clock.now() + refresh
        rounds.append([read() for read, _ in reads])
    return [_mean(each, unit) for each, (_, unit) in zip(zip(*rounds, strict=True), reads, strict=True)]


def _agree(one: Measured, other: Measured) -> bool:
    return abs(one.value - other.value) <= one.uncertainty + _WANDER * abs(one.value)


def _mean(found: Sequence[Measured], unit: str) -> Reading:
    one, other = found[-2:]
    uncertainty = max(one.uncertainty, other.uncertainty) + abs(one.value - other.value) / 2
    listed = ", ".join(show(float(f"{each.value:.4g}"), unit) for each in found)
    doubt = None if _agree(one, other) else f"the readings do not settle: {listed}"
    return Reading((one.value + other.value) / 2, uncertainty, unit, doubt=doubt)
