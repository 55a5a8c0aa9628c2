"""What each release stored still opens, and a lab's code written against it still runs."""

import shutil
import subprocess
import sys

import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from harness.specs.load import load_panel
from tests.conftest import SHARED
from tests.runs import only_record, with_verdict

RELEASES = [path.name for path in sorted(SHARED.glob("released/*"))] or ["none"]


@pytest.fixture(params=RELEASES)
def release(request, shared, tmp_path):
    copy = shutil.copytree(shared / "released" / request.param, tmp_path / "release")
    for path in (copy, *copy.rglob("*")):
        path.chmod(0o755)
    return copy


def test_its_sign_off_still_verifies_and_notices_a_change(release):
    assert main(["verify", str(release / "signed")]) == 0
    (release / "signed" / "edid.bin").write_bytes(b"\0" * 128)
    assert main(["verify", str(release / "signed")]) == 1


def test_its_run_is_judged_again_with_the_same_verdicts(release, tmp_path):
    panel, again = release / "panels" / "B140HTT01.toml", tmp_path / "again"
    assert (
        main(["check", str(release / "run"), f"--panel={panel}", f"--report-dir={again}", "--no-plots"]) == 1
    )
    (release / "signed" / "run.json").unlink()
    old, new = (
        {(c["id"], c["condition"]): c["verdict"] for c in only_record(parent)["checks"]}
        for parent in (release, again)
    )
    # That release passed inrush at a rise four times as slow as the limit's, which proves nothing.
    corrected = {key: "recorded" for key in old if key[0] == "power.inrush"}
    assert old | corrected == {key: new[key] for key in old}
    assert {new[key] for key in new.keys() - old.keys()} == {"pass", "not_covered"}
    assert main(["trend", str(release)]) == 1


def test_its_panel_files_load(release):
    panels = [load_panel(path) for path in sorted(release.glob("panels/*.toml"))]
    assert [len(panel.limits) > 40 for panel in panels] == [True] * 5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["smallest", "nightly", "full", "own-driver"])
def test_its_bench_files_run(release, name):
    options = [f"--panel-dir={release / 'panels'}"]
    record = simulate("B140XW01", bench=f"sim:{release / 'benches' / name}.toml", options=options)
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    assert {"edid.bytes", "backlight.power", "sequence.lvds.T5"} <= with_verdict(record, "pass")


@pytest.mark.slow
def test_its_labs_code_runs(release):
    command = [sys.executable, "-m", "pytest", "-m", "panel_B140HTT01_LOWPOWER", "--bench=sim", "--no-plots"]
    done = subprocess.run(command, cwd=release / "lab", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert {"lab.dark_current", "power.vdd"} <= with_verdict(only_record(release / "lab" / "reports"), "pass")
