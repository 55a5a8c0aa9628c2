"""The HTML reports in headless Chromium, and `panelhil report` with the real Allure."""

import base64
import json
import re
import shutil
import socket
import subprocess
import time

import pytest

from harness.cli import main
from harness.reading import Trace
from harness.records.run import Check
from harness.reports import plots
from harness.reports.sheet import render_sheet
from tests.sample_runs import AWKWARD, sample_checks, sample_run, save

pytestmark = pytest.mark.slow

needs_node = pytest.mark.skipif(
    not (shutil.which("node") and shutil.which("npm")), reason="needs Node and npm"
)
SERIAL = " ".join(AWKWARD)


def stored(parent, outcome, night=0):
    checks = sample_checks(**{"T3": 0.25} if outcome == "fail" else {})
    checks.append(Check(id="optical.contrast", verdict="not_covered", reason=SERIAL))
    checks[1].plot, checks[1].note = "plot.png", SERIAL
    if outcome == "aborted":
        checks.append(Check(id="power.inrush"))
    run = sample_run(checks, night, verdict=outcome, serial=SERIAL, simulated=True)
    folder = save(run, parent)
    (folder / "plot.png").write_bytes(plots.render(Trace(())))
    (folder / "report.html").write_text(render_sheet(run, folder), encoding="utf-8")
    return folder


def test_the_tab_notices_errors_and_requests(tab, tmp_path):
    # The page's own policy stops the request before it leaves the browser.
    policy = """<meta http-equiv="Content-Security-Policy" content="img-src 'none'">"""
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        image = f'<img src="http://127.0.0.1:{ours.getsockname()[1]}/x.png">'
        (tmp_path / "bad.html").write_text(f"{policy}{image}<script>oops()</script>end")
        tab.open(tmp_path / "bad.html", "end")
    assert "oops" in str(tab.complaints()) and "x.png" in str(tab.complaints())


@pytest.mark.parametrize("outcome", ["pass", "fail", "aborted"])
def test_the_sheet_opens_cleanly(tab, tmp_path, outcome):
    text = tab.open(stored(tmp_path, outcome) / "report.html", outcome.upper())
    assert AWKWARD[0] in text
    assert tab.evaluate("[...document.images].map(image => image.naturalWidth).join()") == str(plots.WIDTH)
    assert tab.complaints() == []


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_every_printed_page_of_a_simulated_run_says_so(tab, tmp_path):
    tab.open(stored(tmp_path, "pass") / "report.html", "PASS")
    pdf = base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    pages = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.split(
        b"\f"
    )[:-1]
    assert len(pages) > 1 and all(b"SIMULATED" in page for page in pages)


def test_the_trend_opens_cleanly(tab, tmp_path):
    for night, outcome in enumerate(["pass", "fail"]):
        stored(tmp_path, outcome, night)
    assert main(["trend", str(tmp_path), "--html", str(tmp_path / "trend.html")]) == 1
    assert AWKWARD[0] in tab.open(tmp_path / "trend.html", "new failure")
    assert tab.complaints() == []


def statuses(entry):
    return sorted(
        result["status"] for result in entry["testResults"].values() if result["status"] != "passed"
    )


@needs_node
def test_allure_opens_cleanly_and_a_later_pass_hides_nothing(tab, tmp_path):
    for night, outcome in enumerate(["fail", "aborted", "pass"]):
        stored(tmp_path / "runs", outcome, night)
    assert main(["report", str(tmp_path / "runs")]) == 0
    entry = json.loads((tmp_path / "runs/allure-history.jsonl").read_text())
    assert statuses(entry) == ["broken"] * 2 + ["failed"] * 2 + ["skipped"] * 3
    assert "googletagmanager" not in (tmp_path / "runs/allure.html").read_text(encoding="utf-8")
    assert AWKWARD[0] in tab.open(tmp_path / "runs/allure.html", "(run 3)")
    tab.click("Categories")
    text = tab.read("Unit failures")
    assert "Not covered" in text and "Not run" in text and "Product errors" not in text
    tab.click("Unit failures")
    tab.click("sequence.edp.T3")
    assert AWKWARD[0] in tab.read("datasheet section")
    assert tab.complaints() == []


@needs_node
def test_allure_history_has_each_night_once(tmp_path):
    first, second = stored(tmp_path, "pass"), stored(tmp_path, "fail", 1)
    for folder in (first, second, second):
        assert main(["report", str(folder)]) == 0
    before, after = map(json.loads, (tmp_path / "allure-history.jsonl").read_text().splitlines())
    assert before["testResults"].keys() == after["testResults"].keys()
    assert (statuses(before), statuses(after)) == (["skipped"], ["failed", "failed", "skipped"])


def test_report_without_node_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["report", str(stored(tmp_path, "pass"))]) == 2
    assert "nodejs.org" in capsys.readouterr().err


def test_report_leaves_no_run_out(tmp_path, capsys):
    stored(tmp_path, "pass")
    (stored(tmp_path, "fail", 1) / "run.json").write_text("{")
    assert main(["report", str(tmp_path)]) == 2
    assert "run.json: not a run record" in capsys.readouterr().err


@needs_node
def test_allure_waits_for_data_that_the_browser_is_slow_to_reach(tab, tmp_path):
    assert main(["report", str(stored(tmp_path, "pass"))]) == 0
    page = tmp_path / "allure.html"
    held_back, scripts = re.subn("<script (async|defer)>", '<script type="late">', page.read_text("utf-8"))
    page.write_text(held_back, "utf-8")
    tab.open(page, "")
    time.sleep(0.5)
    tab.evaluate("document.querySelectorAll('[type=late]').forEach(script => (0, eval)(script.text))")
    tab.read("Total")
    assert (scripts, tab.complaints()) == (2, [])
