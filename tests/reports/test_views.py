"""The views that every run writes: plots, Allure results, JUnit, the table, the sequence and the sheet."""

import io
import json
import re
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from harness.reading import Curve, Trace
from harness.records.run import Check, Event
from harness.reports import allure, plots
from harness.reports.ending import render_ending
from harness.reports.junit import render_junit
from harness.reports.sequence import draw_sequence
from harness.reports.sheet import margin_bar, render_sheet
from harness.reports.terminal import render_rows
from instruments.waveform import Waveform
from tests.sample_runs import AWKWARD, measured, sample_checks, sample_run


def render_table(run, width, colour):
    return render_rows(run, width, colour) + render_ending([(run, None)], width, colour)


def picture(figure, title=""):
    return np.asarray(Image.open(io.BytesIO(plots.render(figure, title))).convert("RGB"), dtype=int)


def test_a_spike_of_one_sample_in_a_million_is_drawn_at_its_time():
    samples = np.zeros(1_000_000, np.uint8)
    samples[250_003] = 200
    pixels = picture(Trace((Waveform("idd", samples, 0.0, 1e-6, unit="A", scale=0.01),)))
    row = pixels[plots.TOP + 60, plots.LEFT :]
    blue = np.flatnonzero(row[:, 2] - row[:, 0] > 50)
    assert len(blue) and np.all(abs(blue - (plots.RIGHT - plots.LEFT) / 4) < 3)


def test_a_held_value_lasts_until_the_next_transition():
    times = np.append(np.arange(5000) * 1e-6, 1.0)
    samples = np.append(np.arange(5000) % 2, 0)
    waveform = Waveform("pwm", samples, 0.0, 1e-6, "logic", times=times, held=True)
    at, low, high = plots.outline(waveform, (0, 1), 100)
    assert (low[0], high[0]) == (0, 1)
    assert np.all(low[(at > 0.02) & (at < 0.98)] == 1)
    at, low, _ = plots.outline(waveform, (0.4, 0.6), 100)
    assert np.interp(0.5, at, low) == 1


@pytest.mark.parametrize(
    "figure",
    [
        Trace(()),
        Trace((Waveform("$x^$", np.ones(1), 0.0, 1.0),), cursors=((0.0, "$\\oops$"),)),
        Trace((Waveform("vdd", np.zeros(9000), 0.0, 1e-3),), window=(50.0, 60.0)),
        Trace((Waveform("vdd", np.empty(0), 0.0, 1e-3),), thresholds=(("vdd", 1.0, "日本"),)),
        Curve("$duty", "current", (0.5,), (0.1,), (0.0,), (0.1,)),
        Curve("duty", "current", (), (), ()),
    ],
)
@pytest.mark.filterwarnings("error")
def test_odd_figures_and_odd_text_are_drawn(figure):
    assert not np.array_equal(picture(figure, "$x^$ \x00")[:20], picture(figure)[:20])


def results(directory):
    return {each["name"].split()[0]: each for each in map(json.loads, map(bytes.decode, files(directory)))}


def files(directory):
    return [path.read_bytes() for path in directory.glob("*-result.json")]


@pytest.mark.parametrize(
    ("verdict", "status", "category"),
    [
        ("pass", "passed", []),
        ("recorded", "passed", []),
        ("fail", "failed", ["Unit failures"]),
        ("inconclusive", "failed", ["Inconclusive"]),
        ("not_covered", "skipped", ["Not covered"]),
        ("error", "broken", ["Bench errors"]),
        ("not_run", "broken", ["Not run"]),
    ],
)
def test_an_allure_result_replaces_the_planned_one_and_has_one_category(tmp_path, verdict, status, category):
    run = sample_run()
    allure.write_check(tmp_path, run, Check(id="power.idd"), tmp_path)
    (tmp_path / "plot.png").write_bytes(b"\x89PNG")
    allure.write_check(
        tmp_path, run, Check(id="power.idd", verdict=verdict, details=["FAIL"], plot="plot.png"), tmp_path
    )
    (result,) = map(json.loads, files(tmp_path))
    assert result["status"] == status
    assert (tmp_path / result["attachments"][0]["source"]).read_bytes() == b"\x89PNG"
    message = result["statusDetails"]["message"]
    assert [
        rule["name"] for rule in allure.categories() if re.search(rule["messageRegex"], message)
    ] == category


