"""A transcript in an instrument's place, so that a driver can be tried against what a real one said."""

from collections.abc import Sequence

from harness.selftest.suite import Result, try_driver
from harness.selftest.transcript import Exchange, Tried
from instruments.buslog import BusLog
from instruments.driver import BUILT_IN, Connection, find_driver
from instruments.links.visa import ScpiDriver
from instruments.sim.server import VirtualClock

_ON_A_SERIAL_PORT = ("korad_ka3005p", "konica_ca410", "i2cdriver", "console")
_LONGEST_EXCHANGE = 0.6  # seconds
_LOOK_AHEAD = 200  # exchanges that a changed driver may leave out at a time


class Playback:
    """Stands in for a pyvisa resource or a serial port. A driver may poll more or less often than it did before."""

    def __init__(self, exchanges: Sequence[Exchange], clock: VirtualClock) -> None:
        # A connection that was turned away left nothing but its unanswered first question.
        self._exchanges = [each for each in exchanges if each.reply or each.sent != b"*IDN?\n"] or exchanges
        self._clock = clock
        self._last = (0.0, clock.now())  # the last exchange's time, then and now
        self._next, self._reply = 0, bytearray()
        self.unknown: list[bytes] = []  # what the driver sent, and the instrument had never been sent

    def write(self, data: bytes) -> None:
        n, exchanges = self._next, self._exchanges
        ahead, behind = range(n + 1, min(n + _LOOK_AHEAD, len(exchanges))), range(n - 1, -1, -1)
        order = (*range(n, min(n + 1, len(exchanges))), *behind[:1], *ahead, *behind)
        if (found := next((each for each in order if exchanges[each].sent == data), None)) is None:
            self.unknown.append(data)
            return
        self._next = max(n, found + 1)
        self._reply += exchanges[found].reply
        # The time that the instrument took passes again, but not that which went on other instruments.
        took = min(exchanges[found].seconds - self._last[0], _LONGEST_EXCHANGE)
        self._clock.advance(self._last[1] + took - self._clock.now())
        self._last = (exchanges[found].seconds, self._clock.now())

    write_raw = write

    @property
    def in_waiting(self) -> int:
        return len(self._reply)

    def read(self, count: int) -> bytes:
        data = bytes(self._reply[:count])
        del self._reply[:count]
        return data

    def read_bytes(self, count: int, **_: object) -> bytes:
        if not self._reply:
            raise TimeoutError("the transcript has no answer to this")
        return self.read(count)

    def close(self) -> None:
        self._reply.clear()


def can_replay(tried: Tried) -> bool:
    """Only built-in drivers, since a transcript may come from anyone and must not choose the code that runs."""
    built_in = tried.driver in BUILT_IN
    return built_in and (
        tried.driver in _ON_A_SERIAL_PORT or issubclass(find_driver(tried.driver), ScpiDriver)
    )


def replay(name: str, tried: Tried) -> list[Result]:
    """Raises ValueError for an option that the driver does not take. It connects to nothing."""
    clock, kind = VirtualClock(), find_driver(tried.driver)
    playback = Playback(tried.recorded(), clock)
    connection = Connection(
        name, kind.EXAMPLE_RESOURCE, clock, BusLog(clock), 1.0, tried.options, port=lambda: playback
    )
    results = list(try_driver(kind(connection), tried.channels * (kind.role in ("psu", "generator"))))
    if playback.unknown:
        sent = ", ".join(
            repr(each.decode("latin-1").strip()) for each in list(dict.fromkeys(playback.unknown))[:5]
        )
        results.append(
            Result("The driver sends only what the instrument was sent", False, f"it also sent {sent}")
        )
    return results
