"""From a failed check to its waveform: the record, the sheet, the page and `panelhil export`."""

import csv
import io
import json
import re
import shutil
import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from benchmarks.simulated import FULL, simulate
from harness.analysis.events import Event
from harness.cli import main
from harness.reading import Trace
from harness.records.run import load_run
from harness.records.waveforms import load_capture
from harness.reports.plots import render_check
from harness.specs.causes import usual_cause
from harness.specs.library import find_panel, panel_files
from tests.runs import find, holds_truth, only_record, with_verdict

T12 = "sequence.edp.T12[vdd=3.3V]"
needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    parent = tmp_path_factory.mktemp("failed")
    words = [
        "--bench=sim",
        "--sim-set=source.off_time=300ms",
        f"--report-dir={parent}",
        "--serial=</script><b>",
    ]
    main(
        [
            "run",
            "B140HTT01",
            *words,
            "-k",
            "sequence and 3.3V and not T19 and not T20 or identity or enable.unpowered[cycle]",
        ]
    )
    return only_record(parent)


def exported(record, check, path):
    assert main(["export", str(record["folder"]), "--check", check, "-o", str(path)]) == 0
    return path


def test_a_check_names_the_file_in_which_its_edges_lie(failed):
    check = find(failed, "sequence.edp.T12")
    (name,) = check["waveforms"]
    vdd = load_capture(failed["folder"] / name)[1].waves["vdd"]
    (start, _), (end, _) = check["view"]["cursors"]
    assert end - start == pytest.approx(0.3, abs=1e-3)
    assert (
        vdd.between(start + 1e-3, end - 1e-3).values().max()
        < 0.4
        < vdd.between(end, end + 1e-3).values().max()
    )
    assert len(find(failed, "enable.unpowered", "cycle")["waveforms"]) == 2


@pytest.mark.slow
def test_every_check_from_a_scope_names_a_waveform(tmp_path):
    record = simulate("B140XW01", bench=FULL, into=tmp_path)
    panel = find_panel("B140XW01")
    from_a_scope = [
        check
        for check in record["checks"]
        if check["value"] is not None and check["id"] in panel.limits and panel[check["id"]].signals
    ]
    assert len(from_a_scope) > 30
    assert [check["id"] for check in from_a_scope if not check["waveforms"]] == []
    assert all(
        (record["folder"] / name).is_file() for check in record["checks"] for name in check["waveforms"]
    )


def test_the_sheet_links_a_failure_to_its_plot_and_has_no_script(failed):
    sheet = (failed["folder"] / "report.html").read_text()
    (anchor,) = re.findall(r'href="#(plot-\d+)"', sheet)
    assert re.search(rf'<figure id="{anchor}"[^>]*><figcaption><b>sequence.edp.T12<', sheet)
    assert ("<script" in sheet, "cycle_delay_ms" in sheet, 'href="waveforms.html#' in sheet) == (
        False,
        True,
        True,
    )


def test_the_plot_draws_the_limit_where_it_lies(failed):
    check = next(check for check in load_run(failed["folder"]).checks if check.key == T12)
    vdd = load_capture(failed["folder"] / check.waveforms[0])[1].waves["vdd"]
    plot = render_check(Trace((vdd,), check.view.window, tuple(check.view.cursors)), check)
    pixels = np.asarray(Image.open(io.BytesIO(plot)).convert("RGB")).astype(int)[120:200]
    red, green, blue = pixels.transpose(2, 0, 1)
    orange = np.argmax(((red - green > 20) & (green - blue > 20)).sum(axis=0))
    pink = np.flatnonzero(((red - green > 40) & (blue > green)).sum(axis=0) > 20)
    assert (orange - pink.min()) / np.ptp(pink) == pytest.approx(500 / 300, abs=0.03)


@pytest.mark.parametrize(
    ("start", "end", "setting"),
    [
        ("vdd fall 10%", "next vdd rise 10%", "unprepare"),
        ("video rise", "enable rise", "backlight_on_delay_ms"),
        ("enable fall", "video fall", "backlight_off_delay_ms"),
        ("video fall", "vdd fall 90%", "down_delay_ms"),
        ("vdd rise 90%", "video rise", "up_delay_ms"),
        ("pwm first", "enable rise", "post-pwm-on-delay-ms"),
        ("vdd rise 10%", "vdd rise 90%", "not by firmware"),
    ],
)
def test_the_setting_that_governs_an_interval(start, end, setting):
    assert setting in usual_cause(Event.parse(start), Event.parse(end))


def test_every_binding_interval_of_a_source_has_a_cause():
    limits = [limit for name in panel_files() for limit in find_panel(name).limits.values()]
    binding = [each for each in limits if each.events and each.owner == "source" and not each.advisory]
    assert [
        each.id for each in binding if (each.min is not None or each.max) and not each.quantity.cause
    ] == []


