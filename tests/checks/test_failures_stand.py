"""A failure needs less than a pass: it stands wherever its limit binds, and no correction or lab's test hides it."""

import re

import pytest

from benchmarks.simulated import BENCHES, FULL, simulate
from tests.checks.test_proof import PANEL, T13, T15, adding, run_lab
from tests.runs import find, panel_with

pytestmark = pytest.mark.slow
T12, SHORT = "sequence.edp.T12", "source.off_time=100ms"
RISE = """
@pytest.mark.check("sequence.edp.T1")
def test_rise(limit, psu, sequence, verify):
    for volts in VOLTS:
        psu.vdd.set_voltage(volts)
        verify(limit, sequence.measure(limit))
"""


def with_lab_rows(folder, rows):
    panel = panel_with(folder)
    panel.write_text(f'{panel.read_text()}\n[lab]\nsection = "own"\nowner = "panel"\n{rows}\n')
    return panel


def of_the_lab(record):
    return {check["case"].partition("::test_")[2].partition("[")[0]: check for check in record["checks"]}


@pytest.mark.parametrize(
    ("change", "other"),
    [(adding("T1", 'bandwidth = "50 MHz"'), "edp.T1-"), (adding("T12", 'at = { vled = "7 V" }'), "T11")],
    ids=["an unfiltered cycle comes first", "a cycle at 12 V comes first"],
)
def test_a_short_off_time_fails_whichever_capture_meets_it_first(tmp_path, check, change, other):
    panel = panel_with(tmp_path, change)
    record = simulate(panel, SHORT, only=f"{other} or T12", into=tmp_path)
    assert find(record, T12)["verdict"] == find(check(record["folder"], panel), T12)["verdict"] == "fail"


@pytest.mark.parametrize("fault", [SHORT, "source.rare_every=3"])
def test_a_short_off_time_in_a_labs_capture_fails_its_row(tmp_path, check, fault):
    cases = f"from testcases.test_sequence import test_interval\nVOLTS = [3.3] * 3\n{RISE}"
    record = run_lab(tmp_path, cases, "-k", "test_rise or T12", f"--sim-set={fault}")
    assert find(record, T12)["verdict"] == "fail"


@pytest.mark.parametrize(("rise", "verdict"), [("2ms", "pass"), ("15ms", "fail")])
def test_a_labs_sweep_goes_on_past_a_voltage_that_its_check_does_not_name(tmp_path, rise, verdict):
    record = run_lab(tmp_path, f"VOLTS = [3.6, 3.3]\n{RISE}", f"--sim-set=source.vdd_rise={rise}")
    (found,) = record["checks"]
    assert (found["verdict"], found["conditions"]["volts"]["vdd"]) == (
        verdict,
        3.3 if verdict == "pass" else 3.6,
    )


@pytest.mark.parametrize(
    ("change", "verdict"),
    [(('typ = "12.0 V"', 'typ = "13.0 V"'), "fail"), (adding("T15", 'bandwidth = "25 MHz"'), "inconclusive")],
    ids=["another rail's typical", "its bandwidth"],
)
def test_a_correction_does_not_clear_a_failure_that_it_cannot_judge(tmp_path, check, change, verdict):
    record = simulate(PANEL, "source.pwm_to_enable=2ms", only="T15 or edid.checksum", into=tmp_path)
    assert find(check(record["folder"], panel_with(tmp_path, change)), T15)["verdict"] == verdict


def test_an_old_run_is_not_given_the_voltages_of_the_corrected_file(tmp_path, shared, check):
    at_19 = 'at = { vled = "19 V" }'
    panel = panel_with(
        tmp_path, ('typ = "12.0 V"', 'typ = "19.0 V"'), adding("T15", at_19), adding("total", at_19)
    )
    again = check(shared / "released/2eff635/run", panel)
    assert [find(again, row)["verdict"] for row in (T15, "power.total")] == ["not_covered"] * 2


def test_a_row_that_names_a_voltage_does_not_share_a_capture_from_before_the_trim(tmp_path):
    row = 'X = { from = "vled rise 10%", to = "vled rise 9 V", min = "1.7 ms", '
    row += 'owner = "panel", at = { vled = "12 V" } }'
    panel = panel_with(tmp_path, ("\nT13 = ", f"\n{row}\nT13 = "))
    alone, beside = (
        find(simulate(panel, "source.vled_drop=2V", only=only), "sequence.backlight.X")
        for only in ("backlight.X and 3.3V", "(backlight.X and 3.3V) or T11")
    )
    assert alone["verdict"] == beside["verdict"] == "fail"


