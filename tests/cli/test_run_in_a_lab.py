"""`panelhil run` and the station run what `pytest -m panel_...` runs in that folder."""

import json
import shutil
import subprocess

import pytest

from harness.plugin.lab_folder import find_lab
from tests.labs import ROOT, call, project
from tests.plugin.test_entry_point import THEIRS
from tests.runs import find, only_record, with_verdict
from tests.served import PANELHIL
from tests.stations import station

slow = pytest.mark.slow
CONFTEST = {"conftest.py": 'pytest_plugins = ["harness.plugin"]\n'}
FAILING = "def test_ours(panel, verify):\n    assert panel.name == 'another'\n"
INI = "[pytest]\naddopts = --pyargs {}\ntestpaths = testcases cases\n"
LAB = CONFTEST | {"pytest.ini": INI.format(""), "cases/test_ours.py": FAILING}
MORE = "import pytest\n@pytest.mark.check('link.lvds_swing')\ndef test_more(limit): pass\n"
QUICK = ("-k", "edid.identity or test_ours", "--no-plots")
OURS = "cases/test_ours.py::test_ours[B140HTT01]"


def run(folder, *words, panel="B140HTT01"):
    """As the installed command does, with the present folder off Python's path."""
    command = [PANELHIL[0], "-P", *PANELHIL[1:], "run", panel, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def keys(record):
    return [(check["id"], check["condition"], check["verdict"]) for check in record["checks"]]


@pytest.mark.parametrize(
    ("files", "start", "lab"),
    [
        (LAB, ".", "."),
        (LAB, "cases", "."),
        (LAB | {"cases/conftest.py": "from harness.kit import Panel"}, "cases", "."),
        (CONFTEST | {"notes/today.txt": ""}, "notes", "."),
        ({"tox.ini": "[pytest]\naddopts = -p panelhil"}, ".", "."),
        ({"pyproject.toml": '[tool.pytest]\naddopts = ["-p", "harness.plugin"]'}, ".", "."),
        ({"setup.cfg": "[tool:pytest]\naddopts = --panel-dir=panels"}, ".", "."),
        ({"test_ours.py": FAILING}, ".", "."),
        ({"cases/test_ours.py": FAILING + "not Python"}, ".", "."),
        ({"ours_test.py": "@pytest.mark.panel_B140HTT01\ndef test_it(): pass"}, ".", "."),
        ({"pytest.ini": "", "hil/panel/test_ours.py": FAILING}, ".", "."),
        ({"pytest.ini": "", "hil/conftest.py": CONFTEST["conftest.py"]}, "hil", "hil"),
        ({"pytest.ini": "", "docs/index.md": "", "test_ours.py": FAILING}, "docs", "."),
        ({"notes.txt": ""}, ".", None),
        (THEIRS, ".", None),
        (THEIRS | {"pytest.ini": "[pytest]\naddopts = -p no:panelhil\ntestpaths = testcases"}, ".", None),
        ({"pyproject.toml": '[project]\ndependencies = ["panelhil"]\n[tool.pytest]'}, ".", None),
        ({f"a_lab/{name}": text for name, text in LAB.items()}, ".", None),
        ({"pytest.ini": "", "env/pyvenv.cfg": "", "env/test_ours.py": FAILING}, ".", None),
        (LAB | {"other/pytest.ini": ""}, "other", None),
    ],
)
def test_which_folder_is_the_lab(files, start, lab, tmp_path):
    assert find_lab(project(tmp_path, files) / start) == (lab and tmp_path / lab)


@slow
def test_a_labs_failing_case_fails_the_run_and_is_named_in_the_record(tmp_path, panelhil):
    lab = project(tmp_path, LAB)
    assert run(lab, *QUICK).returncode == 1
    record = only_record(lab / "reports")
    assert call(lab, "-m", "panel_B140HTT01", *QUICK, "--report-dir=by-pytest").returncode == 1
    by_pytest = only_record(lab / "by-pytest")
    assert (record["verdict"], keys(record)) == ("fail", keys(by_pytest))
    assert record["lab_cases"] == by_pytest["lab_cases"] == [OURS]
    sheet = (record["folder"] / "report.html").read_text(encoding="utf-8")
    assert "cases/test_ours.py::test_ours" in sheet.partition("own test cases")[2][:200]
    again = panelhil(
        "check", record["folder"], "--panel=B140HTT01", f"--report-dir={lab / 'again'}", "--json"
    )
    assert (again[0], json.loads(again[1])["lab_cases"]) == (1, [OURS])


@slow
@pytest.mark.parametrize(
    ("files", "start"),
    [
        (LAB | {"notes/today.txt": ""}, "notes"),
        (LAB, "cases"),
        (LAB | {"cases/test_ours.py": "", "trials/test_ours_too.py": FAILING}, "trials"),
        (LAB | {"pytest.ini": "[pytest]\ntestpaths = cases\npython_files = test_ours.py"}, "."),
        (LAB | {"pytest.ini": INI.format("-n 2 --last-failed -m smoke")}, "."),
        (CONFTEST | {"test_ours.py": FAILING, "notes/today.txt": ""}, "notes"),
        ({"test_ours.py": FAILING}, "."),
    ],
    ids=["beside", "inside", "unlisted", "no built-in cases", "options", "no settings", "no conftest"],
)
def test_the_labs_cases_and_the_built_in_ones_each_run_once(files, start, tmp_path):
    done = run(project(tmp_path, files) / start, *QUICK)
    assert done.returncode == 1, done
    assert keys(only_record(tmp_path / start / "reports")) == [
        ("edid.identity", None, "pass"),
        ("lab.test_ours", None, "fail"),
    ]


@slow
def test_only_a_labs_copy_of_a_built_in_case_takes_its_place(tmp_path):
    lab = project(tmp_path, CONFTEST)
    shutil.copy(ROOT / "testcases" / "test_edid.py", lab / "test_copy.py")
    project(lab, {"test_more.py": MORE})
    assert run(lab, "--no-plots", panel="B141PW03").returncode == 0
    record = only_record(lab / "reports")
    ids = [check["id"] for check in record["checks"]]
    assert (record["partial"], ids.count("edid.identity"), ids.count("link.lvds_swing")) == (False, 1, 2)
    assert find(record, "edid.identity")["case"] in record["lab_cases"]
    assert {case.partition("::")[0] for case in record["lab_cases"]} == {"test_copy.py"}


@slow
def test_the_labs_settings_and_panels_hold_unless_the_command_gives_others(tmp_path):
    lab = shutil.copytree(ROOT / "examples" / "lab", tmp_path / "lab")
    options = "--panel-dir=panels --report-dir=kept --operator=ini --serial=ini --cycles=2"
    (lab / "pytest.ini").write_text(INI.format(options))
    words = ["-k", "lab.dark_current or sequence.edp.T12", "--no-plots", "--serial=typed"]
    done = run(lab / "cases", *words, panel="B140HTT01_LOWPOWER")
    assert done.returncode == 0, done
    record = only_record(lab / "cases" / "kept")
    assert (record["operator"], record["serial"]) == ("ini", "typed")
    assert with_verdict(record, "pass") == {"lab.dark_current", "sequence.edp.T12"}
    assert "worst of 2" in json.dumps(find(record, "sequence.edp.T12"))


@slow
@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"cases/test_broken.py": "import not_there"}, ("cases/test_broken.py", "not_there")),
        ({"cases/test_broken.py": "def test_it(:"}, ("cases/test_broken.py", "SyntaxError")),
        ({"cases/conftest.py": "import not_there"}, ("conftest.py", "not_there")),
        ({"pytest.ini": INI.format("--collect-only")}, ("pytest.ini", "made no run")),
        ({"pytest.ini": "[pytest"}, ("pytest.ini",)),
    ],
    ids=["import", "syntax", "conftest", "collect only", "settings"],
)
def test_a_lab_that_cannot_run_its_cases_gets_no_record(files, said, tmp_path):
    done = run(project(tmp_path, LAB | files), "-k", "edid.identity")
    assert (done.returncode, (tmp_path / "reports").exists()) == (2, False), done
    assert all(each in done.stderr for each in said) and "Traceback" not in done.stderr, done


