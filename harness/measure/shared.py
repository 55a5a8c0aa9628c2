"""Steady readings that several checks need. Each is taken once for each state of the panel."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from harness.bench.power.guard import Guard

T = TypeVar("T")


class Shared:
    def __init__(self, guard: Guard) -> None:
        self._guard, self._on = guard, False
        self._kept: dict[Hashable, Any] = {}

    def begin(self, built_in: bool) -> None:
        """A lab's own test case may change the unit behind the guard's back, so it shares nothing."""
        self._on = built_in
        if not built_in:
            self._kept.clear()

    @property
    def on(self) -> bool:
        return self._on

    def get(self, what: Hashable, take: Callable[[], T]) -> T:
        if not self._on:
            return take()
        if (what, self._guard.scene) not in self._kept:
            # Under the state in which it was taken, since a probe may have had to move.
            self.put(what, take())
        found: T = self._kept[what, self._guard.scene]
        return found

    def put(self, what: Hashable, found: object) -> None:
        self._kept[what, self._guard.scene] = found
