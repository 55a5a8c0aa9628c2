"""pytest itself, as an engineer or a lab's own repository calls it."""

import json
import shutil
from xml.etree import ElementTree

import pytest

from benchmarks.simulated import BENCHES, simulate
from tests.labs import ROOT, call, lab
from tests.runs import allure_statuses, find, only_record, with_verdict

pytestmark = pytest.mark.slow

LAB = """
import math, os, signal
import pytest
from harness.kit import Limit, Reading
from harness.errors import Refused

ANY = Limit("lab.any", "Anything", "V", 0, 1e99)

def test_good(panel, display, psu, verify):
    display.show(panel.power.worst_pattern)
    verify(panel.power.idd, psu.vdd.measure_current())
def test_nothing(panel): pass
def test_nan(verify): verify(ANY, Reading(math.nan, 0.1, "V"))
def test_overload(verify): verify(ANY, Reading(9.9e37, 0.1, "V"))
def test_bare_number(verify): verify(ANY, 3.3)
def test_wrong_unit(verify): verify(ANY, Reading(1, 0.1, "A"))
def test_no_readings(verify): verify(ANY, [])
def test_too_high(psu): psu.vdd.set_voltage(5)
def test_typo(psu): psu.vdd.voltage = 3.0
def test_exception(display, verify):
    verify(ANY, Reading(1, 0.1, "V"))
    1 / 0
def test_assertion(verify):
    verify(ANY, Reading(1, 0.1, "V"))
    assert 1 == 2
def test_retried(verify):
    try:
        verify(ANY, Reading(-1, 0.1, "V"))
    except BaseException:
        verify(ANY, Reading(1, 0.1, "V"))
@pytest.mark.xfail
def test_expected_to_fail(verify): verify(ANY, Reading(-1, 0.1, "V"))
@pytest.mark.check("power.vdd")
def test_something_else(verify): verify(ANY, Reading(1, 0.1, "V"))
@pytest.mark.operator
def test_person(verify): input()
@pytest.mark.skip("not today")
def test_skipped(verify): pass
@pytest.mark.panel_B140XW01
def test_other_panel(verify): pass
"""
OUTCOMES = {
    "passed": {"good"},
    "failure": {"assertion", "retried", "expected_to_fail"},
    "error": {
        "nothing",
        "nan",
        "overload",
        "bare_number",
        "wrong_unit",
        "no_readings",
        "too_high",
        "typo",
        "exception",
        "something_else",
    },
    "skipped": {"person", "skipped"},
}


def test_the_main_command_with_options_that_look_like_test_paths(tmp_path):
    done = call(ROOT, "-m", "panel_B140HTT01", "--bench", "sim", "--report-dir", tmp_path, "--serial", "S1")
    record = only_record(tmp_path)
    assert (done.returncode, record["verdict"], record["serial"], record["partial"]) == (
        0,
        "pass",
        "S1",
        False,
    )
    assert f"Results: {record['folder']}" in done.stdout
    assert "deselected" not in done.stdout, "only testcases/ is collected"
    assert (record["folder"] / find(record, "sequence.edp.T1")["plot"]).read_bytes().startswith(b"\x89PNG")
    assert set(allure_statuses(record["folder"] / "allure-results")) == {"passed", "skipped"}
    assert "bytes, sha256" in (record["folder"] / "bus.log").read_text()


def test_no_way_of_writing_a_test_gives_a_false_pass(tmp_path):
    done = call(lab(tmp_path, LAB), "-m", "panel_B140HTT01", "--junitxml=junit.xml", "--no-plots")
    found = {}
    for case in ElementTree.parse(tmp_path / "junit.xml").iter("testcase"):
        outcome = next((child.tag for child in case if child.tag != "properties"), "passed")
        found.setdefault(outcome, set()).add(case.get("name").removeprefix("test_").partition("[")[0])
    assert found == OUTCOMES
    assert 'name="value"' in (tmp_path / "junit.xml").read_text()
    record = only_record(tmp_path / "reports")
    assert (done.returncode, record["verdict"], record["partial"], record["sim_abuse"]) == (
        1,
        "fail",
        True,
        [],
    )
    assert find(record, "lab.any", "lab.test_retried")["verdict"] == "fail"


