"""The run as JUnit XML, with each value and its limits as properties."""

from xml.etree import ElementTree

from harness.records.run import Check, Run
from harness.reports.wording import caveats, plain, spoken, summary, verdict_of

_ELEMENTS = {
    "fail": "failure",
    "inconclusive": "failure",
    "not_covered": "skipped",
    "error": "error",
    "not_run": "error",
    "aborted": "error",
}
_CHECK_FIELDS = (
    *("id", "condition", "verdict", "value", "uncertainty", "unit", "min", "max", "margin"),
    *("section", "owner", "basis"),
)
_RUN_FIELDS = ("id", "panel", "serial", "operator", "bench", "simulated", "partial", "harness_version")


def properties(check: Check) -> list[tuple[str, str]]:
    """Names and values, in SI units. What the check lacks is left out."""
    return _fields(check, _CHECK_FIELDS)


def meta_properties(run: Run) -> list[tuple[str, str]]:
    """The prefix keeps a key such as "verdict" from passing for one of the record's own."""
    return [(plain(f"meta.{key}"), plain(value)) for key, value in run.meta.items()]


def render_junit(run: Run) -> str:
    root = ElementTree.Element("testsuites")
    name = plain(f"{run.panel} (simulated)" if run.simulated else run.panel)
    suite = ElementTree.SubElement(root, "testsuite", name=name, timestamp=run.started.isoformat())
    verdict = verdict_of(run)
    _add_properties(suite, [*_fields(run, _RUN_FIELDS), ("verdict", verdict), *meta_properties(run)])
    for check in run.checks:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=plain(check.key))
        if check.started and check.finished:
            case.set("time", f"{(check.finished - check.started).total_seconds():.3f}")
        _add_properties(case, properties(check))
        _add_outcome(case, check.verdict, check.bench_note, check.remarks)
    # Without a case of its own, a run cut short after its last check would be all green.
    whole = ElementTree.SubElement(suite, "testcase", classname=name, name="run")
    _add_outcome(whole, verdict, summary(run), caveats(run))
    for total, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("tests", str(len(run.checks) + 1))
    if run.finished:
        suite.set("time", f"{(run.finished - run.started).total_seconds():.3f}")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _fields(record: Check | Run, names: tuple[str, ...]) -> list[tuple[str, str]]:
    found = ((name, getattr(record, name)) for name in names)
    return [
        (name, str(value).lower() if isinstance(value, bool) else plain(str(value)))
        for name, value in found
        if value not in (None, "")
    ]


def _add_properties(parent: ElementTree.Element, pairs: list[tuple[str, str]]) -> None:
    holder = ElementTree.SubElement(parent, "properties")
    for name, value in pairs:
        ElementTree.SubElement(holder, "property", name=name, value=value)


def _add_outcome(case: ElementTree.Element, verdict: str, summary: str, lines: list[str]) -> None:
    if verdict in _ELEMENTS:
        message = plain(f"{spoken(verdict)}: {summary}")
        outcome = ElementTree.SubElement(case, _ELEMENTS[verdict], type=verdict, message=message)
        outcome.text = "\n".join(map(plain, lines))