def test_a_boards_own_rail_is_confirmed_for_the_sources_rows_too(tmp_path):
    panel = panel_with(tmp_path, adding("T13", 'at = { vled = "12 V" }'))
    bench = f"sim:{BENCHES / 'own-regulators.toml'}"
    found = find(simulate(panel, "source.vled_voltage=19V", bench=bench, only="T13"), T13)
    assert found["verdict"] == "error" and "this row is for 12 V" in found["reason"]


def test_a_limit_that_the_bench_cannot_pass_still_fails(tmp_path, check):
    panel = panel_with(tmp_path, ('high = { min = "2.5 V"', 'high = { bandwidth = "500 MHz", min = "2.5 V"'))
    good, bad = (
        simulate(panel, *fault, only="enable.high or T15", into=tmp_path / str(len(fault)))
        for fault in ((), ("source.enable_high=6.5V",))
    )
    assert [find(each, "enable.high")["verdict"] for each in (good, bad)] == ["not_covered", "fail"]
    assert find(check(bad["folder"], panel), "enable.high")["verdict"] == "fail"


def test_a_timing_row_with_a_voltage_is_not_covered_and_can_still_fail(tmp_path):
    panel = panel_with(
        tmp_path, ("\nclock = { ", '\nclock = { at = { vdd = "3.0 V" }, min = "1 MHz", max = "2 MHz" }\n# ')
    )
    record = simulate(panel, only="edid.timing or timing.clock")
    assert [find(record, row)["verdict"] for row in ("edid.timing", "timing.clock")] == [
        "fail",
        "not_covered",
    ]


CARELESS = """
@pytest.mark.check("power.total")
def test_dimmed(limit, display, psu, verify):
    display.show(limit.pattern)
    display.set_brightness(0.3)
    verify(limit, psu.vled.measure_power() + psu.vdd.measure_power())

@pytest.mark.check("lab.oblique")
def test_square_on(panel, limit, colorimeter, verify):
    verify(limit, colorimeter.contrast(panel.optical.contrast))

@pytest.mark.check("lab.corner")
def test_at_the_centre(limit, colorimeter, verify):
    verify(limit, colorimeter.centre_luminance())

@pytest.mark.check("optical.view_left")
def test_from_the_right(panel, limit, colorimeter, verify):
    verify(limit, colorimeter.contrast(panel.optical.view_right))
"""


def test_full_duty_and_the_aim_are_conditions(tmp_path):
    rows = (
        'oblique = { min = 10, angle = "60 deg" }\ncorner = { min = "50 cd/m2", points = [["5 %", "5 %"]] }'
    )
    folder = with_lab_rows(tmp_path, rows).parent
    record = run_lab(tmp_path, CARELESS, f"--panel-dir={folder}", f"--bench={FULL}")
    assert {name: check["verdict"] for name, check in of_the_lab(record).items()} == dict.fromkeys(
        ("dimmed", "square_on", "at_the_centre", "from_the_right"), "not_covered"
    )


def test_judged_again_a_labs_row_that_has_changed_can_fail_and_cannot_pass(tmp_path, check):
    cases = '@pytest.mark.check("lab.*")\ndef test_draw(limit, psu, verify): verify(limit, psu.vdd.measure_draw())'
    rows = (
        'a = { max = "1 A" }\nb = { max = "1 A", advisory = true }\nc = { max = "1 A" }\nd = { max = "1 A" }'
    )
    record = run_lab(tmp_path, cases, f"--panel-dir={with_lab_rows(tmp_path, rows).parent}")
    rows = 'a = { max = "0.1 A" }\nb = { max = "0.1 A" }\nc = { max = "2 A" }\nd = { max = "1 A" }'
    again = check(record["folder"], with_lab_rows(tmp_path, rows))
    assert [find(again, f"lab.{name}")["verdict"] for name in "abcd"] == [
        "fail",
        "fail",
        "not_covered",
        "pass",
    ]


def test_a_labs_close_look_at_an_edge_fails_no_level(tmp_path):
    cases = """
from testcases.test_sequence import test_limit_holds_throughout

def test_edges(display, scope):
    display.set_brightness(0.5)
    assert scope.triggered({"pwm": (-1, 5)}, ("pwm", 1.6, True), (2e-8, 5e-6), lambda: None, 1200)
"""
    assert find(run_lab(tmp_path, cases, "-k", "test_edges or pwm.low"), "pwm.low")["verdict"] == "pass"


