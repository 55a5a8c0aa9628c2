"""The nightly example script, on the simulator."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness.records.run import load_run
from tests.labs import lab

SCRIPT = Path(__file__).resolve().parents[2] / "examples/nightly/nightly.sh"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="the script needs a POSIX shell"),
]


def night(results, *options, bench="sim"):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [SCRIPT, results, "B140HTT01", "-k", "edp.T3", *options],
        env=os.environ | {"PATH": path, "PANELHIL_BENCH": bench},
        cwd=results.parent,
        capture_output=True,
        text=True,
        timeout=300,
    )


def test_a_good_night_then_a_bad_one(tmp_path):
    results = tmp_path / "the results"
    good = night(results, "--serial=../x $(id)")
    assert good.returncode == 0, good.stdout + good.stderr
    bad = night(results, "--serial=../x $(id)", "--sim-set", "panel.hpd_delay=250ms")
    assert bad.returncode == 1 and "NEW FAILURE  sequence.edp.T3" in bad.stdout
    latest = results / "latest"
    run = load_run(next(latest.glob("*/run.json")))
    assert (run.verdict, run.serial) == ("fail", "../x $(id)")
    assert "2 runs" in (latest / "trend.html").read_text(encoding="utf-8")
    assert (latest / "trend.csv").exists()
    if shutil.which("node"):
        assert (latest / "allure.html").exists()
        assert len((results / "allure-history.jsonl").read_bytes().splitlines()) == 2


def test_a_labs_failing_case_makes_a_bad_night(tmp_path):
    lab(tmp_path, "def test_ours(panel, verify):\n    assert panel.name == 'another'\n")
    done = night(tmp_path / "results", "-k", "edp.T3 or test_ours", "--no-plots")
    assert (done.returncode, "NEW FAILURE  lab.test_ours" in done.stdout) == (1, True), done


def test_a_night_with_no_bench_named_does_not_fall_back_to_the_simulator(tmp_path):
    assert night(tmp_path / "results", bench="").returncode == 2
    assert list(tmp_path.iterdir()) == []