def test_allure_history_follows_a_check_over_nights_but_not_into_the_simulator(tmp_path):
    def history(name, **fields):
        run = sample_run(sample_checks(T1=0.001 * len(name)), **fields)
        allure.write_check(tmp_path / name, run, run.checks[0], tmp_path)
        result = results(tmp_path / name)["sequence.edp.T1"]
        assert all(parameter["excluded"] for parameter in result["parameters"])
        return result["historyId"]

    assert history("a") == history("bb", night=1, serial="SN2") != history("ccc", simulated=True)


@pytest.mark.parametrize(
    "run",
    [
        sample_run(verdict="aborted"),
        sample_run([], verdict="error"),
        sample_run(sample_checks(T3=1), verdict="pass"),
    ],
    ids=["aborted after its last check", "empty", "stored as a pass with a failed check"],
)
def test_no_view_shows_a_pass_for_a_run_that_is_not_one(tmp_path, run):
    allure.write_run(tmp_path, run)
    assert results(tmp_path)["Run"]["status"] in ("failed", "broken")
    suite = ElementTree.fromstring(render_junit(run))[0]
    assert int(suite.get("errors")) + int(suite.get("failures")) > 0
    assert "PASS" not in render_table(run, 80, False)
    assert "PASS" not in render_sheet(run, tmp_path)


def test_every_view_says_simulated_and_partial(tmp_path):
    run = sample_run(simulated=True, partial=True, partial_reason="-k T1")
    allure.write_run(tmp_path, run)
    assert results(tmp_path)["Run"]["name"] == "Run verdict (simulated, partial)"
    assert "PASS (SIMULATED, PARTIAL)" in render_table(run, 80, False)
    assert 'name="B140HTT01 (simulated)"' in render_junit(run)
    assert "Partial: -k T1" in render_sheet(run, tmp_path)


def test_junit_carries_values_and_limits():
    root = ElementTree.fromstring(render_junit(sample_run(sample_checks(idd=0.35))))
    case = root.find(".//testcase[@name='power.idd[vdd=3.3V]']")
    found = {each.get("name"): each.get("value") for each in case.iter("property")}
    assert [found.get(name) for name in ("value", "uncertainty", "unit", "min", "max")] == [
        "0.35",
        "0.002",
        "A",
        None,
        "0.303",
    ]
    assert "350.0 ± 2.0 mA" in case.find("failure").get("message")


