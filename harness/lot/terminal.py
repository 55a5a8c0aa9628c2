"""The lot sheet as text."""

import math
from collections.abc import Sequence

from harness.lot import wording
from harness.lot.gather import Lot
from harness.lot.histogram import histogram
from harness.lot.statistics import Spread
from harness.lot.units import Unit
from harness.reports.wording import a_few, count, plain, short_limit

_BLOCKS = " ▁▂▃▄▅▆▇█"
_WIDEST = 60  # characters. One long serial should not push every row apart
_BINS, _MOST_UNITS = 14, 50


def render_text(lot: Lot) -> str:
    """What matters most comes last, where it stays on the screen."""
    counts = lot.counts
    lines = [f"{lot.panel}: {count(counts.units, 'unit')}, {count(len(lot.runs), 'run')}"]
    lines += [f"{key}: {wording.values_text(values)}" for key, values in wording.meta_of(lot).items()]
    if rows := [_spread(each) for each in lot.spreads]:
        headings = ("check", "limit", "histogram", "units", "mean", "std dev", "Ppk (95 % at least)")
        lines += ["", *_table(headings, rows, "<><>>><"), wording.METHOD]
    listed = [
        unit for unit in lot.units if counts.units <= _MOST_UNITS or unit.runs[1:] or unit.verdict != "pass"
    ]
    if listed:
        lines += ["", *_table(("unit", "in the end", "runs, oldest first"), list(map(_unit, listed)), "<<<")]
    if rest := counts.units - len(listed):
        lines += ["", f"Not listed: {count(rest, 'unit')} with one run, which passed."]
    if lot.failures:
        rows = [
            (
                each.check.key,
                *(str(len(units)) for units in (each.failed, each.inconclusive, each.unresolved)),
                wording.names(each.failed + each.inconclusive),
            )
            for each in lot.failures
        ]
        lines += ["", *_table(("check", "failed", "inconclusive", "unresolved", "units"), rows, "<>>><")]
    first = f"{counts.passed_first_time} at the first test ({wording.share(counts.passed_first_time, counts.units)})"
    lines += [
        "",
        *wording.caveats(lot),
        f"{lot.panel}: {lot.verdict.upper()}{' (SIMULATED)' * lot.simulated}  {wording.headline(lot.units)} "
        f"in the end ({wording.share(counts.passed, counts.units)}), {first}",
    ]
    return "\n".join(map(plain, lines))


def _unit(unit: Unit) -> tuple[str, ...]:
    steps = []
    for run, verdict in zip(unit.runs, unit.verdicts, strict=True):
        bad = list(
            dict.fromkeys(check.id for check in run.checks if check.verdict in ("fail", "inconclusive"))
        )
        steps.append(wording.outcome(run, verdict) + f" [{a_few(bad, 2)}]" * bool(bad))
    return unit.name, unit.verdict.upper(), f"{' > '.join(steps)}  {wording.standing(unit)}"


def _spread(spread: Spread) -> tuple[str, ...]:
    check = spread.check
    return check.key, short_limit(check), _bars(spread), str(len(spread.values)), *wording.figures(spread)


def _bars(spread: Spread) -> str:
    """A limit is drawn as "|". It cuts its bin in two, so that each value is on its own side."""
    axis, low, high = histogram(spread, _BINS), spread.check.min, spread.check.max
    limits = [at for at in (low, high) if at is not None]
    units = [0] * (_BINS + len(limits))
    for value in spread.values:
        cuts = (low is not None and value >= low) + (high is not None and value > high)
        units[int(axis.place(value) * _BINS) + cuts] += 1
    bars = [_BLOCKS[math.ceil(each / max(units) * (len(_BLOCKS) - 1))] for each in units]
    for cuts, limit in enumerate(limits):
        bars[int(axis.place(limit) * _BINS) + cuts] += "|"
    return "".join(bars)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    table = [[plain(cell) for cell in row] for row in (headings, *rows)]
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*table, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in table
    ]
