"""A pass needs proof: a row passes only on evidence that was taken under the conditions that it asks for."""

import json
import os
import re

import pytest

import panelhil as scripts
from benchmarks.simulated import BENCHES, FULL, simulate
from tests.labs import ROOT, call, lab, project
from tests.runs import find, only_record, panel_with, verdicts

PANEL = "B140HTT01"
LED_INRUSH = f"sim:{BENCHES / 'led-inrush.toml'}"
T13, T15 = "sequence.backlight.T13", "sequence.backlight.T15"


def adding(row, keys):
    """The change to a panel file that gives a row further keys."""
    return f"\n{row} = {{ ", f"\n{row} = {{ {keys}, "


def run_lab(folder, cases, *options):
    done = call(lab(folder, f"import pytest\n{cases}"), "-m", f"panel_{PANEL}", "--no-plots", *options)
    assert done.returncode in (0, 1), done.stdout + done.stderr
    return only_record(folder / "reports")


# Limits that hold all the time


@pytest.mark.parametrize(
    ("panel", "fault", "taken_for", "limit"),
    [
        (PANEL, "source.battery_share=50%", "sequence.backlight.T20", "backlight.vled"),
        (PANEL, "source.battery_share=50%", "sequence.backlight.T19", "backlight.vled"),
        ("B140XW01", "source.duty_min=1%", "pwm.startup_duty", "pwm.duty"),
    ],
)
@pytest.mark.slow
def test_a_limit_fails_in_a_capture_taken_for_another_row(
    tmp_path, check, export, panel, fault, taken_for, limit
):
    record = simulate(panel, fault, only=f"{taken_for} or {limit}-cycle", into=tmp_path)
    assert find(check(export(record, taken_for), panel), limit)["verdict"] == "fail"
    assert find(record, limit, "cycle")["verdict"] == "fail"
    assert record["verdict"] == "fail"
    assert find(check(record["folder"], panel), limit, "cycle")["verdict"] == "fail"


def test_a_corrected_limit_is_held_to_every_capture_of_the_earlier_run(tmp_path, check):
    record = simulate(PANEL, only="T20 or backlight.vled", into=tmp_path)  # 8.9 V on the battery
    assert record["verdict"] == "pass"
    corrected = panel_with(tmp_path, ('min = "7.0 V"', 'min = "10.5 V"'))
    assert find(check(record["folder"], corrected), "backlight.vled", "cycle")["verdict"] == "fail"


def test_a_corner_that_the_bench_set_is_not_the_sources_failure():
    record = simulate(PANEL, only="power.vdd or power.inrush or backlight.vled or backlight.power")
    assert {each["verdict"] for each in record["checks"]} == {"pass"}


# What a row asks for


@pytest.mark.parametrize(
    ("row", "change", "bench"),
    [
        (T13, adding("T13", 'at = { vled = "7 V" }'), "sim"),
        (T15, adding("T15", 'at = { vled = "7 V" }'), "sim"),
        (
            "backlight.inrush",
            ("[backlight]\n", '[backlight]\ninrush = { max = "2 A", at = { vled = "7 V" } }\n'),
            LED_INRUSH,
        ),
    ],
    ids=["rise", "delay", "inrush"],
)
@pytest.mark.slow
def test_a_row_at_7_volts_does_not_pass_on_the_capture_at_12(tmp_path, panelhil, export, row, change, bench):
    panel = panel_with(tmp_path, change)
    together = simulate(panel, bench=bench, only=f"T11 or T14 or T18 or {row}", into=tmp_path)
    found = find(together, row)
    assert found["conditions"]["volts"]["vled"] == 7 and found["connector_volts"] < 7.5
    assert not {*found["waveforms"]} & {*find(together, "sequence.backlight.T14")["waveforms"]}
    _, output = panelhil("measure", export(together, row), "--json")
    tops = {each["name"].lower(): each["max"] for each in json.loads(output)["channels"]}
    assert row == T15 or tops["vled"] < 9  # T15 runs from PWM to enable
    assert verdicts(together, row) == verdicts(simulate(panel, bench=bench, only=row), row)


def test_ripple_over_40_megahertz_does_not_pass_through_the_20_megahertz_filter(tmp_path):
    panel = panel_with(tmp_path, adding("ripple", 'bandwidth = "40 MHz"'))
    record = simulate(panel, only="power.ripple", into=tmp_path)
    until_the_last_capture = (record["folder"] / "bus.log").read_text().rpartition(":WAV:DATA?")[0]
    filters = re.findall(r"scope_a > ':CHAN1:BWL (\w+)", until_the_last_capture)
    assert find(record, "power.ripple")["verdict"] != "pass" or filters[-1] == "OFF"


