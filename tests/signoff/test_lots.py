"""`panelhil sign` and `verify` on a lot, and a second approver of a lot or a run."""

import json
import shutil

import pytest

from harness.records.signoff import Approval, LotSignoff
from tests.sample_runs import AWKWARD, sample_checks, sample_run, save
from tests.signoff.test_signoff import UNCOVERED, contents, meter, needs_ssh, new_key

T3 = "sequence.edp.T3"
FAILED = {"checks": sample_checks(T3=0.25)}
WITHOUT_T3 = [c.model_copy(update={"verdict": "not_covered"}) if c.id == T3 else c for c in sample_checks()]


def lot_of(folder, *history, **fields):
    """Unit A, which passed, and unit B with these runs. Their folders are 0, 1 and so on."""
    for night, own in enumerate([{"serial": "A"}, *(history or [{}])]):
        run = save(sample_run(night=night, **{"serial": "B"} | fields | own), folder, str(night))
        (run / "plots").mkdir()
        (run / "plots/T1.png").write_bytes(b"plot")
    return folder


@pytest.mark.parametrize(
    ("why", "history"),
    [
        (f"B: {T3} has no waiver: fail", [FAILED]),
        (f"B: {T3} has no waiver: fail", [FAILED, {"partial": True}]),
        (f"B: {T3} has no waiver: fail", [FAILED, {"checks": WITHOUT_T3, "standing_reasons": {T3: "a gap"}}]),
        (f"B: {T3} has no waiver: fail", [{}, FAILED | {"origin": "files"}]),
        (
            "(it is required)",
            [
                {"checks": WITHOUT_T3, "required": [T3], "verdict": "inconclusive"},
                {"checks": WITHOUT_T3, "standing_reasons": {T3: "a gap"}},
            ],
        ),
        ("B: optical.contrast has no waiver", [{"checks": [*sample_checks(), UNCOVERED]}]),
        ("B: the run is partial", [{"partial": True}]),
        ("B: the run judged saved files", [{"origin": "files"}]),
        ("B: the run was aborted", [{}, {"verdict": "aborted"}]),
        ("ended as aborted", [{}, {"verdict": "aborted", "partial": True}]),
        ("B: dmm counts as out of calibration", [FAILED, {"instruments": meter()}]),
        ("B: the run has no operator", [{"operator": None}]),
        ("the run has no serial", [{"serial": None}]),
        ("copies of run x differ", [{"id": "x"}, {"id": "x"}]),
    ],
)
def test_a_lot_is_refused_for_any_one_unit(panelhil, tmp_path, why, history):
    before = contents(lot_of(tmp_path, *history))
    status, said = panelhil("sign", tmp_path, "--by=NAME")
    assert status == 1 and why in said and "A:" not in said
    assert contents(tmp_path) == before and not (tmp_path / "lot-signoff").exists()


def test_runs_that_a_retest_has_replaced_stay_on_the_signed_sheet(panelhil, tmp_path):
    before = contents(lot_of(tmp_path, FAILED, {"verdict": "aborted"}, {"partial": True}, {}))
    assert panelhil("verify", tmp_path)[0] == 1
    assert panelhil("sign", tmp_path, "--by=NAME")[0] == 0
    assert before.items() <= contents(tmp_path).items()
    sheet = (tmp_path / "lot-signoff/report.html").read_text(encoding="utf-8")
    assert "Signed by NAME" in sheet and f"{T3}: 250" in sheet and "and 1 at the first test" in sheet
    assert panelhil("lot", tmp_path, "--csv", tmp_path / "lot.csv")[0] == 0
    status, said = panelhil("verify", tmp_path)
    assert status == 0 and "5 runs" in said and "2 of 2 units passed, verdict pass" in said


