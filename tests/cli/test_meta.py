"""`--meta`, from the command line into every report, and the serial in a run's name."""

import csv
import json
import re
from datetime import UTC, datetime
from xml.etree import ElementTree

import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from harness.records.meta import parse_meta
from harness.records.new import new_run
from harness.records.run import SourceSays, load_run
from harness.reports.ending import render_ending
from harness.reports.folder import RunFolder
from harness.reports.waveform_page import render_waveforms
from harness.specs.library import find_panel
from tests.runs import only_record
from tests.sample_runs import AWKWARD, START, sample_checks, sample_run, save

PANEL = find_panel("B140HTT01")


def test_a_value_keeps_its_own_equals_signs_and_may_be_repeated():
    words = ["ticket=a=b", " lot = Lös 7 ", "ticket=a=b", "note="]
    assert parse_meta(words) == {"ticket": "a=b", "lot": "Lös 7", "note": ""}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["firmware"], "write it as KEY=VALUE"),
        (["=1.2"], "the key is empty"),
        (["lot=7", "lot=8"], "lot is given twice, first as '7'"),
        (["lot=\udcff"], "bytes that are not text"),
        (["lot=7\n8"], "a control character"),
    ],
)
def test_bad_meta_is_refused_and_leaves_no_run(words, cause, tmp_path, capsys):
    (dump := tmp_path / "edid.bin").write_bytes(PANEL.edid_bytes)
    options = [f"--report-dir={tmp_path / 'runs'}", *(f"--meta={word}" for word in words)]
    assert main(["edid", str(dump), "--panel=B140HTT01", *options]) == 2
    assert re.fullmatch(f"panelhil: --meta .*{cause}.*\n", capsys.readouterr().err)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("serial", "in_the_name"),
    [
        ("SN_0042-b", "SN_0042-b-"),
        ("../x", "x-"),
        ("<script>", "script-"),
        ("=1+1", "1-1-"),
        ("Ünit 7", "Unit-7-"),
        ("面板", ""),
        ("9" * 5000, "9" * 40 + "-"),
        (None, ""),
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_the_folder_carries_a_safe_serial_and_the_record_the_true_one(serial, in_the_name, tmp_path):
    folder = RunFolder(tmp_path, new_run(PANEL, [], simulated=True, serial=serial), plots=False).path
    assert list(tmp_path.iterdir()) == [folder]
    assert re.fullmatch(rf"\d{{8}}T\d{{6}}Z-B140HTT01-{in_the_name}[0-9a-f]{{4}}", folder.name)
    assert load_run(folder).serial == serial


def test_meta_is_text_in_every_report_and_passes_for_nothing_else(tmp_path):
    meta = {text: text for text in AWKWARD[:3]} | {"verdict": "pass", "Serial": "other", "a b:c": "é"}
    says = SourceSays(version="<i>7", delays=["<u>t12: 5 ms"], unanswered=["delays: <s>no"])
    run = sample_run(sample_checks(T3=0.25), meta=meta, source_says=says)
    folder = RunFolder(tmp_path, run, plots=False).path
    sheet = (folder / "report.html").read_text()
    for page in (sheet, render_waveforms(run, folder)):
        assert page.count("&lt;script&gt;alert(1)") == 2 and "<script>alert" not in page
    assert all(text in sheet for text in ("&lt;i&gt;7", "&lt;u&gt;t12: 5 ms", "&lt;s&gt;no"))
    assert "../x=../x, verdict=pass" in render_ending([(run, folder)], 80, False)
    suite = ElementTree.parse(folder / "junit.xml").findall("testsuite/properties/property")
    found = {each.get("name"): each.get("value") for each in suite}
    assert found["verdict"] == "fail" and all(found[f"meta.{key}"] == value for key, value in meta.items())
    environment = (folder / "allure-results" / "environment.properties").read_text().splitlines()
    assert {"Serial=SN1", "Meta.Serial=other", r"Meta.a\ b\:c=\u00e9", "Source.version=<i>7"} <= {
        *environment
    }
    result = json.loads(next(folder.glob("allure-results/*-result.json")).read_text())
    assert {"name": "meta.=1+1", "value": "=1+1", "excluded": True} in result["parameters"]


@pytest.mark.slow
def test_a_run_keeps_its_meta_when_it_is_judged_again(tmp_path, capsys):
    options = ["--meta", "firmware=1.2", "--meta=lot=A 7", "--serial=S/1", f"--junitxml={tmp_path / 'j.xml'}"]
    record = simulate(
        "B140HTT01", "source.firmware=9.1", only="T12", options=options, into=tmp_path / "first"
    )
    assert "Meta: firmware=1.2, lot=A 7" in record["output"]
    assert '<property name="meta.lot" value="A 7"' in (tmp_path / "j.xml").read_text()
    again = [
        "check",
        str(record["folder"]),
        "--panel=B140HTT01",
        "--no-plots",
        f"--report-dir={tmp_path / 'again'}",
    ]
    main([*again, "--meta=lot=A8", "--meta=ticket=5"])
    second = only_record(tmp_path / "again")
    assert second["meta"] == {"firmware": "1.2", "lot": "A8", "ticket": "5"}
    assert second["source_says"]["version"] == "9.1" and "-S-1-" in second["folder"].name

    assert main(["run", "B140HTT01", "--meta=lot", f"--report-dir={tmp_path / 'never'}"]) == 2
    assert "--meta 'lot'" in capsys.readouterr().err and not (tmp_path / "never").exists()


@pytest.fixture
def trend(tmp_path, capsys):
    """Over two nights of firmware 1.2, one of 1.3 that fails, and one with no meta."""
    tonight = (datetime.now(UTC) - START).days
    runs = [
        sample_run(night=tonight - 9, meta={"firmware": "1.2", "=lot": "=1+1"}),
        sample_run(night=tonight - 8, meta={"firmware": "1.2"}),
        sample_run(night=tonight - 7, source_says=SourceSays(version="<b>7")),
        sample_run(sample_checks(T3=0.25), night=tonight, meta={"firmware": "1.3"}),
    ]
    for run in runs:
        save(run, tmp_path / "runs")
    return lambda *options: (
        main(["trend", str(tmp_path / "runs"), *map(str, options)]),
        *capsys.readouterr(),
    )


def test_a_trend_is_filtered_by_meta_or_by_the_sources_version(trend):
    status, output, _ = trend()
    assert status == 1 and "firmware: 1.3, 1.2" in output and "(serial SN1, firmware=1.3)" in output
    status, output, _ = trend("--meta", "firmware=1.2")
    assert status == 0 and "2 runs since" in output
    assert "1 run since" in trend("--meta", "source.version=<b>7")[1]
    assert trend("--meta", "firmware=1.2", "--meta", "source.version=<b>7")[0] == 2


def test_a_trend_is_grouped_by_meta_and_an_old_firmware_is_not_overdue(trend):
    _, output, _ = trend("--by-meta", "firmware", "--max-age", 48)
    titles = re.findall(r"B140HTT01 on bench-1, (.*)\n(\d) run", output)
    assert titles == [("firmware=1.2", "2"), ("firmware=1.3", "1"), ("no firmware", "1")]
    assert "OVERDUE" not in output
    assert "OVERDUE" in trend("--by-meta", "firmware", "--max-age", 48, "--meta", "firmware=1.2")[1]
    status, _, error = trend("--by-meta", "firmwear")
    assert status == 2 and "no run has this key; they have firmware" in error


def test_the_trends_files_hold_meta_as_text(trend, tmp_path):
    trend("--csv", tmp_path / "t.csv", "--html", tmp_path / "t.html")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    cells = dict.fromkeys((row["meta.firmware"], row["meta.=lot"]) for row in rows)
    assert list(cells) == [("1.2", "'=1+1"), ("1.2", ""), ("", ""), ("1.3", "")]
    assert "source.version: &lt;b&gt;7" in (tmp_path / "t.html").read_text()


def test_a_trend_writes_nothing_into_a_signed_run(trend, tmp_path):
    (tmp_path / "signed").mkdir()
    (tmp_path / "signed" / "signoff.json").touch()
    assert trend("--csv", tmp_path / "signed" / "t.csv")[0] == 2
    assert not (tmp_path / "signed" / "t.csv").exists()
