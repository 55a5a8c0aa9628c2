"""An installed panelhil leaves other projects alone, and comes when a session asks for it."""

import ast
import os
import re
import shutil
import subprocess
import sys

import pytest

from harness.bench.backend import DEFAULT
from harness.cli import main
from harness.plugin.options import add_run_options
from panelhil.plugin import OPTIONS
from tests.labs import ROOT, call, project
from tests.runs import only_record

slow = pytest.mark.slow
QUICK = ("-k", "edid.identity", "--no-plots")
THEIRS = {
    "conftest.py": """
import pytest
def pytest_addoption(parser):
    for name in ("--serial", "--bench", "--operator", "--cycles", "--report-dir", "--plan"):
        parser.addoption(name)
def pytest_configure(config):
    config.addinivalue_line("markers", "panel_layout: theirs")
@pytest.fixture
def panel(): return 1
""",
    "harness/rig.py": "OWN = True",
    "instruments/meter.py": "OWN = True",
    "test_theirs.py": """
import sys, pytest, harness.rig, instruments.meter
@pytest.mark.panel_layout
@pytest.mark.parametrize("verify", [True])
def test_it(panel, verify, request):
    assert (panel, request.config.option.serial, harness.rig.OWN, instruments.meter.OWN) == (1, "S", True, True)
    assert not {"numpy", "pydantic", "harness.plugin"} & set(sys.modules)
    assert not hasattr(request.config.option, "sim_set")
def pytest_generate_tests(metafunc):
    if metafunc.function is test_generated:
        metafunc.parametrize("verify", [1])
def test_generated(verify): assert verify
@pytest.mark.skip
def test_skipped(verify): pass
class TestOwnFixture:
    @pytest.fixture
    def verify(self): return 2
    def test_it(self, verify, request): assert (verify, hasattr(request.config.option, "sim_set")) == (2, False)
""",
}
A_CASE = "def test_vdd(panel, display, scope, verify):\n    verify(panel.power.vdd, scope.level('vdd'))\n"


def test_the_entry_point_knows_every_option():
    names = set()
    add_run_options(lambda name, **_: names.add(name))
    assert names == OPTIONS


def test_only_one_module_uses_what_is_private_to_pytest():
    def is_private(node):
        if isinstance(node, ast.Attribute):
            return re.match("_[a-z]", node.attr) and ast.unparse(node.value) != "self"
        return isinstance(node, ast.Import | ast.ImportFrom) and re.search(r"\b_pytest\b", ast.unparse(node))

    files = [*ROOT.glob("harness/plugin/**/*.py"), *ROOT.glob("panelhil/*.py")]
    using = [
        path.name for path in files if any(map(is_private, ast.walk(ast.parse(path.read_text("utf-8")))))
    ]
    assert using == ["pytest_private.py"]


@slow
@pytest.mark.parametrize("packages", [True, False], ids=["packages", "folders with no __init__.py"])
@pytest.mark.parametrize("words", [[], ["-m", "panel_layout"], ["-p", "no:panelhil"]], ids=str)
def test_another_project_keeps_its_options_and_its_packages(packages, words, tmp_path):
    inits = {"harness/__init__.py": "", "instruments/__init__.py": ""} if packages else {}
    done = call(project(tmp_path, THEIRS | inits), "--serial", "S", "--bench", tmp_path, *words)
    assert (done.returncode, "panelhil:" in done.stdout, (tmp_path / "reports").exists()) == (
        0,
        False,
        False,
    ), done


@slow
def test_asking_for_a_panel_in_such_a_project_says_what_is_in_the_way(tmp_path):
    done = call(project(tmp_path, THEIRS), "-m", "panel_B140HTT01")
    assert ("of its own" in done.stderr, "Traceback" in done.stderr, done.returncode) == (True, False, 4)


@slow
@pytest.mark.parametrize(
    "words", [["-m", "panel_B140HTT01"], ["--serial=S", "-k", "HTT"], ["-k", "HTT"]], ids=str
)
def test_a_lab_with_no_conftest_is_served(words, tmp_path):
    done = call(project(tmp_path, {"test_lab.py": A_CASE}), *words)
    assert (done.returncode, only_record(tmp_path / "reports")["outputs_off"]) == (0, True), done


@slow
def test_it_can_be_switched_off_even_where_a_conftest_loads_it():
    done = call(ROOT, "-p", "no:panelhil", "--bench=sim")
    assert "unrecognized arguments: --bench" in done.stderr


@slow
@pytest.mark.parametrize("marker", ["panel_B140HTT01", "panel_OURS"])
def test_an_empty_folder_gets_a_hint(marker, tmp_path):
    done = call(tmp_path, "-m", marker)
    assert (done.returncode, "panelhil init" in done.stdout) == (5, True)


@slow
def test_the_readmes_command_works_after_init(tmp_path):
    assert main(["init", str(tmp_path / "a lab")]) == 0
    done = call(tmp_path / "a lab", "-m", "panel_B140HTT01", *QUICK)
    assert (done.returncode, only_record(tmp_path / "a lab" / "reports")["verdict"]) == (0, "pass")
    assert (
        "panelhil init" not in call(tmp_path / "a lab", "-m", "panel_B140HTT01", "-k", "nothing_such").stdout
    )


@pytest.mark.parametrize(
    "files",
    [{"conftest.py": "x = 1"}, {"pyproject.toml": "[tool.pytest.ini_options]"}, {"cases": "a file"}],
    ids=str,
)
def test_init_spoils_nothing_that_is_there(files, tmp_path, capsys):
    assert main(["init", str(project(tmp_path, files))]) == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
    assert next(iter(files)) in capsys.readouterr().err


def test_init_again_is_harmless(tmp_path, capsys):
    assert [main(["init", str(tmp_path)]) for _ in range(2)] == [0, 0]
    assert "set up already" in capsys.readouterr().out


@slow
def test_a_clone_needs_no_test_extra_for_a_bench_file_outside_it(tmp_path):
    clone = tmp_path / "clone"
    for name in ("tests", "testcases"):
        shutil.copytree(ROOT / name, clone / name)
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, clone)
    (tmp_path / "bench.toml").write_text(DEFAULT.read_text().replace("format = 1", "format = 99"))
    absent = project(tmp_path / "absent", {"hypothesis.py": "raise ImportError('not installed')"})
    words = ["-p", "no:hypothesispytest", "-m", "panel_B140HTT01", "--bench", "../bench.toml"]
    done = call(clone, *words, env={"PYTHONPATH": str(absent)})
    assert (done.returncode, "../bench.toml: format" in done.stderr) == (2, True), done


@slow
@pytest.mark.parametrize(
    "words",
    [
        ["-m", "panelhil", "panel", "list"],
        ["-m", "harness", "panel", "list"],
        ["-m", "pytest", "-m", "panel_B140HTT01"],
        ["-m", "pytest", "-p", "harness.plugin"],
        ["-c", "import panelhil; panelhil.open('B140HTT01', 'sim')"],
    ],
    ids=str,
)
def test_instrumentkit_is_named(words, tmp_path):
    kit = {
        "instruments/__init__.py": "import not_there",
        "instrumentkit-1.0.0.dist-info/METADATA": "Name: instrumentkit",
    }
    environment = {**os.environ, "PYTHONPATH": str(project(tmp_path / "site", kit))}
    done = subprocess.run(
        [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode
    assert all(
        each in done.stderr for each in ("InstrumentKit is installed", "virtual environment of its own")
    )
    assert ("Traceback" in done.stderr) == ("-c" in words)
