"""`panelhil sign` and `panelhil verify`."""

import json
import shutil
import subprocess
from datetime import date

import pytest

from harness.files import sha256
from harness.records.run import Check, Instrument
from harness.records.signoff import Signoff
from tests.sample_runs import AWKWARD, measured, sample_checks, sample_run, save

needs_ssh = pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="needs ssh-keygen")
UNCOVERED = Check(id="optical.contrast", verdict="not_covered", reason="no colorimeter")


def folder_of(run, parent):
    folder = save(run, parent, "run")
    (folder / "plots").mkdir()
    (folder / "plots/T1.png").write_bytes(b"plot")
    (folder / "report.html").write_text("unsigned")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def meter(**dates):
    return [Instrument(name="dmm", role="dmm", driver="any", resource="any", **dates)]


def with_check(check, **fields):
    return sample_run([*sample_checks(), check], **fields)


@pytest.mark.parametrize(
    ("why", "run"),
    [
        ("simulated", sample_run(simulated=True)),
        ("saved files", sample_run(origin="files")),
        ("aborted", sample_run(verdict="aborted")),
        ("aborted", sample_run(finished=None)),
        ("stopped: a short", sample_run(stop_reason="a short")),
        ("partial", sample_run(partial=True)),
        ("no serial", sample_run(serial=" ")),
        ("no operator", sample_run(operator=None)),
        ("no instruments", sample_run(instruments=[])),
        ("not confirmed off", sample_run(outputs_off=None)),
        ("not confirmed off", sample_run(outputs_off=False)),
        ("no due date", sample_run(instruments=meter())),
        ("due on 2026-02-28", sample_run(instruments=meter(calibration_due=date(2026, 2, 28)))),
        (
            "later than",
            sample_run(instruments=meter(calibrated=date(2026, 4, 1), calibration_due=date(2027, 4, 1))),
        ),
        ("bench error", with_check(Check(id="x", verdict="error"))),
        ("never ran", with_check(Check(id="x"), verdict="pass")),
        ("judged nothing", sample_run([], verdict="pass")),
        ("its checks give fail", sample_run(sample_checks(T3=0.25), verdict="pass")),
        ("do not bear out", with_check(measured("x", 3, 1, 2, verdict="pass"))),
        ("do not bear out", with_check(Check(id="x", verdict="pass"))),
        ("T3 has no waiver: fail", sample_run(sample_checks(T3=0.25))),
        ("T3 has no waiver: inconclusive", sample_run(sample_checks(T3=0.2))),
        ("contrast has no waiver", with_check(UNCOVERED)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_why_and_changes_nothing(panelhil, tmp_path, why, run):
    folder = folder_of(run, tmp_path)
    before = contents(folder)
    status, said = panelhil("sign", folder, "--by", "NAME")
    assert status == 1 and why in said
    assert contents(folder) == before


@pytest.mark.parametrize("fields", [{"calibration_due": date(2026, 3, 1)}, {"needs_calibration": False}])
def test_calibration_is_judged_on_the_day_of_the_run(panelhil, tmp_path, fields):
    assert (
        panelhil("sign", folder_of(sample_run(instruments=meter(**fields)), tmp_path), "--by", "NAME")[0] == 0
    )


def test_waivers_show_on_the_sheet_and_change_no_verdict(panelhil, tmp_path):
    folder = folder_of(sample_run([*sample_checks(idd=0.35), UNCOVERED]), tmp_path)
    record = (folder / "run.json").read_bytes()
    waive = [
        "--waive",
        "power.idd[vdd=3.3V]",
        AWKWARD[0],
        "--waive",
        "optical.*",
        "done at incoming inspection",
    ]
    assert panelhil("sign", folder / "run.json", "--by", "<b>NAME", *waive)[0] == 0
    sheet = (folder / "report.html").read_text(encoding="utf-8")
    assert "<strong>FAIL</strong>" in sheet and "Signed by &lt;b&gt;NAME with 2 waivers" in sheet
    assert "incoming inspection" in sheet and "&lt;script&gt;" in sheet and "<script" not in sheet
    assert (folder / "run.json").read_bytes() == record
    assert json.loads((folder / "signoff.json").read_text())["format"] == 1
    status, said = panelhil("verify", folder)
    assert status == 0 and "verdict fail, 2 waivers" in said and "accidents only" in said


@pytest.mark.parametrize(
    ("name", "reason", "expected"),
    [
        ("power.idd", " ", 2),
        ("power.id", "typo", 2),
        ("sequence.edp.T1", "passed", 2),
        ("power.*", "x", 2),
        ("*", "all", 1),
    ],
)
def test_a_failure_is_waived_only_by_its_name_and_with_a_reason(panelhil, tmp_path, name, reason, expected):
    folder = folder_of(sample_run([*sample_checks(idd=0.35), UNCOVERED]), tmp_path)
    assert panelhil("sign", folder, "--by", "NAME", "--waive", name, reason)[0] == expected
    assert not (folder / "signoff.json").exists()


@pytest.mark.parametrize(
    ("words", "change"),
    [
        ("changed: plots/T1.png", lambda folder: (folder / "plots/T1.png").write_bytes(b"PLOT")),
        ("changed: run.json", lambda folder: (folder / "run.json").write_text("{")),
        ("changed: report.html", lambda folder: (folder / "report.html").write_text("")),
        ("removed: plots/T1.png", lambda folder: shutil.rmtree(folder / "plots")),
        ("added: plots/.hidden", lambda folder: (folder / "plots/.hidden").touch()),
        ("added: plots/signoff.json", lambda folder: (folder / "plots/signoff.json").touch()),
        ("added: signoff.json.sig", lambda folder: (folder / "signoff.json.sig").touch()),
        ("added: link", lambda folder: (folder / "link").symlink_to(folder)),
        ("never signed", lambda folder: (folder / "signoff.json").unlink()),
    ],
)
def test_verify_names_each_change(panelhil, tmp_path, words, change):
    folder = folder_of(sample_run(), tmp_path)
    panelhil("sign", folder, "--by", "NAME")
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert panelhil("verify", copy)[0] == 0
    change(copy)
    status, said = panelhil("verify", copy)
    assert status == 1 and words in said


def edit_signoff(folder, **fields):
    path = folder / "signoff.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


@pytest.mark.parametrize("fields", [{"by": "OTHER"}, {"signed": "2020-01-01T00:00:00Z"}, {"verdict": "fail"}])
def test_an_edit_of_the_signoff_itself_is_found(panelhil, tmp_path, fields):
    folder = folder_of(sample_run(), tmp_path)
    panelhil("sign", folder, "--by", "NAME")
    edit_signoff(folder, **fields)
    status, said = panelhil("verify", folder)
    assert status == 1 and "changed: signoff.json" in said


def test_a_folder_sealed_anew_is_found_by_its_seal(panelhil, tmp_path):
    folder = folder_of(sample_run(), tmp_path)
    seal = panelhil("sign", folder, "--by", "NAME")[1].split("Seal: ")[1].split()[0]
    assert panelhil("verify", folder, "--seal", seal)[0] == 0
    (folder / "plots/T1.png").write_bytes(b"another")
    assert "signed already" in panelhil("sign", folder, "--by", "NAME")[1]
    (folder / "signoff.json").unlink()
    panelhil("sign", folder, "--by", "NAME")
    assert panelhil("verify", folder)[0] == 0
    assert panelhil("verify", folder, "--seal", seal)[0] == 1


def test_verify_applies_the_rules_of_signing_again(panelhil, tmp_path):
    folder = folder_of(sample_run(), tmp_path)
    panelhil("sign", folder, "--by", "NAME")
    (folder / "run.json").write_text(sample_run(simulated=True).model_dump_json())
    signoff = Signoff.model_validate_json((folder / "signoff.json").read_bytes())
    signoff.files["run.json"] = sha256(folder / "run.json")
    edit_signoff(folder, files=signoff.files, seal=signoff.digest())
    status, said = panelhil("verify", folder)
    assert status == 1 and "simulated" in said


@pytest.mark.parametrize(
    ("fields", "words"), [({"format": 2}, "upgrade"), ({"files": 3}, "signoff.json: files")]
)
def test_an_unreadable_signoff_is_bad_input(panelhil, tmp_path, fields, words):
    folder = folder_of(sample_run(), tmp_path)
    panelhil("sign", folder, "--by", "NAME")
    edit_signoff(folder, **fields)
    status, said = panelhil("verify", folder)
    assert status == 2 and words in said


def new_key(path):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return path.with_suffix(".pub").read_text()


@needs_ssh
def test_an_ssh_signature_binds_the_folder_to_the_named_signer(panelhil, tmp_path):
    allowed = tmp_path / "allowed"
    allowed.write_text(f'"QA NAME" {new_key(tmp_path / "qa")}OTHER {new_key(tmp_path / "other")}')

    def signed(name, *key):
        folder = folder_of(sample_run(), tmp_path / name)
        assert panelhil("sign", folder, "--by", "QA NAME", *key)[0] == 0
        return folder

    good = signed("good", "--key", tmp_path / "qa")
    status, said = panelhil("verify", good, "--allowed-signers", allowed)
    assert status == 0 and "SHA256:" in said and "allowed for QA NAME" in said
    assert "was not checked" in panelhil("verify", good)[1]
    for folder in (signed("another's key", "--key", tmp_path / "other"), signed("no key")):
        assert panelhil("verify", folder, "--allowed-signers", allowed)[0] == 1
    edit_signoff(good)
    assert "does not hold" in panelhil("verify", good)[1]
    (good / "signoff.json.sig").unlink()
    assert "removed: signoff.json.sig" in panelhil("verify", good)[1]


@needs_ssh
def test_a_key_that_cannot_sign_leaves_the_run_unsigned(panelhil, tmp_path):
    folder = folder_of(sample_run(), tmp_path)
    before = contents(folder)
    (tmp_path / "key").write_text("not a key")
    status, said = panelhil("sign", folder, "--by", "NAME", "--key", tmp_path / "key")
    assert status == 2 and "could not sign" in said and contents(folder) == before


def test_a_rehearsal_is_marked_and_never_verifies(panelhil, tmp_path):
    folder = folder_of(sample_run(simulated=True, instruments=meter()), tmp_path)
    assert "--rehearse" in panelhil("sign", folder, "--by=QA")[1]
    status, said = panelhil("sign", folder, "--by=QA", "--rehearse")
    sheet = (folder / "report.html").read_text()
    assert (status, said[:9], "REHEARSAL" in sheet, "Signed by" in sheet + said) == (
        0,
        "REHEARSAL",
        True,
        False,
    )
    signoff = Signoff.model_validate_json((folder / "signoff.json").read_text())
    for more in ([], ["--seal", signoff.seal]):
        status, said = panelhil("verify", folder, *more)
        assert (status, "REHEARSAL" in said, "as QA sealed them" in said) == (1, True, True)
    signoff.rehearsal = False
    signoff.seal = signoff.digest()
    (folder / "signoff.json").write_text(signoff.model_dump_json())
    status, said = panelhil("verify", folder)
    assert (status, "the run is simulated" in said) == (1, True)


@pytest.mark.parametrize(
    ("why", "run"),
    [
        ("not simulated", sample_run()),
        ("no serial", sample_run(simulated=True, serial=None)),
        ("has no waiver", sample_run(sample_checks(T12=0.3), simulated=True)),
    ],
)
def test_a_rehearsal_keeps_every_other_rule(why, run, panelhil, tmp_path):
    folder = folder_of(run, tmp_path)
    before = contents(folder)
    status, said = panelhil("sign", folder, "--by=QA", "--rehearse")
    assert (status, why in said, contents(folder)) == (1, True, before)


@needs_ssh
def test_openssh_does_not_take_a_rehearsal_for_a_sign_off(panelhil, tmp_path):
    folder = folder_of(sample_run(simulated=True), tmp_path)
    new_key(tmp_path / "qa")
    panelhil("sign", folder, "--by=QA", "--rehearse", "--key", tmp_path / "qa")
    command = ["ssh-keygen", "-Y", "check-novalidate", "-s", folder / "signoff.json.sig", "-n"]
    data = (folder / "signoff.json").read_bytes()
    statuses = [
        subprocess.run([*command, name], input=data, capture_output=True).returncode
        for name in ("panelhil-signoff", "panelhil-rehearsal")
    ]
    assert list(map(bool, statuses)) == [True, False]
