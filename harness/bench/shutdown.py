"""Switching everything off in the datasheets' order, from any state, whatever fails on the way."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from harness.bench.file import Bench
from instruments.clock import Clock

PIN_GAP = 0.02  # between enable, PWM and VLED: the datasheets ask for 10 ms
RAIL_GAP = 0.25  # between the backlight and VDD: they ask for 200 ms
_PINS, _RAILS = ("enable", "pwm"), ("vled", "vtsp", "vdd")


def power_down(
    bench: Bench, drivers: Mapping[str, Any], clock: Clock, ask_operator: bool = False
) -> list[str]:
    """Returns the outputs that could not be read back as off. An instrument not in `drivers` is not touched."""
    layout = bench.layout
    terminals: dict[str, tuple[str, int]] = {
        pin: (d.generator, d.channel) for pin, d in layout.drives.items()
    }
    terminals |= {rail: (feed.supply, feed.channel) for rail, feed in layout.rails.items()}
    silent: set[str] = set()

    def attempt(name: str, work: Callable[[Any], object], tries: int) -> bool:
        for _ in range(tries if name in drivers and name not in silent else 0):
            try:
                work(drivers[name])
                return True
            except Exception:
                with suppress(Exception):
                    drivers[name].close()  # the next try connects afresh
        silent.add(name)
        return False

    def off(output: str, tries: int) -> bool:
        def switch(driver: Any) -> None:
            driver.switch(channel, False)
            if driver.is_on(channel):
                raise OSError("still on")

        name, channel = terminals[output]
        return attempt(name, switch, tries)

    def sequence(outputs: tuple[str, ...], tries: int) -> list[str]:
        left = []
        for output in (output for output in outputs if output in terminals):
            left += [] if off(output, tries) else [output]
            clock.sleep(RAIL_GAP if output == "vled" else PIN_GAP)
        return left

    # The first pass gives each instrument one chance, so that a dead one holds up the rest by one timeout.
    left = sequence(_PINS, 1)
    if bench.source and (ask_operator or not bench.operator_is_source):
        if layout.drives:
            attempt(bench.source, lambda source: source.do("handover", state=0), 1)
            silent.discard(bench.source)
        attempt(bench.source, lambda source: source.do("off"), 1)
    left += sequence(_RAILS, 1)
    if left:
        silent.clear()
        left = sequence(_PINS + _RAILS, 4)
    return [f"{output} ({terminals[output][0]} channel {terminals[output][1]})" for output in left]


def warning(unconfirmed: list[str]) -> str:
    return f"!!! NOT CONFIRMED OFF: {', '.join(unconfirmed)}. SWITCH IT OFF BY HAND BEFORE TOUCHING THE PANEL !!!"
