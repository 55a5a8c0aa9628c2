"""Which runs may be signed, and what a waiver covers."""

from collections.abc import Sequence

from harness.errors import InputError
from harness.records.calibration import calibration_lapses
from harness.records.run import Check, Run, run_verdict
from harness.records.signoff import Waiver
from harness.reports.wording import count, spoken


def foreseen(run: Run, rehearsal: bool = False) -> list[str]:
    """The reasons not to sign that are known before a run begins. A simulated instrument needs no calibration."""
    rules = {
        f"the run is partial: {run.partial_reason or 'only some checks were selected'}": run.partial,
        "the run has no serial (--serial)": not (run.serial or "").strip(),
        "the run has no operator (--operator)": not (run.operator or "").strip(),
    }
    lapses = () if run.simulated else calibration_lapses(run).values()
    found = (objection for objection, applies in rules.items() if applies)
    return [*of_simulation(run.simulated, rehearsal), *found, *lapses]


def of_simulation(simulated: bool, rehearsal: bool) -> list[str]:
    if rehearsal and not simulated:
        return ["the run is not simulated, and a rehearsal would seal it against its real sign-off"]
    return ["the run is simulated"] if simulated and not rehearsal else []


def objections(run: Run, waivers: Sequence[Waiver], rehearsal: bool = False) -> list[str]:
    """Every reason not to sign. None means that the run may be signed."""
    return [*foreseen(run, rehearsal), *_of_the_run(run), *of_the_checks(run, waivers)]


def of_the_checks(run: Run, waivers: Sequence[Waiver]) -> list[str]:
    found = []
    waived = {(waiver.check, waiver.verdict) for waiver in waivers}
    for check in run.checks:
        if _needs_a_waiver(run, check):
            if (check.key, check.verdict) not in waived:
                required = " (it is required)" * (check.key in run.required)
                found.append(f"{check.key} has no waiver: {spoken(check.verdict)}, {_why(check)}{required}")
        elif check.passes_falsely:
            found.append(f"{check.key} is stored as a pass, which its value and limits do not bear out")
    return found


def grant(run: Run, requests: Sequence[Sequence[str]]) -> list[Waiver]:
    """One waiver a check, from the test plan and from pairs of a name and a reason. The most exact name wins."""
    granted: dict[tuple[str, str], Waiver] = {
        (check.key, "not_covered"): Waiver(
            check=check.key, verdict="not_covered", reason=f"{reason} (test plan)"
        )
        for check in run.checks
        if check.verdict == "not_covered" and (reason := run.standing_reasons.get(check.key))
    }
    for name, reason in sorted(requests, key=lambda request: (not request[0].endswith("*"), len(request[0]))):
        if not reason.strip():
            raise InputError(f"--waive {name}: a waiver needs a reason")
        covered = [
            Waiver(check=check.key, verdict=check.verdict, reason=reason.strip())
            for check in covered_by(name, run)
        ]
        if not covered:
            raise covers_nothing(name, "run")
        granted |= {(waiver.check, waiver.verdict): waiver for waiver in covered}
    return list(granted.values())


def covered_by(name: str, run: Run) -> list[Check]:
    return [c for c in run.checks if _needs_a_waiver(run, c) and _names(name, c, c.key in run.required)]


def covers_nothing(name: str, what: str) -> InputError:
    kinds = "uncovered" if "*" in name else "failed, inconclusive or uncovered"
    return InputError(f"--waive {name}: no {kinds} check of this {what} has that name")


def _needs_a_waiver(run: Run, check: Check) -> bool:
    lacking = check.verdict == "recorded" and check.key in run.required and not check.judged
    return check.verdict in ("fail", "inconclusive", "not_covered") or lacking


def _names(name: str, check: Check, required: bool) -> bool:
    # A standing pattern must never take in a failure that nobody has looked at.
    if name.endswith("*"):
        return check.verdict == "not_covered" and not required and check.key.startswith(name[:-1])
    return name in (check.key, check.id)


def _of_the_run(run: Run) -> list[str]:
    verdicts = [check.verdict for check in run.checks]
    unjudged = verdicts.count("error") + verdicts.count("not_run")
    ended = run.verdict != "aborted" and run.finished is not None
    on_bench = run.origin == "bench"
    # Where the board makes its own rails, no more can be asked than that nothing was seen to be left on.
    switched_off = run.outputs_off or (run.outputs_off is None and run.unheld)
    rules = {
        "the run judged saved files, and nothing ties those to this unit or to a calibrated instrument": (
            not on_bench
        ),
        "the run was aborted": not ended,
        f"the run was stopped: {run.stop_reason}": ended and run.stop_reason,
        "the run lists no instruments": on_bench and not run.instruments,
        "the supplies were not confirmed off": on_bench and not switched_off,
        f"{count(unjudged, 'check')} ended in a bench error or never ran, which no waiver covers": unjudged,
        "the run judged nothing": not {"pass", "fail", "inconclusive"} & set(verdicts),
        f"the record says {run.verdict}, but its checks give {run_verdict(run.checks, run.required)}": (
            ended and run.verdict != run_verdict(run.checks, run.required)
        ),
    }
    return [objection for objection, applies in rules.items() if applies]


def _why(check: Check) -> str:
    return check.reason or f"{check.value_text or 'no value'}, limit {check.limit_text}"
