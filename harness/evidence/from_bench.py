"""Filling the store from a bench. The built-in cases share what is in it, and a lab's test shares nothing."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from harness.analysis.capture import Capture
from harness.bench.session import Session
from harness.checks.needs import AtHand
from harness.checks.plan import Planned
from harness.conditions import Conditions
from harness.evidence.store import Attempt, Store

T = TypeVar("T")


class BenchEvidence:
    def __init__(self, session: Session) -> None:
        self._session, self._shared = session, Store()
        self.have = AtHand(session.panel, session.bench, session.attended)
        self.planned: Planned | None = None  # the check that is being measured
        self.on_arrival: Callable[[Store], None] = lambda arrived: None
        self._taken_for: str | None = "a script"
        self._filling: Store | None = None

    def share(self, planned: Planned | None = None) -> None:
        """What follows is asked by a built-in case, or by the run itself."""
        self.planned, self._taken_for, self._filling = planned, None, self._shared

    def keep_apart(self, key: str, planned: Planned | None) -> None:
        """What follows is asked by a lab's test, which may change the unit in ways that the bench cannot see."""
        self.planned, self._taken_for, self._filling = planned, key, None

    @property
    def taken_for(self) -> str | None:
        """The key of the lab's check that is asking, or None while evidence is shared."""
        return self._taken_for

    @contextmanager
    def asking(self) -> Iterator[Store]:
        """The store from which one question is answered. For a lab's test it starts empty."""
        before = self._filling
        self._filling = store = before or Store()
        try:
            yield store
        finally:
            self._filling = before

    def retain(self, store: Store) -> None:
        """Keep captures that were taken apart, for the one check that they were taken for."""
        if store is not self._shared:
            self._shared.attempts += [each for each in store.attempts if each.capture]

    def bandwidth_for(self, signals: Collection[str]) -> float:
        """What the present check requires of a steady capture of these."""
        planned = self.planned
        if (
            not planned
            or planned.transition
            or (planned.limit.signals and not {*signals} & {*planned.limit.signals})
        ):
            return 0.0
        return planned.requires.bandwidth or 0.0

    def save(self, label: str, capture: Capture) -> Capture:
        capture.taken_for = self._taken_for
        capture.asked_by = self._taken_for or (self.planned.key if self.planned else None)
        self._session.keep(label, capture)
        return capture

    def add(self, attempts: Sequence[Attempt]) -> None:
        """Those of scopes that recorded side by side come together."""
        if self._filling:
            self._filling.attempts += attempts
        self.on_arrival(Store(attempts))

    def keep(self, label: str, capture: Capture) -> Capture:
        self.add([Attempt.of(self.save(label, capture))])
        return capture

    def once(self, what: Hashable, take: Callable[[], T], under: Conditions | None = None) -> T:
        """Take it, unless it has been taken with the panel just as it is now.

        With `under`, any will do whose own stamp meets those conditions.
        """
        found: T | None = self.find(what, under)
        if found is None:
            # The bench is asked afterwards, since a probe may have had to move.
            self.put(what, found := take(), stamped=under is not None)
        return found

    def find(self, what: Hashable, under: Conditions | None = None) -> Any | None:
        if self._taken_for is not None:
            return None
        now = self._session.guard.conditions
        return self._shared.find(
            what, lambda stamp: stamp == now if under is None else not under.unmet_by(stamp)
        )

    def put(self, what: Hashable, found: Any, stamped: bool = True) -> None:
        if self._taken_for is None:
            self._shared.put(what, found.conditions if stamped else self._session.guard.conditions, found)
