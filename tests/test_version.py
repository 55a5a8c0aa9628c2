"""Each build of panelhil names itself, in every record."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from harness.cli import main
from harness.version import RELEASE, UNKNOWN, of_source, version
from tests.labs import ROOT, project
from tests.sample_runs import sample_run, save

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
SOURCE = {
    "pyproject.toml": '[project]\nname = "panelhil"\n',
    "harness/version.py": (ROOT / "harness/version.py").read_text(),
}
OLD, NEW = "0.1.0+20260301.gaaaaaaa", "0.1.0+20260401.gbbbbbbb"


def git(folder, *words):
    who = ["-c", "user.name=A", "-c", "user.email=a@example.invalid", "-c", "commit.gpgsign=false"]
    return subprocess.run(
        ["git", *who, *words], cwd=folder, check=True, capture_output=True, text=True
    ).stdout


def committed(folder):
    git(folder, "init")
    git(folder, "add", "--all")
    git(folder, "commit", "--allow-empty", "--message=A change")
    return git(folder, "rev-parse", "HEAD")[:7]


def version_in(root):
    code = "import runpy, sys; print(runpy.run_path(sys.argv[1])['version']())"
    return subprocess.check_output(
        [sys.executable, "-c", code, root / "harness/version.py"], text=True
    ).strip()


def test_a_checkout_names_the_commit_that_it_is_at_now(tmp_path):
    first = committed(project(tmp_path, SOURCE))
    assert re.fullmatch(rf"{re.escape(RELEASE)}\+20\d{{6}}\.g{first}", version_in(tmp_path))
    second = committed(tmp_path)
    assert version_in(tmp_path).endswith(f".g{second}")


def test_a_shallow_clone_has_the_same_version(tmp_path):
    whole = project(tmp_path / "whole", SOURCE)
    committed(whole)
    commit = committed(whole)
    git(tmp_path, "clone", "--depth=1", whole.as_uri(), "shallow")
    assert of_source(tmp_path / "shallow") == of_source(whole) and of_source(whole).endswith(commit)


@pytest.mark.parametrize(
    ("file", "dirty"), [("harness/version.py", True), ("panels/NEW 1.toml", True), ("notes.txt", False)]
)
def test_a_change_that_is_not_committed_shows(file, dirty, tmp_path):
    committed(project(tmp_path, SOURCE))
    assert of_source(project(tmp_path, {file: "# changed"})).endswith(".dirty") == dirty


def test_a_tree_with_no_history_says_so(tmp_path, monkeypatch):
    assert of_source(project(tmp_path, SOURCE)) == UNKNOWN
    git(tmp_path, "init")
    assert of_source(tmp_path) == UNKNOWN
    committed(tmp_path)
    monkeypatch.setenv("PATH", "")  # and so does a PC with no git
    assert of_source(tmp_path) == UNKNOWN


def test_another_repository_never_gives_its_version(tmp_path, monkeypatch):
    inside = project(tmp_path / "vendor", SOURCE)
    committed(project(tmp_path, SOURCE | {"pyproject.toml": '[project]\nname = "lab"\n'}))
    assert (of_source(tmp_path), of_source(inside)) == (UNKNOWN, UNKNOWN)
    (inside / ".git").mkdir()
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))
    assert of_source(inside) == UNKNOWN


def test_an_installed_wheel_keeps_the_version_that_it_was_built_with(tmp_path):
    committed(project(tmp_path, SOURCE | {f"panelhil-{OLD}.dist-info/METADATA": ""}))
    assert version_in(tmp_path) == OLD
    assert version_in(project(tmp_path, {f"panelhil-{NEW}.dist-info/METADATA": ""})) == UNKNOWN


def test_the_command_and_the_stored_formats_name_it(tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"panelhil {version()}\n"
    (tmp_path / "flat.csv").write_text("time,vdd\n" + "".join(f"{n / 1000},3.3\n" for n in range(200)))
    main(
        [
            "check",
            str(tmp_path / "flat.csv"),
            "--panel=B140HTT01",
            f"--report-dir={tmp_path}",
            "--no-plots",
            "--json",
        ]
    )
    assert json.loads(capsys.readouterr().out)["harness_version"] == version()
    main(["bench", "test", "--bench=sim", "--no-panel", "--only=psu", f"--output={tmp_path / 'tried.json'}"])
    assert json.loads((tmp_path / "tried.json").read_text())["versions"]["panelhil"] == version()


@pytest.mark.parametrize("last", [OLD, NEW])
def test_compare_trend_and_lot_show_a_change_of_it(last, tmp_path, panelhil):
    runs = tmp_path / "runs"
    first, second = (
        save(sample_run(night=night, serial=f"S{night}", harness_version=its), runs, str(night))
        for night, its in enumerate((OLD, last))
    )
    shown = [
        panelhil("compare", first, second)[1],
        panelhil("trend", runs, f"--html={tmp_path / 'trend.html'}")[1],
        panelhil("lot", runs, f"--html={tmp_path / 'lot.html'}")[1],
        *((tmp_path / name).read_text(encoding="utf-8") for name in ("trend.html", "lot.html")),
    ]
    assert [OLD in text and NEW in text for text in shown] == [last == NEW] * 5
    lot = json.loads(panelhil("lot", runs, "--json")[1])
    assert [unit["runs"][0]["harness_version"] for unit in lot["histories"]] == [OLD, last]
