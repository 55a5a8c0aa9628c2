"""What the guard waits for before it goes on: the off time, the kernel, and a board that is booting."""

from collections.abc import Callable
from contextlib import suppress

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
