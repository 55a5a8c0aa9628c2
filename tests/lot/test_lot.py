"""`panelhil lot`: what it counts, what it refuses, and what it writes."""

import base64
import csv
import json
import random
import shutil
import subprocess
import sys
from fractions import Fraction

import pytest

from harness.cli import main
from harness.lot.statistics import Spread
from harness.lot.units import units_of
from harness.records.run import Check, InputFile, load_run
from tests.sample_runs import AWKWARD, measured, sample_checks, sample_run, save

T3 = "sequence.edp.T3"


def store(folder, *tests, **fields):
    """Each test is a serial, a value of T3 (which fails above 0.2), and perhaps further fields of its run."""
    for night, (serial, t3, *own) in enumerate(tests):
        run = sample_run(sample_checks(T3=t3), night, serial=serial, **fields | dict(*own))
        save(run, folder, f"run-{len(tests) - night:03d}")  # the names sort against the times
    return folder


@pytest.fixture
def lot(capsys):
    def call(*words):
        status = main(["lot", *map(str, words)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if "--json" in words and status != 2 else "".join(printed)

    return call


def counts(found):
    return found["units"], found["passed"], found["passed_first_time"]


def row(found, name=T3):
    return next(check for check in found["checks"] if check["id"] == name)


def test_a_retest_raises_the_yield_and_hides_nothing(lot, tmp_path):
    store(tmp_path, ("A", 0.1), ("B", 0.25), ("C", 0.3), ("B", 0.11), ("D", 0.2))
    status, found = lot(tmp_path, "--json")
    assert (status, counts(found)) == (1, (4, 2, 1))
    assert [run["failed"] for run in found["histories"][1]["runs"]] == [[T3], []]
    assert found["failures"] == [
        {"id": T3, "condition": None, "failed": ["B", "C"], "inconclusive": ["D"], "unresolved": ["C", "D"]}
    ]
    assert (row(found)["units"], row(found)["mean"]) == (4, pytest.approx((0.1 + 0.25 + 0.3 + 0.2) / 4))
    assert not (tmp_path / "lot.html").exists()
    said = lot(tmp_path)[1]
    assert f"fail [{T3}] > pass" in said and "2 of 4 units passed in the end (50 %), 1 at the first" in said
    assert f"{T3}: 250.00 ± 0.10 ms" in (tmp_path / "lot.html").read_text(encoding="utf-8")


def test_only_a_lot_that_passed_exits_0(lot, tmp_path):
    assert lot(store(tmp_path / "good", ("A", 0.25), ("A", 0.1)))[0] == 0
    status, said = lot(store(tmp_path / "partial", ("A", 0.25), ("A", 0.1, {"partial": True})))
    assert status == 1 and f"> pass (partial)  No later whole run passed {T3}." in said


def changed(**fields):
    return [check.model_copy(update=fields) if check.id == T3 else check for check in sample_checks()]


@pytest.mark.parametrize(
    ("words", "other"),
    [
        ("mix panels", {"panel": "B140XW01"}),
        ("mix simulated and real", {"simulated": True}),
        ("has 0 to 300 ms", {"checks": changed(max=0.3)}),
        ("has none", {"checks": changed(min=None, max=None)}),
        ("(advisory)", {"checks": changed(advisory=True)}),
        ("from vdd rise 10% to hpd rise", {"checks": changed(edges=("vdd rise 10%", "hpd rise"))}),
    ],
)
def test_a_mix_is_refused(lot, tmp_path, words, other):
    save(sample_run(), tmp_path, "one")
    save(sample_run(night=1, serial="SN2", **other), tmp_path, "two")
    status, said = lot(tmp_path)
    assert status == 2 and words in said and "one" in said and "two" in said
    assert not (tmp_path / "lot.html").exists()


@pytest.mark.parametrize("content", ["{", "", '{"format": 2}', None])
def test_a_run_that_cannot_be_read_stops_the_lot(lot, tmp_path, content):
    store(tmp_path, ("A", 0.1))
    (tmp_path / "bad" / "allure-results").mkdir(parents=True)
    if content is not None:
        (tmp_path / "bad" / "run.json").write_text(content)
    status, said = lot(tmp_path, "--json")
    assert status == 2 and str(tmp_path / "bad" / "run.json") in said


def test_a_newer_format_is_refused_and_another_encoding_is_read(lot, tmp_path):
    record = save(sample_run(format=2), tmp_path) / "run.json"
    assert "upgrade" in lot(tmp_path)[1]
    record.write_text(sample_run().model_dump_json(), encoding="utf-16")
    shutil.copytree(save(sample_run(), tmp_path, "plain"), tmp_path / "copy")
    found = lot(tmp_path, "--json")[1]
    assert (found["runs"], counts(found)) == (1, (1, 1, 1)) and "2 duplicates" in str(found["caveats"])


def test_a_linked_run_is_counted_and_a_link_upwards_is_not_followed(lot, tmp_path):
    store(tmp_path / "lot", ("A", 0.1))
    for serial in "BC":
        save(sample_run(sample_checks(T3=0.3), id=serial, serial=serial), tmp_path / "elsewhere")
    for name, target in {"b": "elsewhere/B", "up": "", "self": "lot", "latest": "lot/run-001"}.items():
        (tmp_path / "lot" / name).symlink_to(tmp_path / target)
    found = lot(tmp_path / "lot", "--json")[1]
    assert (counts(found), found["caveats"]) == ((2, 1, 1), [])


def test_meta_chooses_the_runs_and_hides_no_failure(lot, tmp_path):
    ours, theirs = {"meta": {"lot": "A17"}}, {"meta": {"lot": "A18"}}
    store(
        tmp_path,
        ("A", 0.3, theirs),
        ("A", 0.1, ours),
        ("B", 0.1, {"meta": {"lot": "a17"}}),
        ("B", 0.3),
        ("C", 0.3, ours),
        ("C", 0.1),
        ("D", 0.3),
        ("E", 0.1, theirs | {"panel": "B140XW01"}),
    )
    found = lot(tmp_path, "--meta", "lot=A17", "--json")[1]
    assert {unit["serial"]: unit["verdict"] for unit in found["histories"]} == {
        "A": "pass",
        "B": "fail",
        "C": "fail",
    }
    said = lot(tmp_path, "--meta", "lot=A17")[1]
    assert "left out 4 runs, of which 2 gave no lot" in said and "left out: A (fail)" in said
    assert "lot: A17 (2 runs)" in said
    assert lot(tmp_path, "--meta", "lot=B1") == (2, f"panelhil: {tmp_path}: no run there has lot=B1\n")


def test_the_version_that_the_source_gave_is_shown_and_chooses_runs(lot, tmp_path):
    store(tmp_path, *((serial, 0.1, {"source_says": {"version": f"v-{serial}"}}) for serial in "AB"))
    assert "source.version: v-A (1 run), v-B (1 run)" in lot(tmp_path)[1]
    assert ", source.version=v-B</small>" in (tmp_path / "lot.html").read_text(encoding="utf-8")
    assert [
        unit["serial"] for unit in lot(tmp_path, "--meta=source.version=v-B", "--json")[1]["histories"]
    ] == ["B"]


@pytest.mark.parametrize(
    ("words", "other"),
    [
        ("1 run with no serial", {"serial": None}),
        ('"SN1" and "sn1"', {"serial": "sn1"}),
        ("Copies of one run differ", {"id": sample_run().id}),
        ("fewer checks than were judged in other runs: SN2", {"checks": changed(verdict="not_covered")}),
        ("2 versions of the panel file", {"files": [InputFile(kind="panel", name="x", sha256="cd")]}),
        ("nothing judged of PWM: SN2", {"not_judged": ["PWM"]}),
        ("out of calibration: SN2", {"night": 400}),
        ("ignore-identity: SN2", {"identity_override": True}),
    ],
)
def test_what_weakens_the_yield_is_said(lot, tmp_path, words, other):
    save(sample_run(), tmp_path, "one")
    save(sample_run(**{"night": 1, "serial": "SN2"} | other), tmp_path, "two")
    (caveat,) = lot(tmp_path, "--json")[1]["caveats"]
    assert words in caveat


VALUES = [f"0.{digits}" for digits in (151, 162, 148, 171, 155, 139, 166, 158, 144, 177, 160, 153)]


@pytest.mark.parametrize(("low", "high"), [("0", "0.2"), ("0.14", "0.3"), ("0.1", None), (None, "0.15")])
def test_ppk_agrees_with_exact_arithmetic(low, high):
    values = list(map(Fraction, VALUES))
    units = len(values)
    mean = sum(values) / units
    variance = (sum(value**2 for value in values) - units * mean**2) / (units - 1)
    rooms = [sign * (Fraction(limit) - mean) for sign, limit in ((-1, low), (1, high)) if limit]
    spread = Spread([measured("x", float(each), low and float(low), high and float(high)) for each in VALUES])
    assert spread.ppk == pytest.approx(float(min(rooms)) / 3 / float(variance) ** 0.5, rel=1e-12)


def test_the_lower_bound_of_ppk_holds_95_times_in_100():
    noise, lots = random.Random(0), 1000
    # The true Ppk is 4 / 3.
    model = Check(id="x", unit="V", max=4)
    draws = ([model.model_copy(update={"value": noise.gauss(0, 1)}) for _ in range(12)] for _ in range(lots))
    assert 0.93 < sum(Spread(checks).least_ppk < 4 / 3 for checks in draws) / lots < 0.97


@pytest.mark.parametrize(
    ("why", "values", "limits"),
    [
        ("too few units", [0.1], (0, 1)),
        ("too few units", VALUES[:9], (0, 1)),
        ("no spread", [0.3, 0.1 + 0.2] * 6, (0, 1)),
        ("no limit", VALUES, (None, None)),
    ],
)
def test_where_there_is_no_ppk(why, values, limits):
    spread = Spread([Check(id="x", unit="s", value=each, min=limits[0], max=limits[1]) for each in values])
    assert (spread.ppk, spread.least_ppk, spread.why_no_ppk) == (None, None, why)


def test_a_bound_or_a_doubtful_reading_is_no_value(lot, tmp_path):
    kinds = [{"bound": "at least"}, {"doubt": "clipped", "verdict": "inconclusive"}, {"value": 0.15}]
    for night, fields in enumerate(kinds):
        save(sample_run(changed(**fields), night), tmp_path)
    assert row(lot(tmp_path, "--json")[1])["mean"] == 0.15


def test_the_histogram_puts_each_value_on_its_side_of_a_limit(lot, tmp_path):
    said = lot(store(tmp_path, ("A", 0.1995), ("B", 0.1995), ("C", 0.2005), ("D", -0.0005)))[1]
    line = next(line for line in said.splitlines() if line.startswith(f"{T3} "))
    assert "▄|█|▄" in line.replace(" ", "")


def test_users_text_stays_text(lot, tmp_path):
    store(tmp_path, *((serial, 0.25, {"meta": {"=key": serial}, "operator": "@x"}) for serial in AWKWARD))
    said = lot(tmp_path, "--csv", tmp_path / "lot.csv")[1]
    assert "\x1b" not in said and "[bold]$x^$[/]\\x1b[2J" in said
    with (tmp_path / "lot.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [rows[1][name] for name in ("serial", "meta.=key", "operator")] == ["'=1+1", "'=1+1", "'@x"]
    assert (rows[2]["serial"], rows[2]["failed"], rows[2][f"{T3} (s)"]) == ("../x", T3, "0.25")
    page = (tmp_path / "lot.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "<img" not in page


def test_the_sheet_is_never_written_into_a_run(lot, tmp_path):
    folder = save(sample_run(), tmp_path)
    for place in (folder, folder / "run.json"):
        assert f"Lot sheet: {tmp_path / 'lot.html'}" in lot(place)[1]
    assert (
        lot(folder, "--csv", folder / "run.json")[0] == lot(folder, "--html", tmp_path / "no/x.html")[0] == 2
    )
    assert [path.name for path in folder.iterdir()] == ["run.json"] and load_run(folder) == sample_run()


def test_released_runs_make_a_lot(lot, shared):
    for release in (shared / "released").iterdir():
        for name, expected in (("run", (1, 0, 0)), ("signed", (1, 1, 1))):
            assert counts(lot(release / name, "--json")[1]) == expected


@pytest.mark.slow
def test_a_released_run_and_a_retest_of_today_are_one_unit(lot, shared, tmp_path):
    (tmp_path / "old").mkdir()
    shutil.copy(shared / "released/287ce3f/run/run.json", tmp_path / "old")
    options = ["--bench=sim", "--no-plots", "--serial=unit1", f"--report-dir={tmp_path}"]
    subprocess.run(
        [sys.executable, "-m", "harness", "run", "B140HTT01", *options], check=True, capture_output=True
    )
    status, found = lot(tmp_path, "--json")
    assert (status, counts(found), found["failures"][0]["id"]) == (0, (1, 1, 0), "sequence.edp.T12")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_the_sheet_opens_cleanly_and_every_printed_page_is_marked(lot, tab, tmp_path):
    serials = [*AWKWARD, *(f"SN{number}" for number in range(25))]
    lot(store(tmp_path, *((serial, 0.105 + n / 290) for n, serial in enumerate(serials)), simulated=True))
    text = tab.open(tmp_path / "lot.html", "28 of 30 units passed")
    assert all(serial in text for serial in AWKWARD[:3]) and tab.complaints() == []
    bars = "[...document.querySelector('figure').querySelectorAll('rect.%s')]"
    bars += ".reduce((units, bar) => units + parseInt(bar.textContent), 0)"
    assert [tab.evaluate(bars % verdict) for verdict in ("pass", "fail")] == [28, 2]
    pdf = base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    printed = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    pages = printed.split(b"\f")[:-1]
    assert len(pages) > 1 and all(b"SIMULATED 28 of 30 units passed" in page for page in pages)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("npm"), reason="needs Node.js")
def test_allure_leads_with_the_units(tab, tmp_path):
    store(tmp_path, (AWKWARD[0], 0.3), ("B", 0.3), ("C", 0.3), ("C", 0.1))
    assert main(["report", str(tmp_path)]) == 0
    tab.open(tmp_path / "allure.html", "(run 4)")
    text = tab.read("33.3%")
    assert text.split("\n")[:2] == ["1 of 3 units passed", "0 at the first test; 1 of 4 runs passed"]
    assert "Success rate: 33.3%" in text and f"Unit {AWKWARD[0]}" in text and tab.complaints() == []


def test_a_run_that_was_moved_into_another_still_counts(lot, tmp_path):
    store(tmp_path, ("A", 0.1), ("B", 0.25))
    (tmp_path / "run-001").rename(tmp_path / "run-002/moved")
    assert counts(lot(tmp_path, "--json")[1]) == (2, 1, 1)


def test_a_failure_that_was_edited_into_a_pass_is_refused(lot, tmp_path):
    record = store(tmp_path, ("A", 0.25), ("A", 0.1)) / "run-002/run.json"
    record.write_text(record.read_text().replace('"fail"', '"pass"'))
    status, said = lot(tmp_path)
    assert (status, "do not bear out" in said) == (2, True)


def test_no_output_takes_the_place_of_a_runs_file(lot, tmp_path):
    store(tmp_path, ("A", 0.1))
    assert lot(tmp_path, "--csv", tmp_path / "run-001/bus.log")[0] == 2


def test_a_looser_limit_clears_no_failure():
    looser = sample_checks(T3=0.25)
    for check in (check for check in looser if check.verdict == "fail"):
        check.verdict, check.max = "pass", 0.3
    (unit,) = units_of([sample_run(sample_checks(T3=0.25), 0), sample_run(looser, 1)])
    assert (unit.verdicts, unit.verdict) == (["fail", "pass"], "fail")
