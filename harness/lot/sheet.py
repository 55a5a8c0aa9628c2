"""The lot sheet: one file that needs no script and no network."""

import math
from collections import Counter

from harness.lot import wording
from harness.lot.gather import Lot
from harness.lot.histogram import histogram
from harness.lot.statistics import Spread
from harness.records.meta import labels
from harness.records.signoff import LotSignoff
from harness.reports.pages import fill

_BINS = 36


def render_sheet(lot: Lot, signoff: LotSignoff | None = None) -> str:
    meta = wording.meta_of(lot)
    covered = {check.id for run in lot.runs for check in run.checks if check.verdict != "not_covered"}
    return fill(
        "lot.html",
        lot=lot,
        words=wording,
        meta=meta,
        labels=labels,
        varying=[key for key, values in meta.items() if len(values) > 1],
        facts={
            name: wording.values_text(Counter(getattr(run, field) or None for run in lot.runs))
            for name, field in (
                ("Datasheet revision", "revision"),
                ("Bench", "bench"),
                ("Operator", "operator"),
            )
        },
        charts=[(each, histogram(each, _BINS)) for each in sorted(lot.spreads, key=_concern)],
        uncovered=list(dict.fromkeys(c.id for run in lot.runs for c in run.checks if c.id not in covered)),
        signoff=signoff,
        rehearsal=bool(signoff and signoff.rehearsal),
    )


def _concern(spread: Spread) -> tuple[int, float]:
    """Sorts first what stopped the most units, and then the lowest Ppk."""
    stopped = sum(verdict in ("fail", "inconclusive") for verdict in spread.verdicts)
    return -stopped, math.inf if spread.ppk is None else spread.ppk
