"""What each release stored still opens, and a lab's code written against it still runs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from harness.specs.load import load_panel
from tests.conftest import SHARED
from tests.labs import call
from tests.runs import only_record, with_verdict

RELEASED = SHARED / "released"
# The panel for each bench, and checks that show what the bench is for.
ANY_BENCH = ("B140XW01", ["edid.bytes", "backlight.power", "sequence.lvds.T5"])
TRIALS = {
    "aux-probes": ("B140HTT01", ["edid.bytes", "sequence.edp.T3"]),
    "dc-input": ("B140XW01", ["edid.bytes", "sequence.lvds.T1"]),
    "led-inrush": ("N116BGE-EA2", ["backlight.power", "backlight.inrush"]),
    "own-driver": ("B140XW01", ["edid.bytes", "backlight.string_current"]),
    "own-regulators": ("B140XW01", ["edid.bytes", "sequence.lvds.T1"]),
    "panel-alone": ("B140XW01", ["edid.bytes", "backlight.power"]),
}


def each(pattern):
    """Gives a test each such file or folder of each release, as `stored`."""
    found = [path.relative_to(RELEASED).as_posix() for path in sorted(RELEASED.glob(f"*/{pattern}"))]
    return pytest.mark.parametrize("stored", found or ["none"], indirect=True)


@pytest.fixture
def stored(request, shared, tmp_path):
    name, *inside = Path(request.param).parts
    copy = shutil.copytree(RELEASED / name, tmp_path / name)
    for path in (copy, *copy.rglob("*")):
        path.chmod(0o755)
    return copy.joinpath(*inside)


def verdicts_of(record):
    return {(check["id"], check["condition"]): check["verdict"] for check in record["checks"]}


def test_nothing_that_a_release_holds_is_left_untested(shared):
    tested = {"run", "signed", "lot", "panels", "benches", "lab", "plan.toml", "bench-test.json", "programs"}
    assert {path.name for path in RELEASED.glob("*/*")} == tested
    assert {path.name for path in RELEASED.glob("*/programs/*")} == {"script.py", "copied_cases"}


@each("signed")
def test_its_sign_off_still_verifies_and_notices_a_change(stored):
    assert main(["verify", str(stored)]) == 0
    (stored / "edid.bin").write_bytes(b"\0" * 128)
    assert main(["verify", str(stored)]) == 1


@each("signed/approval.html")
def test_its_approval_still_verifies_and_notices_a_change(stored, panelhil):
    status, output = panelhil("verify", stored.parent)
    assert (status, "Approved by approver" in output) == (0, True)
    stored.write_text("changed")
    assert panelhil("verify", stored.parent)[0] == 1


@each("lot")
def test_its_lot_still_counts_and_verifies_and_notices_a_change(stored, panelhil):
    lot = json.loads(panelhil("lot", stored, "--json")[1])
    assert (lot["units"], lot["passed"], lot["passed_first_time"]) == (2, 2, 2)
    assert panelhil("verify", stored)[0] == 0
    (stored / "U2" / "edid.bin").write_bytes(b"\0" * 128)
    assert panelhil("verify", stored)[0] == 1


@each("run")
def test_its_run_is_judged_again_with_the_same_verdicts(stored, tmp_path):
    release, again = stored.parent, tmp_path / "again"
    panel = release / "panels" / "B140HTT01.toml"
    assert main(["check", str(stored), f"--panel={panel}", f"--report-dir={again}", "--no-plots"]) == 1
    old, new = verdicts_of(json.loads((stored / "run.json").read_text())), verdicts_of(only_record(again))
    if release.name == "287ce3f":
        # It passed inrush at a rise four times as slow as the limit's, which proves nothing.
        old |= {key: "recorded" for key in old if key[0] == "power.inrush"}
    assert old == {key: new[key] for key in old}
    assert {new[key] for key in new.keys() - old.keys()} <= {"pass", "not_covered"}
    assert main(["trend", str(stored)]) == 1


@each("panels")
def test_its_panel_files_load(stored):
    limits = [len(load_panel(path).limits) for path in stored.glob("*.toml")]
    assert len(limits) >= 5 and min(limits) > 40


@each("bench-test.json")
def test_its_transcript_replays(stored, panelhil):
    status, output = panelhil("bench", "test", "--replay", stored)
    assert (status, "Every contract holds" in output) == (0, True), output


@pytest.mark.slow
@each("plan.toml")
def test_its_plan_still_requires_and_gives_its_reasons(stored):
    record = simulate("B140HTT01", only="edid.bytes", options=[f"--plan={stored}"])
    assert record["verdict"] == "inconclusive"
    assert {key.partition("[")[0] for key in record["required"]} >= {"edid.bytes", "pwm.frequency"}
    assert set(record["standing_reasons"].values()) == {"measured at incoming inspection"}


@pytest.mark.slow
@each("benches/*.toml")
def test_its_bench_files_run(stored):
    panel, checks = TRIALS.get(stored.stem, ANY_BENCH)
    options = [f"--panel-dir={stored.parents[1] / 'panels'}"]
    record = simulate(panel, bench=f"sim:{stored}", only=" or ".join(checks), options=options)
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    assert set(checks) <= with_verdict(record, "pass")


@pytest.mark.slow
@each("panels/sim/*.toml")
def test_its_panels_of_other_makers_run_on_their_simulated_units(stored):
    record = simulate(stored.parents[1] / stored.name, only="power.idd")
    assert (record["verdict"], with_verdict(record, "pass")) == ("pass", {"power.idd"})
    assert not any("proves nothing" in assumption for assumption in record["assumptions"])


@pytest.mark.slow
@each("lab")
def test_its_labs_code_runs(stored):
    done = call(stored, "-m", "panel_B140HTT01_LOWPOWER", "--no-plots")
    assert done.returncode == 0, done.stdout
    assert {"lab.dark_current", "power.vdd"} <= with_verdict(only_record(stored / "reports"), "pass")


@pytest.mark.slow
@each("programs/script.py")
def test_its_script_runs(stored):
    done = subprocess.run([sys.executable, stored], cwd=stored.parents[1], capture_output=True, text=True)
    assert (done.returncode, done.stdout.endswith("the script works\n")) == (0, True), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["B140HTT01", "B141PW03"])  # LEDs and eDP; a lamp and LVDS
@each("programs/copied_cases")
def test_its_cases_give_todays_verdicts_as_a_labs_own(stored, panel):
    release = stored.parents[1]
    options = [f"--panel-dir={release / 'panels'}"]
    bench = f"sim:{release / 'benches' / 'full.toml'}"
    done = call(stored, "-m", f"panel_{panel}", f"--bench={bench}", "--no-plots", *options)
    assert done.returncode == 0, done.stdout
    copied, built_in = only_record(stored / "reports"), simulate(panel, bench=bench, options=options)
    assert (verdicts_of(copied), copied["sim_abuse"]) == (verdicts_of(built_in), [])
