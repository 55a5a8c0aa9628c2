"""Starting a panel file, running it with no simulated unit of its own, and saying how much of it is checked."""

import json
import shutil
import subprocess
import sys
import tomllib
from fnmatch import fnmatchcase

import pytest

from benchmarks.simulated import BENCHES, EXAMPLES, FULL, PANELS, simulate
from harness.bench.backend import choose
from harness.bench.sim.stand_in.edid import edid_for
from harness.cli import main
from harness.errors import InputError
from harness.specs.catalog import CATALOG, absolute_maxima
from harness.specs.library import find_panel, markers
from harness.specs.lint import lint
from harness.specs.load import load_panel
from tests.labs import ROOT
from tests.runs import edited, only_record, panel_with, with_verdict

DUMP = "edid/field/AUO103D_5E95CD634EA1.hex"


def new(folder, name, *options):
    assert main(["panel", "new", name, *options, f"--panel-dir={folder}"]) == 0
    return find_panel(name, [folder])


def figures(panel):
    return {key: (limit.min, limit.typ, limit.max, limit.at) for key, limit in panel.limits.items()}


@pytest.mark.parametrize("model", [*PANELS, *map(str, EXAMPLES)], ids=lambda model: model.rpartition("/")[2])
def test_a_copy_has_its_models_figures_and_every_one_is_marked(model, tmp_path):
    copy, theirs = new(tmp_path, "A-1.0", f"--from={model}"), find_panel(model)
    assert figures(copy) == figures(theirs)
    rows = [
        each
        for each in (*copy.limits.values(), *copy.absolute_maximum.values())
        if each.quantity.subject != "EDID"
    ]
    assert {(each.copied, each.section, each.note) for each in rows if each.id != "edid.readback"} == {
        (True, "?", None)
    }
    assert {each.basis for each in rows} <= {"stated", "derived"}
    assert (copy.conflicts, copy.out_of_scope, copy.sim_unit, copy.revision) == ((), (), None, "")
    head = {key for key, value in tomllib.loads(copy.path.read_text()).items() if not isinstance(value, dict)}
    assert head - set(copy.copied) == {"format", "model", "revision", "draft", "copied"}


def test_a_mark_keeps_a_file_off_a_real_bench_when_its_draft_line_has_gone(shared, tmp_path):
    path = new(tmp_path, "B140HAK01", f"--edid={shared / DUMP}").path
    assert main(["panel", "new", "B140HAK01", "--from=B140HTT01", f"--panel-dir={tmp_path}"]) == 2
    panel = load_panel(edited(path, path, ("draft = true\n", "")))
    assert (panel.model, panel.interface, panel["timing.h_active"].min) == ("B140HAK01.0", "edp", 1920)
    assert "touch" not in path.read_text().lower()
    assert "lanes" in next(each.text for each in lint(panel) if each.code == "copied-link")
    with pytest.raises(InputError, match="draft"):
        choose(str(BENCHES / "nightly.toml")).check(panel)


def test_a_dump_gives_a_dual_link_its_clock_and_no_name_that_is_not_a_model(shared, tmp_path):
    dual = new(tmp_path, "DUAL", f"--edid={shared}/edid/datasheet/B156HW01.hex")
    assert (dual.model, dual.pixels_per_clock, dual["timing.clock"].typ) == ("DUAL", 2, 71.2e6)
    assert not [each.code for each in lint(dual) if each.code.startswith("edid-mode")]


def test_a_name_with_a_hyphen_has_a_marker_that_a_decorator_can_spell():
    assert markers(["N116BGE-EA2"]) == dict.fromkeys(
        ["panel_N116BGE-EA2", "panel_N116BGE_EA2"], "N116BGE-EA2"
    )
    assert markers(["A-1", "A_1"]) == {"panel_A-1": "A-1", "panel_A_1": "A_1"}


def test_edid_decode_reads_the_timing_table_from_a_stand_ins_edid():
    if not shutil.which("edid-decode"):
        pytest.skip("needs edid-decode")
    data = edid_for(load_panel(EXAMPLES[0]))
    words = " ".join(subprocess.run(["edid-decode"], input=data, capture_output=True).stdout.decode().split())
    for part in ("2048x1536", "205.210", "Hfront 150 Hsync 5 Hback 5", "Vfront 3 Vsync 1 Vback 9"):
        assert part in words