@slow
@pytest.mark.parametrize("option", ["--continue-on-collection-errors", "-n1"])
def test_pytest_that_goes_on_past_a_broken_file_records_an_error(option, tmp_path):
    lab = project(tmp_path, LAB | {"cases/test_ours.py": "import not_there"})
    assert call(lab, "-m", "panel_B140HTT01", option, *QUICK).returncode == 1
    record = only_record(lab / "reports")
    (broken,) = (check for check in record["checks"] if check["verdict"] == "error")
    assert (record["verdict"], broken["case"]) == ("error", "cases/test_ours.py")
    assert "not_there" in broken["reason"]


@slow
def test_cases_that_cannot_be_judged_are_not_covered_in_the_record(tmp_path):
    files = {
        "cases/test_ours.py": "import pytest\npytest.importorskip('not_there')\n" + FAILING,
        "cases/test_old.py": """
import unittest, pytest
@pytest.mark.panel_B140HTT01
class Old(unittest.TestCase):
    def test_ours_of_old(self): assert False
""",
    }
    assert run(project(tmp_path, LAB | files), *QUICK).returncode == 1
    record = only_record(tmp_path / "reports")
    found = {check["case"]: check["verdict"] for check in record["checks"] if check["id"].startswith("lab.")}
    assert found == {"cases/test_ours.py": "not_covered", "cases/test_old.py::Old::test_ours_of_old": "error"}
    assert (record["verdict"], record["lab_cases"]) == ("error", [])


@slow
def test_another_project_has_no_part_in_the_run(tmp_path):
    files = THEIRS | {"pytest.ini": "[pytest]\naddopts = --cycles=many", "test_broken.py": "import not_there"}
    done = run(project(tmp_path, files), *QUICK)
    record = only_record(tmp_path / "reports")
    assert (done.returncode, record["verdict"], record["lab_cases"]) == (0, "pass", [])


@slow
def test_the_station_runs_the_labs_cases_with_the_labs_settings(tmp_path, monkeypatch):
    lab = shutil.copytree(ROOT / "examples" / "lab", tmp_path / "lab")
    options = "--panel-dir=panels --operator=ini --meta=lot=A7 --require=lab.dark_current"
    monkeypatch.chdir(project(lab, LAB | {"pytest.ini": INI.format(options)}) / "cases")
    with station(tmp_path / "runs", "--panel=B140HTT01_LOWPOWER", "-k", "dark or test_ours") as client:
        assert "A7" in client.ask("/")[1]
        client.test("S1")
        client.until("ready", "lab.test_ours")
    record = only_record(tmp_path / "runs")
    assert (record["verdict"], record["operator"], len(record["lab_cases"])) == ("fail", "ini", 2)


@slow
def test_the_station_does_not_start_in_a_lab_with_a_broken_case(tmp_path):
    lab = project(tmp_path, LAB | {"cases/test_ours.py": "import not_there"})
    command = [*PANELHIL, "station", "--panel=B140HTT01"]
    done = subprocess.run(command, cwd=lab, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "cases/test_ours.py" in done.stderr) == (2, True)