@pytest.mark.parametrize(
    "body",
    [
        "@pytest.fixture\ndef f(display):\n    os.kill(os.getpid(), signal.SIGINT)\ndef test_a(f): pass",
        "def test_a(display, verify):\n    try:\n        signal.raise_signal(signal.SIGINT)\n"
        "    except KeyboardInterrupt:\n        verify(ANY, Reading(1, 0.1, 'V'))",
        "def test_a(display): pytest.exit('enough', returncode=0)",
    ],
    ids=["in a fixture", "swallowed", "pytest.exit"],
)
def test_a_run_cut_short_is_never_green(body, tmp_path):
    done = call(
        lab(tmp_path, f"{LAB[: LAB.index('def test_good')]}{body}\ndef test_b(verify): pass"),
        "-m",
        "panel_B140HTT01",
        "--alluredir=theirs",
    )
    record = only_record(tmp_path / "reports")
    assert (done.returncode, record["verdict"], record["outputs_off"]) == (1, "aborted", True)
    assert "lab.test_b" in with_verdict(record, "not_run")
    ours = sorted(allure_statuses(record["folder"] / "allure-results"))
    assert "broken" in ours
    assert sorted(allure_statuses(tmp_path / "theirs")) == ours


def test_a_narrowed_run_says_so():
    narrowed = simulate("B140HTT01", only="identity")
    assert (narrowed["verdict"], narrowed["partial"], "artial" in narrowed["output"]) == ("pass", True, True)
    stopped = simulate("B140HTT01", "source.enable_idle=3V", options=["-x"])
    assert (stopped["verdict"], stopped["partial"], "power.idd" in with_verdict(stopped, "not_run")) == (
        "fail",
        True,
        True,
    )


def test_a_run_that_judged_nothing_is_an_error():
    record = simulate("B140HTT01", only="optical")
    assert (record["verdict"], record["status"], record["stop_reason"]) == ("error", 1, "nothing was judged")


def test_a_seed_gives_one_result(tmp_path):
    runs = (simulate("B140HTT01", only="edp.T1", seed=seed, into=tmp_path) for seed in (5, 5, 6))
    first, again, other = (
        ([c["value"] for c in run["checks"]], (run["folder"] / "bus.log").read_text()) for run in runs
    )
    assert first == again != other


def test_workers_share_out_the_panels_on_the_simulator(tmp_path):
    done = call(
        ROOT, "-n", "2", "-k", "edid.identity or pwm.frequency", f"--report-dir={tmp_path}", "--no-plots"
    )
    records = [json.loads(path.read_text()) for path in tmp_path.glob("*/run.json")]
    assert (done.returncode, done.stdout.count("Results: ")) == (0, 5)
    assert sorted((record["panel"], record["verdict"]) for record in records) == [
        (name, "pass") for name in sorted({r["panel"] for r in records})
    ]


def test_a_panel_with_a_hyphen_in_its_name_stays_on_one_worker(tmp_path):
    chosen = ("-m", "panel_N116BGE-EA2", "-k", "edid or timing", "--panel-dir=examples/panels")
    done = call(ROOT, "-n", "2", *chosen, f"--report-dir={tmp_path}", "--no-plots")
    records = [json.loads(path.read_text()) for path in tmp_path.glob("*/run.json")]
    assert (done.returncode, [(record["panel"], record["verdict"]) for record in records]) == (
        0,
        [("N116BGE-EA2", "pass")],
    )


REAL = BENCHES / "smallest.toml"  # each is refused before anything is connected to


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-m", "panel_B140HT01"], "the known ones are panel_B140HTT01, panel_B140XTN01"),
        (["-m", "B140HTT01"], "no such panel marker"),
        (["-m", "panel_B140HTT01", "--bench=nowhere.toml"], "nowhere.toml: No such file"),
        (
            ["-m", "panel_B140HTT01", "--sim-set=source.vdd_rise=12V"],
            "source.vdd_rise: '12V' has the wrong unit",
        ),
        ([f"--bench={REAL}"], "exactly one panel"),
        (["-m", "panel_B140HTT01", f"--bench={REAL}", "-n", "1"], "has one user"),
    ],
)
def test_bad_input_is_one_line_and_status_2(words, message, tmp_path):
    done = call(ROOT, *words, f"--report-dir={tmp_path}")
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr + done.stdout) == (
        2,
        True,
        False,
    ), done
    assert list(tmp_path.iterdir()) == []


def test_the_bench_in_the_environment_is_never_swapped_for_the_simulator(tmp_path):
    done = call(
        ROOT, "-m", "panel_B140HTT01", "--report-dir", tmp_path, env={"PANELHIL_BENCH": "nowhere.toml"}
    )
    assert (done.returncode, "nowhere.toml" in done.stderr) == (2, True)


def test_the_example_of_a_labs_repository(tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/lab", tmp_path / "lab", ignore=shutil.ignore_patterns("reports")
    )
    done = call(folder, "-m", "panel_B140HTT01_LOWPOWER", "--no-plots")
    record = only_record(folder / "reports")
    assert (done.returncode, record["partial"]) == (0, False)
    assert {"lab.dark_current", "power.idd", "sequence.edp.T12"} <= with_verdict(record, "pass")
