"""What `panelhil.open` gives a script or a notebook: the fixtures by their names."""

import atexit
import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Self, TypeVar

from harness.bench.power.shutdown import warning
from harness.bench.standalone import StandaloneSession
from harness.checks.plan import Planned
from harness.checks.verdict import judge_unplanned, stamped
from harness.errors import Stopped
from harness.measure.backlight import Backlight, StringMeter
from harness.measure.buses import Buses
from harness.measure.display import Display, PinDrive
from harness.measure.lamp import Lamp
from harness.measure.link import Link
from harness.measure.optics import Optics
from harness.measure.supplies import Supplies
from harness.measure.toolset import Toolset
from harness.reading import Reading
from harness.records.run import Check
from harness.specs.limit import Limit
from instruments.errors import BenchError

T = TypeVar("T")


class OpenBench:
    """A fixture that lights the panel for a test case lights it here when it is first used."""

    def __init__(self, standalone: StandaloneSession, wait: float) -> None:
        self._standalone, self._session, self._open = standalone, standalone.session, True
        self._tools = tools = Toolset(standalone.session)
        self.panel, self.scope, self.sequence, self.edid = (
            standalone.panel,
            tools.scope,
            tools.sequence,
            tools.edid,
        )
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
        readings = stamped(reading, self._session.guard.volts)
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

    @cached_property
    def display(self) -> Display:
        self._tools.display.on()
        return self._tools.display

    def _lit(self, tool: T) -> T:
        _ = self.display
        return tool

    @property
    def psu(self) -> Supplies:
        return self._lit(self._tools.psu)

    @property
    def i2c(self) -> Buses:
        return self._lit(self._tools.i2c)

    @property
    def generator(self) -> PinDrive:
        return self._lit(self._tools.generator)

    @property
    def dmm(self) -> StringMeter:
        return self._lit(self._tools.dmm)

    @property
    def colorimeter(self) -> Optics:
        return self._lit(self._tools.colorimeter)

    @property
    def backlight(self) -> Backlight:
        return self._lit(self._tools.backlight)

    @property
    def link(self) -> Link:
        return self._lit(self._tools.link)

    @property
    def lamp(self) -> Lamp:
        return self._lit(self._tools.lamp)
