"""Good units pass on every bench, and every family of instruments agrees."""

import pytest

from benchmarks import limits, link_faults, uncertainty
from benchmarks.simulated import BENCHES, FULL, PANELS, simulate
from harness.bench.config.file import load_bench
from harness.checks.coverage_report import coverage_report, share_checked
from harness.specs.library import find_panel
from tests.measure.test_run_faults import FAULTS, SETTINGS, assert_all_caught
from tests.runs import bench_with, edited, find, prompts, with_verdict

pytestmark = pytest.mark.slow

PSU = 'driver = "rigol_dp832"\nresource = "TCPIP::supply.invalid::5555::SOCKET"'
KORADS = 'driver = "korad_ka3005p"\nresource = "COM3"\n[instruments.led]\ndriver = "korad_ka3005p"\nresource = "COM4"'
FAMILIES = {
    "keysight": [("rigol_ds1000z", "keysight_infiniivision"), ("rigol_dp832", "keysight_e36312a")],
    "siglent": [("rigol_ds1000z", "siglent_sds1000xe")],
    "dho-korad": [
        ("rigol_ds1000z", "rigol_dho"),
        (PSU, KORADS),
        ('vled = { supply = "psu", channel = 2,', 'vled = { supply = "led",'),
        ('vtsp = { supply = "psu", channel = 3 }', ""),
    ],
}


@pytest.fixture(scope="module")
def usual():
    return simulate("B140HTT01")


def test_the_default_run_is_short_and_gentle(usual):
    assert (usual["verdict"], usual["status"], usual["simulated"], usual["partial"]) == (
        "pass",
        0,
        True,
        False,
    )
    assert usual["power_cycles"] <= 8
    assert usual["bench_seconds"] <= 120
    assert (usual["sim_abuse"], usual["outputs_off"]) == ([], True)
    assert {f"sequence.edp.T{n}" for n in (2, 4, 5, 6, 7)} <= with_verdict(usual, "not_covered")


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_agrees_and_catches_the_faults(family, usual, tmp_path):
    bench = f"sim:{bench_with(tmp_path, *FAMILIES[family])}"
    record = simulate("B140HTT01", bench=bench, seed=1)
    for ours, theirs in zip(record["checks"], usual["checks"], strict=True):
        if "vtsp" in (ours["reason"] or ""):
            continue  # two single supplies leave the touch rail unfed
        coarse = "korad" in family and ours["condition"] == "vled=21V"  # 10 mA is much of 150 mA
        assert ours["verdict"] in (theirs["verdict"], *["inconclusive"] * coarse), ours
        if ours["value"] is not None:
            assert abs(ours["value"] - theirs["value"]) <= ours["uncertainty"] + theirs["uncertainty"], ours
    only = f"({' or '.join(f'{check}-' for check in FAULTS)}) and (3.3V or 12V) or pwm.frequency"
    assert_all_caught(simulate("B140HTT01", *SETTINGS, bench=bench, only=only))


@pytest.mark.parametrize("name", PANELS)
def test_the_full_bench_checks_what_coverage_says_it_does(name):
    record = simulate(name, bench=FULL)
    rows = coverage_report(find_panel(name), load_bench(BENCHES / "full.toml"))
    checked, total = share_checked(rows)
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    assert with_verdict(record, "not_covered") == {row.id for row in rows if row.status == "not covered"}
    assert checked / total >= 0.9
    assert record["bench_seconds"] > 1800, "the warm-up"


def test_the_nightly_bench():
    record = simulate("B140HTT01", bench=f"sim:{BENCHES / 'nightly.toml'}")
    assert record["verdict"] == "pass"
    assert find(record, "link.lanes")["value"] == 2


def test_one_scope_needs_an_operator_for_the_rest():
    bench = f"sim:{BENCHES / 'smallest.toml'}"
    attended = simulate("B140HTT01", bench=bench)
    alone = simulate("B140HTT01", bench=bench, only="T3- or T15", options=["--unattended"])
    assert (attended["verdict"], find(attended, "sequence.edp.T3")["verdict"]) == ("pass", "pass")
    assert [("to hpd" in text, "to video" in text) for text in prompts(attended)] == [
        (False, False),
        (True, True),
    ]
    assert attended["power_cycles"] <= 7
    assert "put back scope channel 2 to vled" in attended["output"]
    assert "an operator to move probes" in find(alone, "sequence.edp.T3")["reason"]
    assert (alone["verdict"], alone["events"]) == ("pass", [])


