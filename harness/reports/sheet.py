"""The sign-off sheet, `report.html`: one file that needs no script and no network."""

import base64
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup

from harness.files import file_within
from harness.records.calibration import calibration_lapses
from harness.records.run import SEVERITY, Check, Run
from harness.records.signoff import Signoff
from harness.reports import wording
from harness.reports.pages import fill
from harness.reports.sequence import draw_sequence

WAVEFORMS_PAGE = "waveforms.html"
_TIGHTEST = 5


@dataclass(frozen=True)
class Bar:
    """Places along a margin bar, from 0 to 100."""

    allowed: tuple[float, float]
    spread: tuple[float, float]
    value: float


def render_sheet(run: Run, folder: Path, signoff: Signoff | None = None) -> str:
    bad = [check for check in run.checks if check.verdict in wording.BAD and check.verdict != "not_run"]
    passed = [check for check in run.checks if check.verdict == "pass" and not check.test_condition]
    ranked = [(room, check) for check in passed if (room := wording.headroom(check)) is not None]
    tightest: dict[str, Check] = {}
    for _, check in sorted(ranked, key=lambda pair: pair[0]):
        tightest.setdefault(check.id, check)
    uncovered: dict[str | None, list[Check]] = {}
    for check in run.checks:
        if check.verdict == "not_covered":
            uncovered.setdefault(check.reason, []).append(check)
    plots = {check.key: plot for check in run.checks if (plot := read_plot(folder, check))}
    return fill(
        "sheet.html",
        run=run,
        verdict=wording.verdict_of(run),
        meaning=_meaning(run),
        bad=sorted(bad, key=lambda check: SEVERITY.index(check.verdict)),
        tightest=list(tightest.values())[:_TIGHTEST],
        excused=[check for check in run.checks if wording.is_excused(check)],
        uncovered=uncovered,
        sequence=Markup(draw_sequence(run.checks)),
        plots={key: base64.b64encode(plot).decode() for key, plot in plots.items()},
        places={check.key: n for n, check in enumerate(run.checks)},
        page=WAVEFORMS_PAGE if (folder / WAVEFORMS_PAGE).exists() else None,
        bar=margin_bar,
        signoff=signoff,
        rehearsal=bool(signoff and signoff.rehearsal),
        waived={waiver.check: waiver.reason for waiver in signoff.waivers} if signoff else {},
        lapses={} if run.simulated else calibration_lapses(run),
    )


def _meaning(run: Run) -> str:
    """The answer to "can this unit ship?", as far as the run gives one."""
    verdict = wording.verdict_of(run)
    if verdict == "fail":
        failed = [check for check in run.checks if check.verdict == "fail"]
        owners = {"bench" if check.test_condition else check.owner or "unit" for check in failed}
        return f"The {' and the '.join(sorted(owners))} did not meet the datasheet."
    if verdict == "inconclusive" and not any(check.verdict == "inconclusive" for check in run.checks):
        return "Not shown to meet the datasheet: a check that the lab requires was not judged."
    if verdict == "pass" and run.simulated:
        return "The simulated unit passed. This says nothing of a real one."
    if verdict == "pass" and run.partial:
        return "The selected checks passed. The rest were not tried."
    return {
        "pass": "Every limit that was judged is met.",
        "inconclusive": "Not shown to meet the datasheet: a reading cannot decide its limit.",
        "error": "The unit was not fully judged. Mend the bench and run again.",
        "aborted": "The run did not finish, so the unit is not cleared.",
    }[verdict]


def read_plot(folder: Path, check: Check) -> bytes | None:
    path = file_within(folder, check.plot or "")
    plot = path.read_bytes() if path else b""
    return plot if plot.startswith(b"\x89PNG") else None


def margin_bar(check: Check) -> Bar | None:
    """The limits stand at 20 and 80. A single limit is drawn against zero, or against twice itself."""
    value, low, high = check.value, check.min, check.max
    if value is None or wording.is_comparison(check):
        return None
    if low is not None and high is not None:
        start, span = low, high - low
    elif low is not None:
        start, span = low, max(abs(low), abs(value - low))
    elif high is not None:
        start, span = high - (abs(high) or abs(value)), abs(high) or abs(value)
    else:
        return None
    if span <= 0:
        return None
    doubt = check.uncertainty or 0
    least, middle, most = (
        round(min(max(20 + 60 * (at - start) / span, 2), 98), 1)
        for at in (value - doubt, value, value + doubt)
    )
    return Bar((0 if low is None else 20, 100 if high is None else 80), (least, most), middle)