@pytest.mark.parametrize("text", AWKWARD)
def test_users_text_stays_text(tmp_path, text):
    check = measured("sequence.edp.T1", 1, None, 0.5, title=text, reason=text, details=[text], condition=text)
    check.edges = ("vdd rise 10%", "vdd rise 90%")
    run = sample_run([check], serial=text, operator=f"{text}\nSimulated=no", id=text)
    shown = text.replace("\x1b", "\\x1b")
    table = render_table(run, 200, False)
    assert shown in table and "\x1b" not in table
    assert ElementTree.fromstring(render_junit(run)).find(".//property[@name='serial']").get("value") == shown
    sheet = render_sheet(run, tmp_path)
    assert escape(shown, quote=False) in sheet.replace("&#34;", '"')
    assert "<script" not in sheet and "<img" not in sheet and sheet.count("</style>") == 1
    allure.write_run(tmp_path / "results", run)
    allure.write_check(tmp_path / "results", run, check, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    assert (tmp_path / "results/environment.properties").read_text().count("\nSimulated=") == 1


@pytest.mark.parametrize("width", [80, 120])
def test_the_table_fits_and_loses_no_number(width):
    checks = sample_checks(T15=-0.01)
    checks.append(
        measured("power.ripple", 0.02, None, 0.1, "V", 0.001, condition="vdd=3.3V,pattern=" + "x" * 30)
    )
    checks.append(measured("edid.identity", 1, None, 0, "", details=["name: B140HAK01.0, not B140HTT01.0"]))
    checks.append(Check(id="optical.contrast", verdict="not_covered", reason="no colorimeter"))
    table = render_table(sample_run(checks), width, False)
    assert max(map(len, table.splitlines())) <= width
    assert all(check.value_text in table for check in checks if check.unit)
    assert re.search(r"T15 .*-10.00 ± 0.10 ms +>= 10 ms +-20 ms +FAIL", table)
    assert "B140HAK01.0" in table and "optical.contrast: no colorimeter" in table
    assert "\x1b[" in render_table(sample_run(checks), width, True)


def arrows(checks):
    groups = ElementTree.fromstring(f"<all>{draw_sequence(checks)}</all>").findall(".//{*}g[@data-check]")
    return {
        group.get("data-check").rpartition(".")[2]: (
            int(group.get("data-to")) - int(group.get("data-from")),
            " ".join(text.text for text in group.findall("{*}text")),
        )
        for group in groups
    }


@pytest.mark.parametrize("name", [None, "T3", "T8", "T9", "T10", "T14", "T15", "T16", "T17"])
def test_only_a_negative_interval_is_drawn_backwards(name):
    drawn = arrows(sample_checks(**{name: -0.01} if name else {}))
    assert len(drawn) == 15
    assert [each for each, (length, _) in drawn.items() if length <= 0] == ([name] if name else [])


def test_the_sequence_shows_limits_without_values_and_the_worst_condition_with_them():
    planned = Check(
        id="sequence.edp.T1", unit="s", min=5e-4, max=0.01, edges=("vdd rise 10%", "vdd rise 90%")
    )
    assert arrows([planned, Check(id="sequence.system.T2")])["T1"][1] == "T1 0.5 to 10 ms"
    nominal, low, high = (
        measured(planned.id, value, 5e-4, 0.01, edges=planned.edges, condition=f"vdd={volts}V")
        for value, volts in ((0.002, 3.3), (0.003, 3.0), (0.012, 3.6))
    )
    assert arrows([nominal, low])["T1"][1] == "T1 pass 2 ms"
    assert arrows([nominal, high, low])["T1"][1] == "T1 FAIL 12 ms (vdd=3.6V)"


@pytest.mark.parametrize(("low", "high"), [(1, 3), (1, None), (None, 3), (0, None), (-3, -1), (None, -1)])
@pytest.mark.parametrize("value", [-50, -2, 0.5, 2, 50])
def test_the_mark_of_a_margin_bar_is_on_green_only_inside_the_limits(value, low, high):
    check = measured("x", value, low, high)
    bar = margin_bar(check)
    assert (bar.allowed[0] < bar.value < bar.allowed[1]) == (check.verdict == "pass")


def test_the_sheet_leads_with_failures_and_hides_nothing(tmp_path):
    run = sample_run(
        sample_checks(T18=0.014, idd=0.3),
        night=400,
        identity_override=True,
        assumptions=["video is link activity"],
        sim_abuse=["VDD at 5 V"],
        events=[Event(seconds=3, kind="retry", text="scope timed out once")],
    )
    top, _, rest = render_sheet(run, tmp_path).partition("Power sequence")
    assert top.index("T18") < top.index("Smallest margins") < top.index("power.idd") < top.index("T12")
    for words in (
        "Identity override",
        "VDD at 5 V",
        "scope was out of calibration",
        "The source did not meet",
    ):
        assert words in top
    for words in (
        "video is link activity",
        "timed out once",
        "probe 0.01 <b>(assumed)",
        "ab" * 32,
        "off times",
    ):
        assert words in rest


def test_an_advisory_row_outside_its_limits_is_pointed_out(tmp_path):
    inside, outside = (
        measured(f"system.{name}", value, 1, 3, verdict="recorded", reason=f"{name} (an advisory row)")
        for name, value in (("inside", 2), ("outside", 4))
    )
    run = sample_run([*sample_checks(), inside, outside])
    for view in (render_sheet(run, tmp_path).partition("Smallest margins")[0], render_table(run, 80, False)):
        assert "outside (an advisory row)" in view and "inside (an advisory row)" not in view


def test_the_sheet_embeds_plots_from_its_own_folder_only(tmp_path):
    (tmp_path / "run").mkdir()
    for name in ("run/own.png", "other.png"):
        (tmp_path / name).write_bytes(plots.render(Trace(())))
    names = ["own.png", "../other.png", str(tmp_path / "other.png"), "gone.png"]
    checks = [measured(f"power.p{number}", 1, 0, 2, plot=name) for number, name in enumerate(names)]
    assert render_sheet(sample_run(checks), tmp_path / "run").count("data:image/png") == 1
