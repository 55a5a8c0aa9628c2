"""A lab's own calls to Allure, with and without --alluredir."""

import json
import re

import pytest

from harness.cli import main
from harness.records.run import load_run
from harness.reports import allure
from tests.labs import call, lab
from tests.runs import allure_statuses, find, only_record
from tests.sample_runs import sample_checks, sample_run

CASES = """
import allure, pytest, signal

@pytest.fixture
def jig():
    with allure.step("close the jig"):
        pass
    yield
    allure.attach("opened", name="jig")

@allure.title("VDD of {panel.name}")
@allure.feature("Incoming")
@allure.severity(allure.severity_level.CRITICAL)
@allure.issue("T-1")
def test_vdd(jig, panel, display, scope, verify, tmp_path):
    with allure.step("look"):
        with allure.step("closely"):
            allure.attach(b"\\x00\\xff", name="../../raw", extension="bin")
        (tmp_path / "photo.png").write_bytes(b"picture")
        allure.attach.file(tmp_path / "photo.png", attachment_type=allure.attachment_type.PNG)
    allure.dynamic.link("https://example.invalid/a", name="notes")
    allure.dynamic.tag("night")
    allure.dynamic.parameter("lot", 7)
    verify(panel.power.vdd, scope.level("vdd"))

def test_ordinary():
    with allure.step("its own"):
        allure.attach("plain", name="note")
"""


def results(folder):
    return {each["name"]: each for each in (json.loads(p.read_text()) for p in folder.glob("*-result.json"))}


def assert_whole(folder):
    result = results(folder)["power.vdd[lab.test_vdd] · VDD of B140HTT01"]
    *_, jig, look = result["steps"]
    assert (result["status"], jig["name"], look["steps"][0]["name"], look["status"]) == (
        "passed",
        "close the jig",
        "closely",
        "passed",
    )
    attached = [*look["steps"][0]["attachments"], *look["attachments"], result["attachments"][-1]]
    assert [(folder / each["source"]).read_bytes() for each in attached] == [
        b"\x00\xff",
        b"picture",
        b"opened",
    ]
    labels = {(label["name"], label["value"]) for label in result["labels"]}
    assert {("feature", "Incoming"), ("severity", "critical"), ("tag", "night")} <= labels
    assert [link["name"] for link in result["links"]] == ["T-1", "notes"]
    assert {"name": "lot", "value": "7", "excluded": True} in result["parameters"]


@pytest.mark.slow
@pytest.mark.parametrize("flag", [[], ["--alluredir=theirs"]], ids=str)
def test_they_are_in_the_checks_result_and_in_the_seal(flag, tmp_path, capsys):
    done = call(lab(tmp_path, CASES), "-k", "HTT or ordinary", "--serial=S", "--operator=O", *flag)
    record = only_record(tmp_path / "reports")
    folder = record["folder"]
    assert (done.returncode, record["verdict"], "Other tests: 1 passed" in done.stdout) == (
        0,
        "pass",
        True,
    ), done
    assert_whole(folder / "allure-results")
    if flag:
        assert_whole(tmp_path / "theirs")
        theirs = results(tmp_path / "theirs")
        assert theirs.keys() - results(folder / "allure-results").keys() == {"test_ordinary"}
        assert theirs["test_ordinary"]["steps"][0]["attachments"][0]["name"] == "note"
    run = load_run(folder)  # as `panelhil report` makes them again
    for check in run.checks:
        allure.write_check(tmp_path / "again", run, check, folder)
    assert_whole(tmp_path / "again")
    (folder / "run.json").write_text(run.model_copy(update={"partial": False}).model_dump_json())
    assert main(["sign", str(folder), "--by=Q", "--rehearse"]) == 0
    (attachment,) = folder.glob("attachments/*jig*")
    attachment.write_text("changed")
    main(["verify", str(folder)])
    assert f"changed: attachments/{attachment.name}" in capsys.readouterr().out


@pytest.mark.slow
def test_an_interrupted_case_keeps_its_steps_and_is_not_green(tmp_path):
    body = "def test_a(display):\n    with allure.step('wait'):\n        signal.raise_signal(signal.SIGINT)"
    call(lab(tmp_path, f"import allure, signal\n{body}"), "-m", "panel_B140HTT01", "--alluredir=theirs")
    check = find(only_record(tmp_path / "reports"), "lab.test_a")
    assert (check["verdict"], check["allure"]["steps"][0]["status"]) == ("not_run", "broken")
    assert allure_statuses(tmp_path / "theirs") == ["broken", "broken"]


@pytest.mark.slow
def test_a_session_that_ends_before_its_run_is_not_green(tmp_path):
    text = "import signal\ndef test_ordinary(): signal.raise_signal(signal.SIGINT)\ndef test_a(display): pass"
    done = call(lab(tmp_path, text), "-k", "HTT or ordinary", "--alluredir=theirs")
    assert allure_statuses(tmp_path / "theirs") == ["broken", "broken"]
    assert (done.returncode, done.stdout.splitlines()[-2][:18]) == (2, "B140HTT01: NOT RUN")


def test_a_sources_failure_is_not_the_units(tmp_path):
    run = sample_run(sample_checks(T12=0.3, idd=0.4))
    for check in run.checks:
        allure.write_check(tmp_path, run, check, tmp_path)
    filed = {
        (name.split()[0], category["name"])
        for name, result in results(tmp_path).items()
        for category in allure.categories()
        if re.fullmatch(category["messageRegex"], result["statusDetails"]["message"])
    }
    assert filed == {("sequence.edp.T12", "Source failures"), ("power.idd[vdd=3.3V]", "Unit failures")}