def without_board(folder, *changes):
    text = bench_with(folder).read_text()
    return bench_with(
        folder, (text[text.index("[instruments.source]") : text.index("[rails]")], changes[0]), *changes[1:]
    )


def test_the_bench_as_the_source(tmp_path):
    generator = '[instruments.gen]\ndriver = "rigol_dg1000z"\nresource = "TCPIP::gen.invalid::5555::SOCKET"\n'
    drives = (
        '[drives]\npwm = { generator = "gen", channel = 1 }\nenable = { generator = "gen", channel = 2 }\n'
    )
    no_video = [
        (f'  {{ signal = "video", scope = "scope_{s}", channel = {n} }},\n', "")
        for s, n in (("a", 3), ("b", 1))
    ]
    record = simulate("B140HTT01", bench=f"sim:{without_board(tmp_path, generator + drives, *no_video)}")
    rise = find(record, "sequence.edp.T1")
    assert (rise["verdict"], rise["reason"]) == ("recorded", "above the maximum of 10 ms (a test condition)")
    assert {"sequence.edp.T3", "backlight.power", "pwm.response", "enable.threshold_low"} <= with_verdict(
        record, "pass"
    )
    assert "sequence.edp.T12" in with_verdict(record, "not_covered")
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])


def test_an_operator_as_the_source(tmp_path):
    bench = without_board(
        tmp_path, '[instruments.source]\ndriver = "operator"\n', ("format = 1", "format = 1\nattended = true")
    )
    record = simulate("B140HTT01", bench=f"sim:{bench}", only="T12- or power.idd")
    assert (record["verdict"], record["sim_abuse"], record["outputs_off"]) == ("pass", [], True)
    alone = simulate("B140HTT01", bench=f"sim:{bench}", only="T12-", options=["--unattended"])
    assert (alone["verdict"], "unattended" in alone["stop_reason"]) == ("error", True)
    assert alone["outputs_off"] is False


def test_the_main_link_is_covered_with_enough_bandwidth(tmp_path):
    bench = edited(BENCHES / "full.toml", tmp_path / "fast.toml", ('"1 GHz"', '"6 GHz"'))
    record = simulate("B140HTT01", "source.link_swing=400mV", bench=f"sim:{bench}", only="link.main")
    assert find(record, "link.main_common_mode")["verdict"] == "pass"
    swing = find(record, "link.main_swing")
    assert swing["verdict"] == "pass"
    assert abs(swing["value"] - 0.4) <= swing["uncertainty"]


def test_a_wrong_sign_of_the_delay_is_an_error(tmp_path):
    bench = bench_with(tmp_path, *FAMILIES["siglent"])
    check = find(
        simulate("B140HTT01", "bench.reversed_delay=yes", bench=f"sim:{bench}", only="edp.T1-"),
        "sequence.edp.T1",
    )
    assert (check["verdict"], "t = 0" in check["reason"]) == ("error", True)


def test_a_slice_of_the_limit_sweep(usual):
    chosen = {
        "sequence.edp.T11": "max",
        "sequence.backlight.T16": "min",
        "power.pdd": "max",
        "pwm.duty": "min",
        "pwm.high": "min",
    }
    for check_id, side in chosen.items():
        assert limits.probe(("B140HTT01", find(usual, check_id), side, 3, "sim"))[0] == "ok", check_id


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_slice_of_the_uncertainty_benchmark(seed):
    verdict, rows = uncertainty.errors(seed)
    assert (verdict, len(rows) > 30) == ("pass", True)
    assert [row for row in rows if not row[1] or row[2] > 0.03] == []


@pytest.mark.parametrize(
    ("seed", "bench"),
    [(3, "switched-rails"), (1, "panel-alone"), (2, "own-regulators"), (0, "own-adapter"), (0, "dc-input")],
)
def test_a_slice_of_the_link_fault_campaign(seed, bench):
    _, struck, problems = link_faults.strike((bench, seed))
    assert (struck, problems) == (True, [])