def test_only_a_failure_has_advice(failed):
    assert [check["id"] for check in failed["checks"] if check["advice"]] == ["sequence.edp.T12"]


def test_a_csv_is_judged_like_the_run(failed, tmp_path, capsys):
    path = exported(failed, T12, tmp_path / "t12.csv")
    capsys.readouterr()
    main(["check", str(path), "--panel=B140HTT01", "--json", f"--report-dir={tmp_path}"])
    record = json.loads(capsys.readouterr().out)
    check = find(record, "sequence.edp.T12")
    assert (check["verdict"], holds_truth(check, 0.3)) == ("fail", True)
    assert (tmp_path / record["id"] / "waveforms.html").exists()
    assert (tmp_path / record["id"] / check["waveforms"][0]).exists()


@pytest.mark.parametrize("name", ["a.csv", "a.sr", "a.vcd"])
@pytest.mark.parametrize("simulated", [True, False])
def test_an_export_of_a_simulated_run_stays_simulated(name, simulated, failed, tmp_path, capsys):
    run = load_run(failed["folder"]).model_copy(update={"simulated": simulated})
    (tmp_path / "run.json").write_text(run.model_dump_json())
    shutil.copytree(failed["folder"] / "waveforms", tmp_path / "waveforms")
    path = exported({"folder": tmp_path}, T12, tmp_path / name)
    capsys.readouterr()
    main(["check", str(path), "--panel=B140HTT01", "--json", "--no-plots", f"--report-dir={tmp_path / 'r'}"])
    assert json.loads(capsys.readouterr().out)["simulated"] is simulated


def test_two_scopes_go_onto_one_time_axis(failed, tmp_path):
    with exported(failed, "enable.unpowered[cycle]", tmp_path / "both.csv").open() as file:
        names, *rows = csv.reader(file)
    columns = dict(zip(names, np.array(rows, float).T, strict=True))
    off = {name: columns[names[0]][np.argmax(columns[f"{name} [V]"] < 2.9)] for name in ("enable", "vdd")}
    truth = sum(find(failed, f"sequence.edp.{name}")["value"] for name in ("T9", "T10"))
    assert off["vdd"] - off["enable"] == pytest.approx(truth, abs=5e-4)


@needs_sigrok
def test_sigrok_reads_the_session(failed, tmp_path):
    path = exported(failed, "sequence.edp.T12", tmp_path / "t12.sr")
    shown = subprocess.run(["sigrok-cli", "-i", path, "--show"], capture_output=True, text=True).stdout
    vdd = load_capture(failed["folder"] / find(failed, "sequence.edp.T12")["waveforms"][0])[1].waves["vdd"]
    assert f"Samplerate: {round(1 / vdd.interval)}" in shown
    lines = subprocess.run(
        ["sigrok-cli", "-i", path, "-C", "vdd", "-O", "analog:digits=all"], capture_output=True, text=True
    ).stdout
    read = [
        float(number) * (1e-3 if prefix else 1) for number, prefix in re.findall(r"vdd: (\S+) ?(m?)", lines)
    ]
    assert np.allclose(read, vdd.values(), atol=0.006)


@needs_sigrok
def test_sigrok_decodes_the_pwm_in_the_dump(failed, tmp_path):
    path = exported(failed, "sequence.backlight.T15[3.3V]", tmp_path / "t15.vcd")
    command = ["sigrok-cli", "-I", "vcd", "-i", path, "-P", "pwm:data=pwm", "-A", "pwm=period"]
    periods = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert max(set(periods), key=periods.count) in ("pwm-1: 1.0 ms", "pwm-1: 1000.0 μs")


def test_measure_reads_a_runs_own_file(failed, capsys):
    assert (
        main(
            [
                "measure",
                str(failed["folder"] / find(failed, "sequence.backlight.T15")["waveforms"][0]),
                "--json",
            ]
        )
        == 0
    )
    channels = {each["name"]: each for each in json.loads(capsys.readouterr().out)["channels"]}
    assert channels["pwm"]["frequency_hz"] == pytest.approx(1000, rel=0.002)


@pytest.mark.parametrize("content", [b"", b"time,vdd", b"PK\x03\x04 cut short"])
def test_a_damaged_waveform_file_is_bad_input(content, tmp_path, capsys):
    (tmp_path / "a.npz").write_bytes(content)
    assert (
        main(["measure", str(tmp_path / "a.npz")]),
        "a.npz: not a waveform file" in capsys.readouterr().err,
    ) == (2, True)