@pytest.mark.parametrize(
    ("row", "key"),
    [
        ("power.idd", 'hold = "50 ms"'),
        ("power.idd", 'bandwidth = "20 MHz"'),  # it is the supply's mean over 0.4 s
        ("power.idd", 'angle = "40 deg"'),
        ("power.idd", "strings = 4"),
        ("power.ripple", 'hold = "50 ms"'),
        ("sequence.edp.T3", 'hold = "50 ms"'),
        ("touch.descriptor", 'bandwidth = "20 MHz"'),
    ],
)
def test_a_key_that_the_measurement_cannot_heed_is_refused_or_gives_no_pass(tmp_path, panelhil, row, key):
    panel = panel_with(tmp_path, adding(row.rpartition(".")[2], key))
    status, output = panelhil("panel", "lint", panel)
    if status == 2:
        assert row in output
    else:
        assert find(simulate(panel, only=row), row)["verdict"] != "pass"


# Judged again

CORRECTIONS = {
    "at, on an interval": (T13, adding("T13", 'at = { vled = "7 V" }'), "sim"),
    "at, on a power": ("power.total", adding("total", 'at = { vled = "21 V" }'), "sim"),
    "at, on a frequency": ("pwm.frequency", adding("frequency", 'at = { vled = "7 V" }'), "sim"),
    "bandwidth, on ripple": ("power.ripple", adding("ripple", 'bandwidth = "40 MHz"'), "sim"),
    "bandwidth, on AUX": ("link.aux_swing", ('bandwidth = "5 MHz"', 'bandwidth = "4 GHz"'), FULL),
    "enable.high": ("enable.threshold_high", ('high = { min = "2.5 V"', 'high = { min = "1.2 V"'), FULL),
    "pwm.low": ("pwm.threshold_low", ('low = { max = "0.5 V"', 'low = { max = "2 V"'), FULL),
    "pwm.duty.min": ("pwm.response", ('duty = { min = "5 %"', 'duty = { min = "1 %"'), "sim"),
    "warm_up": ("optical.luminance", ('warm_up = "30 min"', 'warm_up = "60 min"'), FULL),
}


@pytest.mark.parametrize(("row", "change", "bench"), CORRECTIONS.values(), ids=CORRECTIONS)
@pytest.mark.slow
def test_judged_again_a_row_does_not_pass_on_what_was_measured_otherwise(tmp_path, check, row, change, bench):
    record = simulate(PANEL, bench=bench, only=row, into=tmp_path)
    assert set(verdicts(record, row).values()) == {"pass"}
    assert verdicts(check(record["folder"], PANEL), row) == verdicts(record, row)
    assert "pass" not in verdicts(check(record["folder"], panel_with(tmp_path, change)), row).values()


@pytest.mark.parametrize(("limit", "verdict"), [("290 mA", "pass"), ("200 mA", "fail")])
def test_judged_again_a_corrected_figure_needs_no_new_measurement(tmp_path, check, limit, verdict):
    record = simulate(PANEL, only="power.idd", into=tmp_path)
    again = check(record["folder"], panel_with(tmp_path, ("303 mA", limit)))
    assert find(again, "power.idd", "vdd=3.3V")["verdict"] == verdict


# A lab's own test cases

LOOP = """
@pytest.mark.check("sequence.edp.T12")
def test_off_time_again_and_again(limit, sequence, verify):
    verify(limit, [reading for _ in range(4) for reading in sequence.measure(limit)])
"""


@pytest.mark.slow
def test_each_measure_in_a_loop_is_a_new_power_cycle(tmp_path):
    once = run_lab(tmp_path / "once", LOOP.replace("range(4)", "range(1)"))
    looped = run_lab(tmp_path / "looped", LOOP)
    assert looped["verdict"] == "pass"
    assert looped["power_cycles"] >= once["power_cycles"] + 3


def test_a_loop_catches_a_source_that_fails_every_third_cycle(tmp_path):
    record = run_lab(tmp_path, LOOP, "--sim-set=source.rare_every=3")
    assert find(record, "sequence.edp.T12")["verdict"] == "fail"


