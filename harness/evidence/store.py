"""The evidence of one run, each piece with its conditions. Nothing else keeps a measurement for later."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from harness.analysis.capture import Capture
from harness.bench.probes.setups import Signals
from harness.conditions import Conditions
from harness.reading import Reading
from instruments.errors import BenchError


@dataclass(frozen=True)
class Missed:
    """A scope that never triggered."""

    signal: str
    fault: str
    proven: bool = True  # a capture taken afterwards shows that the signal does not move

    def reading(self, unit: str) -> Reading:
        if self.proven:
            return Reading(None, unit=unit, fault=self.fault)
        doubt = f"the scope did not trigger on {self.signal}, and nothing shows whether the scope or the unit is why"
        return Reading(None, unit=unit, doubt=doubt)


@dataclass(frozen=True)
class Attempt:
    """What came of one scope being set to record these signals."""

    signals: Signals
    conditions: Conditions
    capture: Capture | None = None
    missed: tuple[Missed, ...] = ()
    error: BenchError | None = None
    serves: Callable[[Signals], bool] = lambda signals: True  # for a file that another one may outrank

    @classmethod
    def of(cls, capture: Capture) -> "Attempt":
        return cls(frozenset(capture.waves), capture.conditions, capture)

    def unlike(self, wanted: Conditions) -> dict[str, str]:
        """How it was not taken as a bench would take one for these conditions."""
        stamp = self.conditions
        known = {rail: volts for rail, volts in wanted.volts.items() if rail in stamp.volts}
        others = {rail: volts for rail, volts in known.items() if abs(stamp.volts[rail] - volts) > 1e-6}
        unmet = replace(wanted, volts=others, unfiltered=False).unmet_by(stamp)
        return unmet | (
            {"unfiltered": "the bandwidth limit on"} if stamp.unfiltered > wanted.unfiltered else {}
        )


class Store:
    def __init__(self, attempts: Iterable[Attempt] = (), aimed: bool = True) -> None:
        """With `aimed`, a bench was set up to see each row. An edge that is missing is then a doubt, and not a gap."""
        self.attempts, self.aimed = list(attempts), aimed
        self._values: dict[Hashable, list[tuple[Conditions, Any]]] = {}

    def under(self, wanted: Conditions, taken_for: str | None = None) -> list[Attempt]:
        """A capture that a lab's test asked for serves that test's check alone."""
        alike = [each for each in self.attempts if not each.unlike(wanted)]
        owners = [each.capture.taken_for if each.capture else None for each in alike]
        owner = taken_for if taken_for in owners else None
        return [each for each, its in zip(alike, owners, strict=True) if its == owner or not each.capture]

    def put(self, what: Hashable, conditions: Conditions, value: object) -> None:
        """Anything that is not read from the captures of a transition: a steady reading, or the EDID."""
        self._values.setdefault(what, []).append((conditions, value))

    def find(self, what: Hashable, suits: Callable[[Conditions], bool]) -> Any | None:
        return next((value for conditions, value in self._values.get(what, ()) if suits(conditions)), None)