@pytest.mark.slow
def test_a_new_panel_passes_as_its_limits_are_entered_and_says_what_that_is_worth(shared, tmp_path):
    path = new(tmp_path, "B140-HAK01.0", f"--edid={shared / DUMP}").path
    changes = [
        ('"303 mA"', '"120 mA"'),
        ('min = "500 ms"', 'min = "900 ms"'),
        ('max = "3.6 W"', 'max = "2 W"'),
    ]
    edited(path, path, *changes)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-m",
        "panel_B140_HAK01_0",
        f"--panel-dir={tmp_path}",
        "--bench=sim",
    ]
    options = ["--no-plots", f"--report-dir={tmp_path / 'reports'}", "-p", "no:cacheprovider"]
    done = subprocess.run([*command, *options], cwd=ROOT, capture_output=True, text=True)
    record = only_record(tmp_path / "reports")
    assert (record["verdict"], record["sim_abuse"], record["partial"]) == ("pass", [], True), done.stdout
    assert "proves nothing about the limits" in done.stdout
    assert any("proves nothing" in line for line in record["assumptions"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", ["B140XW01", "B141PW03", *map(str, EXAMPLES)], ids=lambda m: m.rpartition("/")[2]
)
def test_a_panel_with_no_unit_file_runs(model, tmp_path):
    path = new(tmp_path, "OTHER", f"--from={model}").path
    shutil.rmtree(tmp_path / "sim")
    record = simulate(path, bench=FULL)
    assert (with_verdict(record, "fail", "inconclusive", "error"), record["sim_abuse"]) == (set(), [])


def test_a_unit_that_is_named_and_missing_is_still_an_error(tmp_path, capsys):
    path = panel_with(tmp_path, ('sim_unit = "B140HTT01"', 'sim_unit = "B140HT01"'))
    assert main(["run", str(path), "--bench=sim", f"--report-dir={tmp_path}"]) == 2
    assert "no simulated unit 'B140HT01'" in capsys.readouterr().err


def coverage(capsys, panel):
    assert main(["panel", "coverage", str(panel), "--bench=sim", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_a_labs_row_is_checked_only_if_it_has_a_test_case(tmp_path, capsys):
    lab = shutil.copytree(ROOT / "examples/lab", tmp_path / "lab")
    (path,) = lab.glob("panels/*.toml")
    edited(path, path, ("dark_current =", 'inrush = { max = "1 A" }\ndark_current ='))
    before = coverage(capsys, path)
    status = {row["id"]: row["status"] for row in before["rows"]}
    assert (status["lab.dark_current"], status["lab.inrush"]) == ("checked", "not covered")
    (lab / "cases/test_dark_picture.py").unlink()
    after = coverage(capsys, path)
    assert (after["checked"], after["limits"]) == (before["checked"] - 1, before["limits"])
    assert "lab.dark_current, lab.inrush" in simulate(path)["partial_reason"]


def test_coverage_says_what_it_is_a_share_of(capsys):
    assert main(["panel", "coverage", str(EXAMPLES[0]), "--bench=sim"]) == 0
    said = capsys.readouterr().out
    assert "limits that are in the panel file" in said
    assert "no row at all on: inrush, PWM." in said


def test_every_row_has_a_test_case_and_stands_in_the_docs():
    cases = [
        pattern
        for path in ROOT.glob("testcases/test_*.py")
        for line in path.read_text().splitlines()
        if line.startswith("@pytest.mark.check") and "throughout" not in line
        for pattern in line.split('"')[1::2]
    ]
    assert [key for key in CATALOG if not any(fnmatchcase(key, pattern) for pattern in cases)] == []
    page = (ROOT / "docs/rows.md").read_text()
    rows = [*CATALOG, *(f"absolute_maximum.{name}" for name in absolute_maxima())]
    assert [key for key in rows if f"`{key}`" not in page] == []