def test_a_loop_in_a_script_catches_it_too():
    with scripts.open(PANEL, bench="sim", sim_set=["source.rare_every=3"]) as bench:
        limit = bench.panel["sequence.edp.T12"]
        off_times = [reading.value for _ in range(3) for reading in bench.sequence.measure(limit)]
    assert min(off_times) < limit.min < max(off_times)


def test_two_cases_that_each_wait_for_a_chamber_do_not_share_a_capture(tmp_path):
    cases = """
@pytest.mark.parametrize("celsius", [0, 50])
def test_hpd_when_soaked(celsius, panel, display, sequence, verify):
    display.wait(5)
    verify(panel["sequence.edp.T3"], sequence.measure(panel["sequence.edp.T3"]))
"""
    cold, hot = (each for each in run_lab(tmp_path, cases)["checks"] if each["id"] == "sequence.edp.T3")
    assert cold["verdict"] == hot["verdict"] == "pass"
    assert cold["waveforms"]
    assert set(cold["waveforms"]).isdisjoint(hot["waveforms"])


CARELESS = """
def test_as_the_row_asks(panel, display, psu, verify):
    display.show("white")
    verify(panel.power.idd, psu.vdd.measure_draw())

def test_at_another_voltage(panel, display, psu, verify):
    display.show("white")
    psu.vdd.set_voltage(3.6)
    verify(panel.power.idd, psu.vdd.measure_draw())

def test_voltage_put_right_afterwards(panel, display, psu, verify):
    display.show("white")
    psu.vdd.set_voltage(3.6)
    reading = psu.vdd.measure_draw()
    psu.vdd.set_voltage(3.3)
    verify(panel.power.idd, reading)

def test_on_another_pattern(panel, display, psu, verify):
    display.show("black")
    verify(panel.power.idd, psu.vdd.measure_draw())

def test_pattern_put_right_afterwards(panel, display, psu, verify):
    display.show("black")
    reading = psu.vdd.measure_draw()
    display.show("white")
    verify(panel.power.idd, reading)

def test_product_with_one_wrong_factor(panel, display, psu, verify):
    display.show("black")
    current = psu.vdd.measure_draw()
    display.show("white")
    verify(panel.power.pdd, psu.vdd.measure_voltage().times(current, "W"))
"""


@pytest.fixture(scope="module")
def careless(tmp_path_factory):
    """The verdicts that each of those cases gave the datasheet's rows."""
    found = {}
    for each in run_lab(tmp_path_factory.mktemp("lab"), CARELESS)["checks"]:
        if each["id"].startswith("power.") or each["verdict"] != "pass":
            found.setdefault(re.search(r"::test_(\w+)", each["case"])[1], set()).add(each["verdict"])
    return found


def test_a_labs_reading_passes_under_the_rows_conditions(careless):
    assert "pass" in careless["as_the_row_asks"]


@pytest.mark.parametrize("case", re.findall(r"def test_(\w+)", CARELESS)[1:])
def test_a_labs_reading_gets_no_pass_under_other_conditions(careless, case):
    assert "pass" not in careless[case]


# A run that is stopped

CAPTURED_WITH_T1 = pytest.mark.parametrize(
    ("fault", "row"), [("source.pwm_to_enable=2ms", T15), ("source.enable_high=2V", "enable.high")]
)


@CAPTURED_WITH_T1
def test_a_captured_failure_is_recorded_although_an_earlier_one_stops_the_run(fault, row):
    record = simulate(PANEL, "source.vdd_rise=12ms", fault, only=f"edp.T1- or {row}", options=["-x"])
    assert find(record, "sequence.edp.T1")["verdict"] == "fail"
    assert find(record, row)["verdict"] == "fail"


@CAPTURED_WITH_T1
@pytest.mark.slow
def test_a_captured_failure_is_recorded_although_the_run_is_interrupted(tmp_path, fault, row):
    hook = f"def pytest_runtest_setup(item):\n    if {row!r} in item.name:\n        raise KeyboardInterrupt\n"
    project(tmp_path, {"interrupter.py": hook})
    words = ["-p", "interrupter", "-m", f"panel_{PANEL}", "-k", f"edp.T1- or {row}", f"--sim-set={fault}"]
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    call(ROOT, "testcases", *words, "--no-plots", f"--report-dir={tmp_path}", env={"PYTHONPATH": path})
    record = only_record(tmp_path)
    assert record["verdict"] == "aborted"
    assert find(record, "sequence.edp.T1")["verdict"] == "pass"
    assert find(record, row)["verdict"] == "fail"