def test_a_waiver_is_for_one_unit_or_for_all_and_changes_no_yield(panelhil, tmp_path):
    lot_of(tmp_path, {}, {"serial": "C"}, checks=[*sample_checks(T3=0.25), UNCOVERED])
    sign = ["sign", tmp_path, "--by=NAME", "--waive", "*", "elsewhere", "--waive", f"{T3}@b", AWKWARD[0]]
    assert f"A, C: {T3} has no waiver" in panelhil(*sign)[1]
    for name in (f"{T3}@D", "power.idd", "power.*"):
        assert panelhil(*sign, "--waive", name, "why")[0] == 2
    assert panelhil(*sign, "--waive", T3, "deviation 12")[0] == 0
    waivers = json.loads((tmp_path / "lot-signoff/signoff.json").read_text())["waivers"]
    assert {each["reason"]: each["units"] for each in waivers} == {
        "elsewhere": ["A", "B", "C"],
        "deviation 12": ["A", "C"],
        AWKWARD[0]: ["B"],
    }
    sheet = (tmp_path / "lot-signoff/report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in sheet and "<script" not in sheet
    status, said = panelhil("verify", tmp_path)
    assert status == 0 and "0 of 3 units passed, verdict fail, 3 waivers" in said


def test_a_rejected_unit_stays_in_the_yield(panelhil, tmp_path):
    sign = ["sign", lot_of(tmp_path, FAILED | {"verdict": "aborted"}), "--by=NAME"]
    assert "--reject SERIAL" in panelhil(*sign)[1]
    for words in (["A", "why"], ["Z", "why"], ["B", " "]):
        assert panelhil(*sign, "--reject", *words)[0] == 2
    assert panelhil(*sign, "--reject", "b", "a short on VDD")[0] == 0
    assert "a short on VDD" in (tmp_path / "lot-signoff/report.html").read_text(encoding="utf-8")
    status, said = panelhil("verify", tmp_path)
    assert status == 0 and "1 of 2 units passed, 1 rejected, verdict fail" in said


def test_a_simulated_lot_is_only_rehearsed(panelhil, tmp_path):
    assert "not simulated" in panelhil("sign", lot_of(tmp_path / "real"), "--by=QA", "--rehearse")[1]
    folder = lot_of(tmp_path / "simulated", simulated=True, **FAILED)
    rejects = ["--reject", "A", "why", "--reject", "B", "why"]
    for name in ("--by=QA", "--by=OTHER"):
        status, said = panelhil("sign", folder, name, *rejects)
        assert status == 1 and "--rehearse" in said
        status, said = panelhil("sign", folder, name, *rejects, "--rehearse")
        assert (status, said[:9]) == (0, "REHEARSAL")
        status, said = panelhil("verify", folder)
        assert status == 1 and "as QA sealed them" in said
    for page in ("report.html", "approval.html"):
        assert "REHEARSAL" in (folder / "lot-signoff" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "change"),
    [
        ("changed: 1/plots/", lambda lot: (lot / "1/plots/T1.png").write_bytes(b"PLOT")),
        ("changed: 1/plots/", lambda lot: (lot / "1/plots/T1.png").rename(lot / "1/plots/T2.png")),
        ("changed: 1/run.json", lambda lot: (lot / "1/run.json").write_text("{")),
        ("added: 0/note", lambda lot: (lot / "0/note").touch()),
        ("removed: run 1", lambda lot: shutil.rmtree(lot / "1")),
        ("removed: run 1", lambda lot: (lot / "1/run.json").unlink()),
        ("removed: run 0", lambda lot: [shutil.rmtree(lot / name) for name in "012"]),
        ("added: run more/new", lambda lot: save(sample_run(night=9), lot / "more", "new")),
        ("added: run new", lambda lot: save(sample_run(night=9, panel="B140XW01"), lot, "new")),
        ("added: run copy", lambda lot: shutil.copytree(lot / "0", lot / "copy")),
        ("cannot be read", lambda lot: (lot / "new/allure-results").mkdir(parents=True)),
        ("changed: report.html", lambda lot: (lot / "lot-signoff/report.html").write_text("")),
        ("never signed", lambda lot: shutil.rmtree(lot / "lot-signoff")),
    ],
)
def test_verify_names_each_change_to_a_lot(panelhil, tmp_path, words, change):
    panelhil("sign", lot_of(tmp_path / "lot", FAILED, {}), "--by=NAME")
    copy = shutil.copytree(tmp_path / "lot", tmp_path / "copy")
    assert panelhil("verify", copy)[0] == 0
    change(copy)
    status, said = panelhil("verify", copy)
    assert status == 1 and words in said


def reseal(path, kind, **fields):
    sealed = kind.model_validate_json(path.read_bytes()).model_copy(update=fields)
    sealed.seal = sealed.digest()
    path.write_text(sealed.model_dump_json())


