"""The order in which a panel's tables put its edges."""

from collections.abc import Iterable

from harness.analysis.events import Event
from harness.specs.limit import Limit


def longest_chain(start: Event, end: Event, limits: Iterable[Limit]) -> list[Limit] | None:
    """Binding intervals that lead from one edge to the other, each starting where the one before ends."""
    if start == end:
        return []
    binding = [limit for limit in limits if not (limit.advisory or limit.not_checked)]
    chains = []
    for limit in binding:
        if limit.start == start and limit.end:
            rest = longest_chain(limit.end, end, [other for other in binding if other.start != start])
            chains += [] if rest is None else [[limit, *rest]]
    return max(chains, key=least, default=None)


def least(chain: list[Limit]) -> float:
    return round(sum(limit.min or 0.0 for limit in chain), 9)
