"""A scope whose probes are on nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.selftest.contract import Finding, expect, refused
from instruments.roles import Acquisition, Input, Trigger
from instruments.waveform import Waveform

_LOGIC = Input(1, -0.5, 4.0)
_NEVER = Trigger(1, 3.0, True)


def _take(
    scope: Any, *inputs: Input, before: float = 0.0, after: float = 0.01, points: int = 3000
) -> list[Waveform]:
    scope.arm(Acquisition(inputs, before, after, points))
    expect(scope.wait(0), "a forced capture never came")
    return [scope.fetch(each.channel) for each in inputs]


def covers_the_window(scope: Any, _: Sequence[int]) -> None:
    """A record covers the time that was asked for, with enough points"""
    for before, after, points in (
        (0, 2e-6, 1000),
        (1e-3, 1e-3, 30_000),
        (0.09, 0.01, 300_000),
        (0, 0.6, 3000),
    ):
        for wave in _take(scope, _LOGIC, Input(2, -1, 1), before=before, after=after, points=points):
            asked = f"{points} points from {-before:g} to {after:g} s"
            got = f"{len(wave)} from {wave.start:g} to {wave.end:g} s"
            dense = points <= len(wave) <= 11 * points and wave.interval <= 1.25 * (before + after) / points
            expect(wave.start <= -before and wave.end >= after and dense, f"asked for {asked}, and got {got}")


def shows_the_window(scope: Any, _: Sequence[int]) -> None:
    """The volts that were asked for are on the screen"""
    for wanted in (
        Input(1, 20.85, 21.15),
        Input(2, -2500, 2500, 1000),
        Input(1, -0.018, 0.018, 1, False),
        Input(1, -1, 6, 21),
    ):
        screen = _take(scope, wanted)[0].screen
        expect(
            screen and screen[0] <= wanted.low and wanted.high <= screen[1],
            f"{wanted} gives the screen {screen}",
        )


def reads_zero(scope: Any, _: Sequence[int]) -> None:
    """An open input reads zero, and as clipped where zero is off the screen"""
    for wanted in (Input(1, -1, 6), Input(1, -6, 1)):
        (wave,) = _take(scope, wanted)
        volts = float(wave.values().mean())
        expect(abs(volts) <= wave.accuracy.of_level(0), f"it reads {volts:.3g} V; is a probe on something?")
    for wanted in (Input(1, 10, 11), Input(1, -11, -10)):
        (wave,) = _take(scope, wanted)
        low, high = wave.screen or (-np.inf, np.inf)
        expect(
            np.all((wave.values() < low) | (wave.values() > high)),
            "a signal off the screen looks like one on it",
        )


def gives_no_old_record(scope: Any, _: Sequence[int]) -> None:
    """With no trigger there is no record, not even the last one"""
    _take(scope, _LOGIC)
    with refused("a channel that was not recorded"):
        scope.fetch(2)
    scope.arm(Acquisition((_LOGIC,), 0.001, 0.001, 3000, _NEVER))
    with refused("a capture before the trigger"):
        scope.fetch(1)
    expect(not scope.wait(0.1), "it triggered on nothing")
    with refused("the old capture"):
        scope.fetch(1)


def keeps_its_record(scope: Any, _: Sequence[int]) -> None:
    """A record can be read again on a new connection"""
    (first,) = _take(scope, _LOGIC)
    scope.close()
    expect(np.array_equal(first.values(), scope.fetch(1).values()), "it reads differently")


def is_not_ready_early(scope: Any, _: Sequence[int]) -> Finding | None:
    """Whether it says that it is ready before its memory is full"""
    scope.arm(Acquisition((_LOGIC,), 2.0, 0.2, 3000, _NEVER))
    expect(not scope.wait(0), "it triggered on nothing")
    if not hasattr(scope, "readiness"):
        return None
    said, needed = scope.readiness
    early = ": that is early, and the driver waits out the rest" * (said < 0.8 * needed)
    return Finding(f"it says so after {said:.1f} s, and filling takes {needed:.1f} s{early}")


CONTRACTS = (
    covers_the_window,
    shows_the_window,
    reads_zero,
    gives_no_old_record,
    keeps_its_record,
    is_not_ready_early,
)
