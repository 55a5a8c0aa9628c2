"""The page, and the parts of it that change. Whatever goes into a template is escaped."""

from importlib.resources import files
from typing import Any

from harness.records.run import SEVERITY, Check, Run
from harness.reports.pages import templates_of
from harness.station.desk import Desk, prompt_name
from harness.station.job import Job


def page(job: Job, token: str) -> str:
    return templates_of("harness.station").get_template("page.html").render(job=job, token=token)


def asset(name: str) -> str:
    return (files("harness.station") / "templates" / name).read_text("utf-8")


def parts() -> Any:
    """The macros that make the changing elements."""
    return templates_of("harness.station").get_template("parts.html").module


def state(desk: Desk) -> dict[str, Any]:
    """The phase, and the HTML for each of the page's changing elements, by its id."""
    number, attempt = desk.latest
    html = {"power": "", "outcome": "", "step": "", "request": ""}
    phase, prompt = "ready", None
    if attempt and attempt.ended.is_set():
        record = attempt.record
        html["power"] = parts().power(attempt.power)
        unit = desk.tally.unit_of(record) if record else None
        html["outcome"] = parts().outcome(attempt, record, _failures(record) if record else [], unit)
    elif attempt:
        asked = attempt.prompt
        phase = "prompt" if asked else "running"
        html["step"] = parts().step(attempt.serial, attempt.step, attempt.stopping, bool(asked))
        if asked:
            prompt = prompt_name(number, asked["number"])
            html["request"] = parts().request(asked, desk.job.panel.active_area)
    else:
        html["outcome"] = parts().welcome()
    html["lot"] = parts().lot(desk.tally)
    return {"phase": phase, "prompt": prompt, "simulated": desk.simulated, "html": html}


def _failures(run: Run) -> list[list[Check]]:
    """Worst first. A bench that has failed gives many checks one reason, and those make one group."""
    groups: dict[str | None, list[Check]] = {}
    for check in sorted(run.checks, key=lambda check: SEVERITY.index(check.verdict)):
        if check.verdict in ("fail", "error", "inconclusive"):
            groups.setdefault(check.reason if check.verdict == "error" else check.key, []).append(check)
    return list(groups.values())
