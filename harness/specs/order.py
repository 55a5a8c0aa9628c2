"""The order in which a panel's tables put its edges."""

from collections.abc import Iterable

from harness.analysis.events import Event
from harness.specs.limit import Limit


def longest_chain(start: Event, end: Event, limits: Iterable[Limit]) -> list[Limit] | None:
    """Binding intervals that lead from one edge to the other, each starting where the one before ends."""
    if start.is_like(end):
        return []
    binding = [limit for limit in limits if not (limit.advisory or limit.not_checked)]
    chains = []
    for limit in binding:
        if limit.start and limit.end and limit.start.is_like(start) and not limit.end.is_like(start):
            others = [other for other in binding if other.start and not other.start.is_like(start)]
            rest = longest_chain(limit.end, end, others)
            chains += [] if rest is None else [[limit, *rest]]
    return max(chains, key=least, default=None)


def least(chain: list[Limit]) -> float:
    return round(sum(limit.min or 0.0 for limit in chain), 9)
