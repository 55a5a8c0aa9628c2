"""A generator with nothing connected, a meter with open terminals, a colorimeter, and a source with no panel."""

import math
from collections.abc import Sequence
from typing import Any

from harness.selftest.contract import Finding, expect, refused
from instruments.actions import ACTIONS

_WAVES = (
    (200, 0.05, 0, 3.3),
    (20e3, 0.9, 0.1, 0.8),
    (1e3, 0.5, 2.5, 3.3),
    (200, 0, 0, 3.3),
    (200, 1, 0, 3.3),
)
_IMPOSSIBLE = (
    (1e12, 0.5, 0, 1),
    (1e3, 1.5, 0, 1),
    (1e3, 0.5, 2, 1),
    (1e3, 0.5, 0, 99),
    (1e3, math.nan, 0, 1),
)


def switches_alone(generator: Any, channels: Sequence[int]) -> None:
    """Each channel switches alone, and stays on through changes"""
    for n in channels:
        generator.level(n, 0.0)
        expect(not generator.is_on(n), f"setting channel {n} switched it on")
        generator.switch(n, True)
        for wave in _WAVES:
            generator.pulse(n, *wave)
        expect([each for each in channels if generator.is_on(each)] == [n], f"channel {n} is not on alone")
        generator.close()
        generator.switch(n, False)
        expect(not generator.is_on(n), f"channel {n} stays on")


def refuses_what_it_cannot_make(generator: Any, channels: Sequence[int]) -> None:
    """A wave that it cannot make is refused"""
    for n in channels[:1]:
        for wave in _IMPOSSIBLE:
            with refused(f"the pulses {wave}"):
                generator.pulse(n, *wave)
        for volts in (99, math.nan):
            with refused(f"a level of {volts:g} V"):
                generator.level(n, volts)


def reads_no_current(meter: Any, _: Sequence[int]) -> None:
    """No current reads as zero, and a range that it lacks is refused"""
    found = meter.measure_current(0.03)
    expect(
        abs(found.value) <= found.uncertainty < 1e-3, f"it reads {found.value:g} ± {found.uncertainty:.2g} A"
    )
    for largest in (1e6, math.nan):
        with refused(f"a range of {largest:g} A"):
            meter.measure_current(largest)


def repeats_itself(probe: Any, _: Sequence[int]) -> Finding:
    """After zeroing, two readings agree"""
    probe.zero()
    first, second = probe.measure(), probe.measure()
    one, other = first.luminance.value, second.luminance.value
    expect(
        abs(one - other) <= first.repeatability + second.repeatability,
        f"it reads {one:g} and {other:g} cd/m2",
    )
    return Finding(f"{one:.4g} cd/m2" + f"; {first.warning}" * bool(first.warning))


def switches_off(source: Any, _: Sequence[int]) -> Finding | None:
    """`off` works twice, and on a new connection"""
    source.do("off")
    source.close()
    source.do("off")
    replies = getattr(source, "replies", {})
    return (
        Finding("; ".join(f"{line!r} answers {reply!r}" for line, reply in replies.items()))
        if replies
        else None
    )


def refuses_what_it_cannot_do(source: Any, _: Sequence[int]) -> None:
    """An action or a value that it lacks is refused"""
    with refused("an unknown action"):
        source.do("no_such_action")
    for name, action in ACTIONS.items():
        if not source.can(name):
            with refused(name):
                source.do(name, **{argument.name: 1 for argument in action.arguments})
    for values in ({}, {"level": 1.5}, {"level": math.nan}, {"level": "1"}):
        with refused(f"brightness with {values}"):
            source.do("brightness", **values)
    with refused("an unknown pattern"):
        source.do("pattern", name="no such pattern")


CONTRACTS = {
    "generator": (switches_alone, refuses_what_it_cannot_make),
    "dmm": (reads_no_current,),
    "colorimeter": (repeats_itself,),
    "source": (switches_off, refuses_what_it_cannot_do),
}
