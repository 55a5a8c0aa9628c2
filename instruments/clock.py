"""Time, as drivers and the harness see it. The simulator brings a virtual clock."""

import _thread
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")
_NAP = 0.1  # Windows delivers Ctrl-C only between waits


class Clock(Protocol):
    def now(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


class WallClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        while (left := end - self.now()) > 0:
            time.sleep(min(left, _NAP))


def within(seconds: float, work: Callable[[], T]) -> T:
    """Do blocking I/O with a deadline in real time, or raise TimeoutError.

    The libraries' own timeouts restart with every byte, and an ioctl has none. After a timeout the caller
    closes the port, which ends the abandoned call.
    """
    results: list[T] = []
    errors: list[BaseException] = []
    done = _thread.allocate_lock()
    done.acquire()

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        done.release()

    # A Thread would wait until it has started, thousands of times a run.
    _thread.start_new_thread(attempt, ())
    end = time.monotonic() + seconds
    while not done.acquire(timeout=min(_NAP, max(end - time.monotonic(), 0))):
        if time.monotonic() >= end:
            raise TimeoutError(f"no answer within {seconds:.3g} s")
    if errors:
        raise errors[0]
    return results[0]
