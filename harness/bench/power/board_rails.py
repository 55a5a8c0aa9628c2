"""The rails that a board makes for itself: what may be said of them, since the guard has no hold on them."""

from collections.abc import Callable, Mapping
from typing import Literal

from harness.bench.config.bench import Bench
from harness.bench.power.shutdown import warning
from harness.records.run import Unheld
from harness.reports.wording import at_the_end
from instruments.clock import Clock

Seen = Literal["off", "on", "unknown"]
_RUNNING_DOWN = 3.0  # seconds that a rail is given to fall


def no_hold(bench: Bench) -> str | None:
    if not bench.regulated:
        return None
    told = "what the operator is asked to do" if bench.operator_is_source else "the board's commands"
    holds = [told] * bool(bench.source) + ["the board's DC input"] * bool(bench.layout.rails.input)
    rails = " and ".join(bench.regulated)
    return f"The guard has no hold on {rails}, which the board makes. It holds only {' and '.join(holds)}."


def as_seen(bench: Bench, seen: Mapping[str, Seen]) -> list[Unheld]:
    return [
        Unheld(rail=rail, always_on=feed.always_on, at_end=seen.get(rail, "unknown"))
        for rail, feed in bench.regulated.items()
    ]


def watch_them_fall(bench: Bench, look: Callable[[str], Seen], clock: Clock, stopped: bool) -> list[Unheld]:
    """After a power-down. Unless the board was `stopped`, a rail that is off now may yet come on."""
    end, seen = clock.now() + _RUNNING_DOWN, {}
    for rail, feed in bench.regulated.items():
        seen[rail] = look(rail)
        while seen[rail] == "on" and (bench.layout.rails.input or not feed.always_on) and clock.now() < end:
            clock.sleep(0.5)
            seen[rail] = look(rail)
    return as_seen(bench, {rail: its for rail, its in seen.items() if stopped or its == "on"})


def still_on(bench: Bench, rails: list[Unheld], told_off: bool) -> list[str]:
    """The rails that should be off, and that there is reason to think are not."""
    found = []
    for each in (each for each in rails if not each.always_on):
        if each.at_end == "on":
            found.append(f"{each.rail} (the board's own; a probe shows it still on)")
        elif each.at_end == "unknown" and not (told_off or bench.layout.rails.input):
            found.append(f"{each.rail} (the board's own; the source did not confirm `off`)")
    return found


def outputs_off(bench: Bench, rails: list[Unheld], unconfirmed: list[str]) -> bool | None:
    """For the record. None: the bench's own outputs are off, and that does not speak for the board's rails."""
    if unconfirmed:
        return False
    speaking = ("off", "unknown") if bench.layout.rails.input else ("off",)
    return all(each.at_end in speaking for each in rails) or None


def parting(bench: Bench, rails: list[Unheld], unconfirmed: list[str]) -> list[str]:
    """The last lines of a command that has powered down."""
    lines = ["Every output of the bench is off."] if bench.terminals and not unconfirmed else []
    if said := no_hold(bench):
        lines += [said, at_the_end(rails)]
    return lines + [warning(unconfirmed)] * bool(unconfirmed)