@pytest.mark.parametrize(
    ("words", "fields"),
    [("has no waiver", {"waivers": []}), ("another panel, verdict or yield", {"passed": 2})],
)
def test_verify_applies_the_rules_to_a_lot_again(panelhil, tmp_path, words, fields):
    panelhil("sign", lot_of(tmp_path, FAILED), "--by=NAME", "--waive", T3, "why")
    reseal(tmp_path / "lot-signoff/signoff.json", LotSignoff, **fields)
    status, said = panelhil("verify", tmp_path)
    assert status == 1 and words in said


def test_one_folder_holds_several_lots(panelhil, tmp_path):
    lot_of(tmp_path, {"meta": {"lot": "../2"}}, meta={"lot": "1"})
    assert panelhil("sign", tmp_path, "--by=NAME", "--meta=lot=1")[0] == 0
    save(sample_run(night=5, meta={"lot": "../2"}), tmp_path)
    assert panelhil("sign", tmp_path, "--by=NAME", "--meta=lot=../2")[0] == 0
    assert [panelhil("verify", tmp_path, f"--meta=lot={name}")[0] for name in ("1", "../2", "3")] == [0, 0, 1]
    assert "signed with --meta lot=1" in panelhil("verify", tmp_path)[1]
    save(sample_run(night=6, serial="A", **FAILED), tmp_path, "untagged")
    assert "added: run untagged" in panelhil("verify", tmp_path, "--meta=lot=1")[1]


def test_the_seals_of_a_lot_and_of_its_runs_do_not_break_each_other(panelhil, tmp_path):
    assert panelhil("sign", lot_of(tmp_path) / "0", "--by=NAME")[0] == 0
    (tmp_path / "0/note").touch()
    assert "0 has a sign-off of its own: added: note" in panelhil("sign", tmp_path, "--by=NAME")[1]
    (tmp_path / "0/note").unlink()
    assert panelhil("sign", tmp_path, "--by=NAME")[0] == 0
    for run in "01":
        assert "in the signed lot" in panelhil("sign", tmp_path / run, "--by=OTHER")[1]
    for path in ("1/plots/lot.html", "lot-signoff/report.html"):
        assert panelhil("lot", tmp_path, "--html", tmp_path / path)[0] == 2
    assert [panelhil("verify", folder)[0] for folder in (tmp_path, tmp_path / "0")] == [0, 0]


@pytest.fixture(params=["run", "lot"])
def signable(request, tmp_path):
    """What is signed, and the folder in which its sign-off will be."""
    lot = lot_of(tmp_path / "lot")
    return (lot, lot / "lot-signoff") if request.param == "lot" else (lot / "0", lot / "0")


def seal_in(said):
    return said.split("Seal: ")[1].split()[0]


def test_a_second_person_approves_and_the_first_seal_stands(panelhil, signable):
    folder, place = signable
    first = seal_in(panelhil("sign", folder, "--by=FIRST NAME")[1])
    before = contents(folder)
    assert "no second person" in panelhil("verify", folder, "--approved")[1]
    for name in ("first  name", "NAME FIRST"):
        assert "another person" in panelhil("sign", folder, "--by", name)[1]
    assert panelhil("sign", folder, "--by=SECOND", "--rehearse")[0] == 1 and contents(folder) == before
    second = seal_in(panelhil("sign", folder, "--by=<b>SECOND")[1])
    assert before.items() <= contents(folder).items()
    assert "&lt;b&gt;SECOND" in (place / "approval.html").read_text(encoding="utf-8")
    for seal in (first, second):
        status, said = panelhil("verify", folder, "--approved", "--seal", seal)
        assert status == 0 and "Signed by FIRST NAME" in said and "Approved by <b>SECOND" in said
    assert "approved by <b>SECOND" in panelhil("sign", folder, "--by=THIRD")[1]
    for name in ("approval.json", "approval.html"):
        (place / name).unlink()
    assert [panelhil("verify", folder, "--seal", seal)[0] for seal in (first, second)] == [0, 1]


