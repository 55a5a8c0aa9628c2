"""Heading an Allure report of several runs with its units.

Allure's own ring is the share of checks that passed, which is near 100 % even when most units fail.
"""

import base64
import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from harness.reports import allure
from harness.reports.pages import fill

_RING_DATA = re.compile(r'(d\("widgets/(?:[\w-]+/)?pie_chart\.json",\s*")[^"]*')
_INNER, _OUTER = 40, 50  # the ring's radii


@dataclass(frozen=True)
class Headline:
    text: str  # such as "1 of 3 units passed"
    detail: str
    units: Sequence[tuple[str, str]]  # each one's name and verdict, the worst first


def head(page: str, headline: Headline, simulated: bool) -> str:
    """Allure opens scrolled down to its first failure, so the headline also stands in the bar at the top."""
    statuses = Counter(allure.STATUS.get(verdict, "unknown") for _, verdict in headline.units)
    ring = base64.b64encode(json.dumps(_ring(statuses)).encode()).decode()
    bar = fill(
        "allure_headline.html", headline=headline, simulated=simulated, passed=statuses.keys() == {"passed"}
    )
    return _RING_DATA.sub(lambda found: found[1] + ring, page).replace("<body>", f"<body>{bar}", 1)


def _ring(statuses: Counter[str]) -> dict[str, object]:
    slices, before, total = [], 0, statuses.total()
    for status, units in statuses.items():
        slices.append({"status": status, "count": units, "d": _arc(before / total, (before + units) / total)})
        before += units
    return {"slices": slices, "percentage": statuses["passed"] * 1000 // total / 10}


def _arc(start: float, end: float) -> str:
    """The outline of a part of the ring, between two fractions of a turn. In halves, so that it can be whole."""

    def point(radius: int, turn: float) -> str:
        return f"{radius * math.sin(math.tau * turn):.3f},{-radius * math.cos(math.tau * turn):.3f}"

    middle = (start + end) / 2
    outer = "".join(f"A{_OUTER},{_OUTER},0,0,1,{point(_OUTER, turn)}" for turn in (middle, end))
    inner = "".join(f"A{_INNER},{_INNER},0,0,0,{point(_INNER, turn)}" for turn in (middle, start))
    return f"M{point(_OUTER, start)}{outer}L{point(_INNER, end)}{inner}Z"