def test_a_row_that_is_verified_twice_keeps_both_values(tmp_path, check):
    cases = """
def test_two_pictures(panel, display, psu, verify):
    for pattern in ("white", "black"):
        display.show(pattern)
        verify(panel.power.idd, psu.vdd.measure_draw())
"""
    record = run_lab(tmp_path, cases)
    assert "the worst of 2" in find(record, "power.idd")["note"]
    again = check(record["folder"], panel_with(tmp_path, ('max = "303 mA"', 'max = "225 mA"')))
    assert find(again, "power.idd", "lab.test_two_pictures")["verdict"] == "fail"


def test_a_reading_that_a_lab_makes_itself_gets_no_pass_on_the_wrong_picture(tmp_path):
    cases = """
from harness.kit import Reading

@pytest.mark.parametrize("pattern", ["white", "black"])
def test_scaled(pattern, panel, display, psu, verify):
    display.show(pattern)
    found = psu.vdd.measure_draw()
    verify(panel.power.idd, Reading(found.value * 1.01, found.uncertainty, found.unit))
"""
    checks = [each for each in run_lab(tmp_path, cases)["checks"] if each["id"] == "power.idd"]
    assert {each["conditions"]["pattern"]: each["verdict"] for each in checks} == {
        "white": "pass",
        "black": "recorded",
    }


def test_the_hint_repeats_a_failure_that_another_checks_capture_showed(panelhil, tmp_path):
    words = ("run", PANEL, "--no-plots", "--sim-set=source.battery_share=50%", "--report-dir", tmp_path, "-k")
    _, output = panelhil(*words, "T20 or backlight.vled[cycle]")
    hint = re.search(r"add: -k '([^']*)'", " ".join(output.split()))[1]
    assert panelhil(*words, hint)[0] == 1 and hint.startswith(
        "backlight.vled[cycle] or sequence.backlight.T20"
    )


def test_judged_again_a_failure_is_found_in_a_row_that_was_not_selected(tmp_path, check):
    record = run_lab(tmp_path, f"VOLTS = [3.3]\n{RISE}", f"--sim-set={SHORT}")
    assert find(check(record["folder"], PANEL), T12)["verdict"] == "fail"


def test_the_sheet_says_what_was_unusual_about_a_measurement(tmp_path):
    panel = panel_with(
        tmp_path, adding("T13", 'at = { vled = "7 V" }'), adding("ripple", 'bandwidth = "40 MHz"')
    )
    record = simulate(panel, only="T13 or power.ripple", into=tmp_path)
    sheet = (record["folder"] / "report.html").read_text()
    assert (
        "Measured with vled at 7 V" in sheet and "Measured with a white picture; 50 MHz of bandwidth" in sheet
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pytest.ini", "[pytest]\n# --panel-dir=old\naddopts = --pyargs --panel-dir=own\n"),
        ("pytest.ini", '[pytest]\naddopts = --panel-dir "own"\n'),
        ("pyproject.toml", '[tool.pytest.ini_options]\naddopts = ["--panel-dir", "own"]\n'),
        ("pyproject.toml", '[tool.pytest.ini_options]\naddopts = "-q --panel-dir=own"\n'),
    ],
)
def test_in_a_lab_a_panels_name_means_the_labs_file_to_every_command(
    tmp_path, monkeypatch, panelhil, name, text
):
    panel_with(tmp_path, ('max = "303 mA"', 'max = "201 mA"'))
    (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path / "own")
    assert "201 mA" in panelhil("panel", "show", PANEL)[1]


@pytest.mark.parametrize("beside", ["", " or edp.T1- or power.inrush"])
@pytest.mark.parametrize(("drop", "verdict"), [("450mV", "fail"), ("150mV", "pass")])
def test_a_trim_does_not_hide_a_drop_from_the_range_over_a_cycle(tmp_path, check, beside, drop, verdict):
    record = simulate(PANEL, f"source.vdd_drop={drop}", only=f"power.vdd-cycle{beside}", into=tmp_path)
    for each in (record, check(record["folder"], PANEL)):
        found = find(each, "power.vdd", "cycle")
        assert (found["verdict"], found["conditions"].get("trims", {})) == (verdict, {})