def test_nothing_that_has_changed_is_approved(panelhil, signable, tmp_path):
    panelhil("sign", signable[0], "--by=FIRST")
    (tmp_path / "lot/0/plots/T1.png").write_bytes(b"another")
    before = contents(tmp_path)
    status, said = panelhil("sign", signable[0], "--by=SECOND")
    assert status == 1 and "changed: " in said and contents(tmp_path) == before


@pytest.mark.parametrize("name", ["", "1"])
def test_an_approver_may_repeat_the_waivers_and_cannot_alter_them(panelhil, tmp_path, name):
    folder = lot_of(tmp_path, FAILED) / name
    panelhil("sign", folder, "--by=FIRST", "--waive", T3, "why")
    assert "cannot alter" in panelhil("sign", folder, "--by=SECOND", "--waive", T3, "another reason")[1]
    assert panelhil("sign", folder, "--by=SECOND", "--waive", T3, "why")[0] == 0


@pytest.mark.parametrize(
    ("words", "change"),
    [
        ("changed: approval.html", lambda path: path.with_suffix(".html").write_text("")),
        ("added: approval.html", lambda path: path.unlink()),
        ("changed: approval.json", lambda path: path.write_text(path.read_text().replace("SECOND", "THIRD"))),
        ("of the first signer", lambda path: reseal(path, Approval, by="first")),
        ("another sign-off", lambda path: reseal(path, Approval, approves="0" * 64)),
        ("upgrade", lambda path: reseal(path, Approval, format=2)),
    ],
)
def test_verify_names_each_change_to_an_approval(panelhil, signable, words, change):
    folder, place = signable
    for name in ("FIRST", "SECOND"):
        panelhil("sign", folder, "--by", name)
    change(place / "approval.json")
    status, said = panelhil("verify", folder)
    assert status and words in said


@pytest.mark.slow
@needs_ssh
def test_each_signer_has_a_key_of_their_own(panelhil, signable, tmp_path):
    folder, allowed = signable[0], tmp_path / "allowed"
    lines = [f"{name} {new_key(tmp_path / name)}" for name in ("FIRST", "SECOND")]
    assert panelhil("sign", folder, "--by=FIRST", "--key", tmp_path / "FIRST")[0] == 0
    before = contents(folder)
    assert "(--key)" in panelhil("sign", folder, "--by=SECOND")[1]
    assert (
        "key of the first signer" in panelhil("sign", folder, "--by=SECOND", "--key", tmp_path / "FIRST")[1]
    )
    assert contents(folder) == before
    assert panelhil("sign", folder, "--by=SECOND", "--key", tmp_path / "SECOND")[0] == 0
    for listed, expected in ((lines, 0), (lines[:1], 1), (lines[1:], 1)):
        allowed.write_text("".join(listed))
        assert panelhil("verify", folder, "--allowed-signers", allowed)[0] == expected


def test_a_released_sign_off_takes_an_approval_and_joins_a_signed_lot(panelhil, shared, tmp_path):
    run = shutil.copytree(shared / "released/287ce3f/signed", tmp_path / "run")
    run.chmod(0o755)
    seal = json.loads((run / "signoff.json").read_text())["seal"]
    assert panelhil("sign", run, "--by=SECOND")[0] == panelhil("sign", tmp_path, "--by=NAME")[0] == 0
    assert panelhil("verify", run, "--approved", "--seal", seal)[0] == panelhil("verify", tmp_path)[0] == 0


def test_a_waived_failure_hides_no_bench_error_of_a_later_run(panelhil, tmp_path):
    checks = sample_checks(T3=0.25)
    next(check for check in checks if check.verdict == "pass").verdict = "error"
    lot_of(tmp_path, {}, {"checks": checks, "partial": True})
    status, said = panelhil("sign", tmp_path, "--by=NAME", "--waive", "sequence.edp.T3", "accepted")
    assert (status, "had a bench error" in said) == (1, True)


def test_sign_and_verify_say_which_failure_meta_left_out(panelhil, tmp_path):
    lot_of(tmp_path, {}, {"checks": sample_checks(T3=0.25), "meta": {"lot": "A1"}}, meta={"lot": "A"})
    for command in (("sign", "--by=NAME"), ("verify",)):
        status, said = panelhil(command[0], tmp_path, "--meta=lot=A", *command[1:])
        assert (status, "left out: B (fail)" in said) == (0, True), said
