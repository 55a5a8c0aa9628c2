"""`panelhil check` and `panelhil edid --panel`: files, judged as a live run is."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from harness.evidence.from_run import stored_readings
from harness.reading import Caveat, Reading
from harness.reports.folder import UNKNOWN_CONDITIONS
from harness.specs.library import find_panel
from tests.judging import check_of
from tests.runs import find, panel_with, with_verdict


@pytest.fixture
def check(tmp_path, capsys):
    def call(*words, command="check", panel="B140HTT01"):
        status = main(
            [command, *map(str, words), f"--panel={panel}", "--json", f"--report-dir={tmp_path}/out"]
        )
        out, err = capsys.readouterr()
        return (json.loads(out) if out else {"error": err}) | {"status": status}

    return call


@pytest.fixture(scope="module")
def spice(shared):
    path = shared / "captures/edp_cycle_spice.csv"
    return (
        path,
        np.loadtxt(path, delimiter=",", skiprows=1),
        json.loads(path.with_suffix(".json").read_text()),
    )


def save(path, table, header):
    np.savetxt(path, table, "%.6f", ",", header=header, comments="")
    return path


def assert_agrees(record, seconds):
    for check_id, truth in seconds.items():
        found = find(record, check_id)
        assert abs(found["value"] - truth) <= found["uncertainty"], found
    assert with_verdict(record, "fail", "inconclusive", "error") == {"sequence.backlight.T18"}


def test_agrees_with_ngspice_and_fails_t18_alone(check, spice, tmp_path):
    record = check(spice[0], f"--plot={tmp_path}/plot.png")
    assert len(spice[2]["seconds"]) == 13
    assert_agrees(record, spice[2]["seconds"])
    assert (record["status"], record["verdict"], record["simulated"]) == (1, "fail", False)
    assert find(record, "pwm.duty")["value"] == pytest.approx(0.6, abs=0.01)
    folder = tmp_path / "out" / record["id"]
    assert (tmp_path / "plot.png").read_bytes() == (
        folder / find(record, "sequence.backlight.T18")["plot"]
    ).read_bytes()
    assert record["assumptions"]
    assert (folder / "report.html").exists()


def test_power_down_and_power_up_in_separate_files(check, spice, tmp_path):
    _, table, truth = spice
    cut = int(np.flatnonzero(table[:, 1] < 0.1)[5000])
    header = "Time [s],CH1,CH2,CH3,VLED,PWM,BL_EN"
    files = save(tmp_path / "down.csv", table[:cut], header), save(tmp_path / "up.csv", table[cut:], header)
    record = check(*files, "--map=vdd=ch1", "--map=hpd=CH2", "--map", "video=CH3", "--no-plots")
    assert_agrees(
        record, {key: value for key, value in truth["seconds"].items() if key != "sequence.edp.T12"}
    )
    assert find(record, "sequence.edp.T12")["verdict"] == "not_covered"


def test_one_file_a_channel(check, spice, tmp_path):
    _, table, truth = spice
    names = ("vdd", "hpd", "video", "vled", "pwm", "en")
    files = [
        save(tmp_path / f"{name}.csv", table[:, [0, n]], "Time [s],Volts") for n, name in enumerate(names, 1)
    ]
    assert_agrees(check(*files, "--no-plots"), truth["seconds"])


def test_a_gap_in_the_samples_is_no_pass(check, spice, tmp_path):
    table = np.delete(spice[1], slice(20_000, 21_000), axis=0)
    record = check(save(tmp_path / "gap.csv", table[:, :2], "Time [s],VDD"), "--no-plots")
    assert "has no samples for 25" in find(record, "sequence.edp.T12")["reason"]
    assert record["status"] == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "such as --map vdd=CH1"),
        (["--map=vdd=CH9"], "there are CH1, CH2"),
        (["--map=vcc=CH1"], "write SIGNAL=CHANNEL"),
        (["--map=idd=CH1"], "--sensitivity"),
    ],
)
def test_what_is_ambiguous_names_the_option(check, shared, words, message):
    result = check(shared / "captures/rigol_ds1054z_probe_comp.csv", *words)
    assert (result["status"], message in result["error"]) == (2, True)


def test_a_real_scopes_square_wave_as_pwm(check, shared):
    record = check(shared / "captures/rigol_ds1054z_probe_comp.csv", "--map=pwm=CH1", "--no-plots")
    assert with_verdict(record, "pass") == {"pwm.frequency", "pwm.duty", "pwm.high", "pwm.low"}


@pytest.mark.slow
def test_a_value_is_not_judged_again_for_another_pattern(check, tmp_path):
    old = simulate("B140HTT01", into=tmp_path / "old")
    corrected = panel_with(tmp_path, ('max = "303 mA"', 'max = "303 mA", pattern = "mosaic"'))
    new = check(old["folder"], "--no-plots", panel=corrected)
    assert (find(new, "power.idd")["verdict"], find(new, "power.pdd")["verdict"]) == ("not_covered", "pass")
    assert "pattern mosaic" in find(new, "power.idd")["reason"]


def test_a_record_that_does_not_say_its_pattern_is_not_given_one(check, shared, tmp_path):
    corrected = panel_with(tmp_path, ('max = "303 mA"', 'max = "303 mA", pattern = "mosaic"'))
    again = check(shared / "released/287ce3f/run", "--no-plots", panel=corrected)
    idd = find(again, "power.idd")
    assert (idd["method"], idd["conditions"].get("pattern")) == (None, None)
    assert UNKNOWN_CONDITIONS in again["assumptions"]


@pytest.mark.parametrize("change", [{}, {"max": None}, {"advisory": True}, {"max": 1.51}])
def test_a_reading_that_proves_nothing_does_not_pass_when_it_is_judged_again(change):
    panel = find_panel("B140HTT01")
    limit = replace(panel["backlight.power"], max=2.0)
    earlier = replace(limit, **change)
    reading = Reading(1.5, 0.02, "W", caveats=Caveat.cannot_pass("nothing shows full duty"))
    old = check_of(panel, earlier, [reading])
    assert check_of(panel, limit, stored_readings(old, old.conditions)).verdict == "recorded"


@pytest.mark.slow
def test_a_run_is_judged_again_against_a_corrected_file(check, tmp_path):
    old = simulate("B140HTT01", into=tmp_path / "old", options=["--serial=S1"])
    same = check(old["folder"], "--no-plots")
    assert [(c["id"], c["verdict"], c["value"]) for c in same["checks"]] == [
        (c["id"], c["verdict"], c["value"]) for c in old["checks"]
    ]
    assert (same["rejudged_from"], same["simulated"], same["serial"], same["status"]) == (
        old["id"],
        True,
        "S1",
        0,
    )
    corrected = panel_with(
        tmp_path,
        ('"vled rise 90%", to = "pwm first"', '"vled rise 10%", to = "pwm first"'),
        ("303 mA", "230 mA"),
    )
    new = check(old["folder"], "--no-plots", panel=corrected)
    assert find(new, "sequence.backlight.T14")["value"] == pytest.approx(0.022, abs=1e-4)
    assert with_verdict(new, "fail") == {"power.idd"}


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["bench.unplugged=enable", "panel.vdd_current=20A", "source.vdd_dip=25%"])
def test_judging_again_never_launders_a_run(check, setting, tmp_path):
    old = simulate("B140HTT01", setting, into=tmp_path / "old", only="edp.T1- or T15 or identity")
    new = check(old["folder"], "--no-plots")
    assert (new["verdict"], new["partial"]) == (old["verdict"], True)
    assert with_verdict(new, "fail") >= with_verdict(old, "fail")


def test_an_edid_dump_is_decoded_and_judged(check, shared, capsys):
    dump = shared / "edid/field/AUO103D_1269671A58A2.hex"
    assert main(["edid", str(dump), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["product_code"] == 0x103D
    record = check(dump, command="edid")
    assert (record["status"], with_verdict(record, "fail"), len(record["checks"])) == (1, {"edid.bytes"}, 4)
    assert check(shared / "edid/datasheet/B140HTT01.hex", command="edid")["status"] == 0


def test_a_blank_dump_passes_nothing(check, tmp_path):
    (tmp_path / "blank.bin").write_bytes(b"\xff" * 128)
    assert with_verdict(check(tmp_path / "blank.bin", command="edid"), "pass") == set()
