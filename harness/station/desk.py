"""What the operator can do at the station. All that the page shows is kept here, and none of it in the browser."""

import threading
from collections.abc import Callable

from harness.errors import InputError
from harness.reports.wording import verdict_of
from harness.station.attempt import Attempt
from harness.station.job import Job
from harness.station.lot import LotSoFar

_LONGEST_SERIAL = 200


class NotNow(Exception):
    """The request was meant for a state that the station has left."""


class Desk:
    def __init__(self, job: Job, tell: Callable[[str], None]) -> None:
        """`tell` is given a line for the terminal after each run."""
        self.job, self._tell = job, tell
        self.latest: tuple[int, Attempt | None] = 0, None  # with its number since the station began
        self.simulated = job.simulated
        self._lot = LotSoFar(job)
        self.tally = self._lot.tally(self.simulated)
        self._one_at_a_time, self._closed = threading.Lock(), False

    def start(self, serial: str) -> None:
        serial = serial.strip()
        if not serial:
            raise InputError("Scan or type a serial first.")
        if len(serial) > _LONGEST_SERIAL:
            raise InputError(f"That serial has {len(serial)} characters, and {_LONGEST_SERIAL} is the most.")
        if not serial.isprintable():
            raise InputError(f"That serial holds a character that cannot be printed: {serial!a}")
        with self._one_at_a_time:
            if self._closed:
                raise NotNow("The station is closing.")
            if running := self._running():
                raise NotNow(f"{running.serial} is still being tested.")
            try:
                self.latest = self.latest[0] + 1, Attempt(self.job, serial, self._ending)
            except (OSError, UnicodeError) as error:
                raise InputError(f"The run could not be started: {error}") from None

    def confirm(self, prompt: str) -> None:
        """`prompt` names the one that the operator saw, so that a late answer cannot confirm the next."""
        with self._one_at_a_time:
            running = self._running()
            asked = running.prompt if running else None
            if not (running and asked and prompt == prompt_name(self.latest[0], asked["number"])):
                raise NotNow("That prompt is no longer waiting.")
            running.confirm(asked["number"])

    def stop(self) -> None:
        with self._one_at_a_time:
            if running := self._running():
                running.stop()

    def close(self) -> bool:
        """Stop any run, and wait for it. Returns whether the last run, if there was one, left the power off."""
        with self._one_at_a_time:
            self._closed = True
        if last := self.latest[1]:
            last.hang_up()
            last.ended.wait()
        return not last or last.power.off

    def _running(self) -> Attempt | None:
        last = self.latest[1]
        return last if last and not last.ended.is_set() else None

    def _ending(self, attempt: Attempt) -> None:
        record = attempt.record
        self.simulated |= bool(record and record.simulated)
        self.tally = self._lot.tally(self.simulated)
        outcome = verdict_of(record).upper() if record else attempt.complaint
        marks = " (SIMULATED)" * self.simulated + " (PARTIAL)" * bool(record and record.partial)
        self._tell(f"{attempt.serial}: {outcome}{marks}  {attempt.power}")


def prompt_name(run: int, prompt: int) -> str:
    return f"{run}.{prompt}"
