"""Switching everything off in the datasheets' order, from any state, whatever fails on the way."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from harness.bench.config.bench import Bench
from instruments.clock import Clock

PIN_GAP = 0.02  # between enable, PWM and VLED: the datasheets ask for 10 ms
RAIL_GAP = 0.25  # between the backlight and VDD: they ask for 200 ms
_SOURCE_TRIES = 3
_PINS, _RAILS = ("enable", "pwm"), ("vled", "vtsp", "input", "vdd")


@dataclass(frozen=True)
class Outcome:
    unconfirmed: list[str]  # the outputs that could not be read back as off
    source_off: bool  # the source was told to switch off, and said that it had
    complaint: str | None = None  # why not, if it was told


def power_down(bench: Bench, drivers: Mapping[str, Any], clock: Clock, ask_operator: bool = False) -> Outcome:
    """An instrument that is not in `drivers` is not touched."""
    terminals = bench.terminals
    silent: set[str] = set()
    complaints: dict[str, str] = {}

    def attempt(name: str, work: Callable[[Any], object], tries: int) -> bool:
        for _ in range(tries if name in drivers and name not in silent else 0):
            try:
                work(drivers[name])
                return True
            except Exception as error:
                complaints[name] = str(error)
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
            # A supply's output falls slowly, and must be down before the next one goes.
            slow = bench.idle[terminals[output].instrument].settling if output in bench.held else 0.0
            clock.sleep(RAIL_GAP if output == "vled" else max(PIN_GAP, slow))
        return left

    # The first pass gives each instrument one chance, so that a dead one holds up the rest by one timeout.
    left, source_off = sequence(_PINS, 1), False
    if bench.source and (ask_operator or not bench.operator_is_source):
        if bench.layout.drives:
            attempt(bench.source, lambda source: source.do("handover", state=0), 1)
            silent.discard(bench.source)
        # Until it has, the rails stay on: its pins would drive a dead panel.
        source_off = attempt(bench.source, lambda source: source.do("off"), _SOURCE_TRIES)
    left += sequence(_RAILS, 1)
    if left:
        silent.clear()
        left = sequence(_PINS + _RAILS, 4)
    unconfirmed = [f"{name} ({terminals[name][0]} channel {terminals[name][1]})" for name in left]
    return Outcome(unconfirmed, source_off, None if source_off else complaints.get(bench.source or ""))


def source_not_off(bench: Bench) -> str:
    return f"the source ({bench.source}), which may still be driving the panel's pins"


def warning(unconfirmed: list[str]) -> str:
    return f"!!! NOT CONFIRMED OFF: {', '.join(unconfirmed)}. SWITCH IT OFF BY HAND BEFORE TOUCHING THE PANEL !!!"
