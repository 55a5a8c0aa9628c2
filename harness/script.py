"""What `panelhil.open` gives a script or a notebook: the fixtures by their names."""

import atexit
import sys
from collections.abc import Sequence
from typing import Self

from harness.bench.power.shutdown import warning
from harness.bench.standalone import StandaloneSession
from harness.checks.plan import Planned
from harness.checks.verdict import judge_unplanned, stamped
from harness.errors import Stopped
from harness.measure.fixtures import Fixtures
from harness.measure.toolset import Toolset
from harness.reading import Reading
from harness.records.run import Check
from harness.specs.limit import Limit
from instruments.errors import BenchError


class OpenBench(Fixtures):
    """A fixture that lights the panel for a test case lights it here when it is first used."""

    def __init__(self, standalone: StandaloneSession, wait: float) -> None:
        tools = Toolset(standalone.session)
        super().__init__(standalone.session, tools)
        self._standalone, self._open = standalone, True
        self.checks: list[Check] = []  # all that `verify` has judged
        atexit.register(self.close)
        try:
            standalone.begin()
            tools.connect(wait, print)
            tools.start(None)
            if self._session.guard.stopped:
                raise Stopped(self._session.guard.stopped)
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not self._open:
            return
        self._open = False
        atexit.unregister(self.close)
        try:
            if error is None:
                self._session.tidy()
        finally:
            self._standalone.end()
        if self._standalone.run.no_hold or self._session.guard.unconfirmed:
            print(*self._standalone.parting(), sep="\n", file=sys.stderr)
        if error is None and (unconfirmed := self._session.guard.unconfirmed):
            raise BenchError(warning(unconfirmed))

    def close(self) -> None:
        """Power down, and give the bench up. Raises BenchError if anything may still be on."""
        self.__exit__(None, None, None)

    @property
    def simulated(self) -> bool:
        return self._standalone.run.simulated or self._standalone.bench.layout.simulated

    @property
    def outputs_off(self) -> bool | None:
        """Once it is closed: as in a run's record."""
        return self._standalone.run.outputs_off

    def verify(self, limit: Limit, reading: Reading | Sequence[Reading]) -> Check:
        """Judge a reading, or the worst of several. Raises AssertionError unless it passes or is only recorded."""
        readings = stamped(reading, self._session.guard.conditions)
        check, _ = judge_unplanned(self.panel, limit, readings, self._new_check)
        self.checks.append(check)
        if check.verdict not in ("pass", "recorded"):
            raise AssertionError(f"{check.verdict}: {check.bench_note}")
        return check

    def _new_check(self, planned: Planned) -> Check:
        by_the_bench = planned.limit.owner == "source" and self._session.bench.is_the_source
        return planned.new_check().model_copy(update={"test_condition": by_the_bench})

    def unpowered(self) -> None:
        """The supplies on, and the source holding the panel off."""
        self._tools.display.off()