@pytest.mark.parametrize(
    ("check", "name", "message"),
    [
        ("T12", "a.csv", "did you mean sequence.edp.T12"),
        ("edid.identity", "a.csv", "not read from a waveform"),
        ("sequence.edp.T4", "a.csv", "not covered"),
        (T12, "a.txt", "must end in"),
    ],
)
def test_what_cannot_be_exported(check, name, message, failed, tmp_path, capsys):
    assert main(["export", str(failed["folder"]), "--check", check, "-o", str(tmp_path / name)]) == 2
    assert (message in capsys.readouterr().err, list(tmp_path.iterdir())) == (True, [])


def test_a_record_cannot_name_a_file_outside_its_folder(failed, tmp_path, capsys):
    run = load_run(failed["folder"])
    for check in run.checks:
        check.waveforms = [str(failed["folder"] / name) for name in check.waveforms]
    (tmp_path / "run.json").write_text(run.model_dump_json())
    assert main(["export", str(tmp_path), "--check", T12, "-o", str(tmp_path / "a.csv")]) == 2
    assert "not in the run's folder" in capsys.readouterr().err


def test_a_released_run_is_exported_once_it_is_judged_again(shared, tmp_path, capsys):
    old = shared / "released/287ce3f/run"
    assert main(["export", str(old), "--check", T12, "-o", str(tmp_path / "a.csv")]) == 2
    assert "panelhil check" in capsys.readouterr().err
    main(["check", str(old), "--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}"])
    assert (
        exported(only_record(tmp_path), T12, tmp_path / "a.csv")
        .read_text()
        .startswith("Time (simulated) [s],vdd [V]")
    )


@pytest.mark.slow
def test_the_page_zooms_from_the_whole_cycle_to_one_pwm_pulse(failed, tab):
    def mouse(kind, x, **more):
        tab.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1, **more)

    def at(moment):
        return tab.evaluate(f"lane().over.getBoundingClientRect().left + lane().valToPos({moment}, 'x')")

    def drag(start, end):
        for kind, x in (
            ("mouseMoved", at(start)),
            ("mousePressed", at(start)),
            ("mouseMoved", at(end)),
            ("mouseReleased", at(end)),
        ):
            mouse(kind, x)

    tab.call("Emulation.setDeviceMetricsOverride", width=1400, height=850, deviceScaleFactor=1, mobile=False)
    text = tab.open(failed["folder"] / "waveforms.html", "shown")
    assert re.search(r"\b2\.\d+ s shown", text)
    assert "</script><b>" in text
    marks = tab.evaluate("document.getElementById('marks').innerText").split()
    assert sorted(marks) == sorted(
        c["id"].rpartition(".")[2] for c in failed["checks"] if c["edges"] and c["value"]
    )
    tab.evaluate("lane = () => view.plots[view.scene.lanes.findIndex((each) => each.name === 'pwm')]")
    y = tab.evaluate("lane().over.getBoundingClientRect().top + 20")
    first = tab.evaluate("view.scene.checks.find((check) => check.mark === 'T15').cursors[0][0]")
    for reach in (0.05, 0.002):
        drag(first - reach / 2, first + reach)
    deadline = time.monotonic() + 20
    mouse("mouseWheel", at(first), deltaX=0, deltaY=-100)
    while tab.evaluate("view.span[1] - view.span[0]") > 2.5e-3:
        assert time.monotonic() < deadline
    for moment, shift in ((first, 0), (first + 1e-3, 8)):
        for kind in ("mousePressed", "mouseReleased"):
            mouse(kind, at(moment), modifiers=shift)
    hertz, kilo = re.search(r"\(([\d.]+) (k?)Hz\)", tab.read("B − A")).groups()
    assert float(hertz) * (1000 if kilo else 1) == pytest.approx(1000, abs=10)
    highs = "lane().data[0].filter((t, n) => lane().data[1][n] > 1.6 && t > %r && t < %r).length"
    pulse = tab.evaluate(highs % (first - 4e-4, first + 9e-4)) * tab.evaluate("view.scene.lanes[4].interval")
    assert pulse == pytest.approx(0.54e-3, abs=3e-5)
    assert tab.complaints() == []


@pytest.mark.slow
def test_the_sheets_link_opens_the_page_at_the_failure(failed, tab):
    tab.open(failed["folder"] / "report.html", "Why it did not pass")
    tab.evaluate("[...document.links].find((link) => link.innerText === 'Zoom in').click()")
    text = tab.read(f"{T12}: FAIL")
    assert float(re.search(r"B − A = ([\d.]+) ms", text)[1]) == pytest.approx(300, abs=1)
    assert tab.complaints() == []


def test_a_simulated_runs_file_stays_simulated_when_it_is_judged(failed, tmp_path):
    path = shutil.copy(failed["folder"] / find(failed, "sequence.edp.T12")["waveforms"][0], tmp_path)
    main(["check", path, "--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}"])
    record = only_record(tmp_path)
    assert (record["simulated"], with_verdict(record, "fail")) == (True, {"sequence.edp.T12"})
