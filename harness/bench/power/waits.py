"""What the guard waits for before it goes on: the off time, least delays, the kernel, and a board's boot."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import product

from harness.analysis.events import RAILS, Event
from harness.specs.order import least, longest_chain
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.errors import BenchError, LinkError
from instruments.roles import Source

_DISCHARGE = 0.15  # added to the off time, for VDD to fall after the source has answered
_ASK_AGAIN = 2.0  # seconds between questions to a board that is booting


class OffTime:
    def __init__(self, seconds: float, clock: Clock) -> None:
        self._seconds, self._clock = seconds + _DISCHARGE, clock
        self._since = self._released = clock.now()

    def start(self) -> None:
        """VDD has just been switched off."""
        self._since = self._clock.now()

    def kernel_holds_vdd(self, seconds: float) -> None:
        """Linux forces VDD on for an AUX access, and may not let go for this long."""
        self._released = self._clock.now() + seconds

    def wait_released(self) -> None:
        """Until then, VDD's edges would be the kernel's and not those of the source's sequence."""
        self._clock.sleep(self._released - self._clock.now())

    def wait(self) -> None:
        self._clock.sleep(max(self._since, self._released) + self._seconds - self._clock.now())


class Pace:
    """One power-up or power-down that the bench makes itself. Each edge keeps the panel file's least distances."""

    def __init__(self, panel: Panel, clock: Clock) -> None:
        self._limits, self._clock = panel.limits.values(), clock
        self._made: dict[Event, float] = {}

    @contextmanager
    def step(self, edge: str) -> Iterator[None]:
        """`edge` is like "vled rise". An interval may end, or start, at either threshold of a rail."""
        rail = edge.split()[0] in RAILS
        events = [Event.parse(edge + share) for share in ((" 10%", " 90%") if rail else ("",))]
        for (made, time), event in product(self._made.items(), events):
            due = time + least(longest_chain(made, event, self._limits) or [])
            if due > self._clock.now():
                self._clock.sleep(due - self._clock.now())
        yield
        self._made |= dict.fromkeys(events, self._clock.now())


def wait_for_boot(source: Source, seconds: float, wait: Callable[[float], None], clock: Clock) -> None:
    end = clock.now() + seconds
    while True:
        wait(_ASK_AGAIN)
        try:
            source.identify()
            return
        except LinkError as error:
            if clock.now() > end:
                waited = f"{seconds:g} s of its DC input (rails.input.boot_time)"
                raise BenchError(f"the board did not answer within {waited}: {error}") from None
            with suppress(Exception):
                source.close()  # or it would be given up after three tries
