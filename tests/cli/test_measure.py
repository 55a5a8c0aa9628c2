import json
import subprocess
import sys

import pytest

from harness.cli import main
from tests.captures.test_dialects import FILES, table

REAL = [
    "keysight_mso7034a_probe_comp.csv",
    "rigol_ds1054z_probe_comp.csv",
    "rs_rtb2004_steps.csv",
    "saleae_digital_iso_time.csv",
    "sigrok_pwm.csv",
    "tek_mso4104_bridge.csv",
    "tek_mso_digital.csv",
]


@pytest.fixture
def measure(capsys):
    def run(*words):
        assert main(["measure", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "pwm.csv"
    path.write_text(FILES["rigol"][1])
    return path


@pytest.mark.parametrize("name", REAL)
def test_real_exports(shared, measure, name):
    answers = json.loads((shared / "captures/expected.json").read_text())
    assert sorted(answers) == REAL
    found, wanted = measure(shared / "captures" / name), answers[name]
    assert found["dialect"] == wanted["dialect"]
    assert [channel["name"] for channel in found["channels"]] == list(wanted["channels"])
    for channel, expected in zip(found["channels"], wanted["channels"].values(), strict=True):
        assert not any("clipped" in remark for remark in channel["remarks"])
        for key in expected.keys() & {"unit", "samples", "min", "max", "transitions"}:
            assert channel[key] == expected[key], key
        for key in ("first_time_s", "last_time_s", "sample_interval_s"):
            assert channel[key] == (expected[key] and pytest.approx(expected[key], rel=1e-9, abs=0)), key
        if "frequency_hz" in expected:
            assert channel["frequency_hz"] == pytest.approx(expected["frequency_hz"], rel=0.005)
            assert channel["duty"] == pytest.approx(expected["duty"], abs=0.01)
        for level in ("low", "high"):
            if f"{level}_level" in expected:
                assert abs(channel[level] - expected[f"{level}_level"]) <= channel["uncertainty"][level]
        for edge in ("rise", "fall"):
            if seconds := expected.get(f"{edge}_10_90_s"):
                two_samples = 2 * expected["sample_interval_s"]
                assert channel[f"{edge}_s"] == pytest.approx(seconds, rel=0.1, abs=two_samples)


PWM, CURRENT = ("V", 0, 3.3), ("A", 0.1, 0.4)
SMALL = {
    "gwinstek_codes.csv": {"CH1": ("V", 0, 3.32)},
    "gwinstek_detail.csv": {"CH1": PWM},
    "gwinstek_detail_dated.csv": {"CH1": PWM},
    "hantek.csv": {"CH": PWM},
    "hantek_three_lines.csv": {"CH": PWM},
    "ltspice_export.txt": {"V(vdd)": PWM, "I(R1)": CURRENT},
    "ng_wrdata_names.txt": {"v(vdd)": PWM, "i(V1)": ("A", -0.33, 0)},
    "owon.csv": {"CH1": PWM},
    "siglent_side_by_side.csv": {"CH1": PWM},
    "sigrok_idle_logic.csv": {"D0": ("logic", 0, 1), "D1": ("logic", 1, 1), "A0": PWM},
    "step_at_end.csv": {"CH1": ("V", -0.6, 0.6)},
    "tek_excel_resaved.csv": {"CH1": PWM},
    "tek_mso5_all.csv": {"CH1": PWM, "CH2": CURRENT},
    "yokogawa.csv": {"VDD": PWM, "IDD": CURRENT},
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("option", ["", "--time-unit ms", "--sample-interval 1us", "--value-unit kV"])
def test_files_in_the_shapes_of_real_ones(shared, measure, name, option):
    channels = measure(shared / "captures/small" / name, *option.split())["channels"]
    assert {each["name"]: (each["unit"], each["min"], each["max"]) for each in channels} == SMALL[name]
    assert channels[0]["frequency_hz"] == pytest.approx(1000, rel=1e-4)
    assert channels[0]["duty"] == pytest.approx(0.5 if "step" in name else 0.25, abs=0.001)


@pytest.mark.parametrize("name", ["hantek_WaveData190.csv", "yokogawa_raw.csv"])
def test_real_exports_of_hantek_and_yokogawa(shared, measure, name):
    answers = json.loads((shared / "captures/native/expected.json").read_text())
    found = measure(shared / "captures/native" / name)["channels"]
    for channel, expected in zip(found, answers[name]["channels"], strict=True):
        if hertz := expected.pop("frequency_hz", None):
            assert channel["frequency_hz"] == pytest.approx(hertz, rel=1e-4)
        assert (channel["name"], channel["unit"]) == (expected.pop("name"), expected.pop("unit"))
        assert {key: channel[key] for key in expected} == pytest.approx(expected, rel=1e-9, abs=0)


def test_an_unknown_unit_is_shown_as_such_until_it_is_given(tmp_path, measure, capsys):
    path = tmp_path / "codes.csv"
    path.write_text("time,vdd,idd\n" + table("{t},{ma:.0f},{mb:.0f}"))
    vdd, _ = measure(path, "--plot", tmp_path / "plot.png")["channels"]
    assert (vdd["unit"], vdd["max"], vdd["frequency_hz"]) == ("?", 3250, pytest.approx(1000))
    assert "unknown" in vdd["remarks"][0]
    found = measure(path, "--value-unit", "mV", "--value-unit", "IDD=0.1 mA")["channels"]
    assert [(each["unit"], each["max"]) for each in found] == [("V", 3.25), ("A", pytest.approx(0.1995))]
    for bad in ("ms", "0V", "vdd=", "3"):
        with pytest.raises(SystemExit):
            main(["measure", str(path), "--value-unit", bad])
        assert "is not volts or amperes" in capsys.readouterr().err


def test_a_solved_circuit_agrees_with_ngspice(shared, measure):
    answers = json.loads((shared / "captures/edp_cycle_spice.json").read_text())
    channels = {each["name"]: each for each in measure(shared / "captures/edp_cycle_spice.csv")["channels"]}
    for name, key, expected in [
        ("PWM", "frequency_hz", answers["pwm_frequency_hz"]),
        ("PWM", "duty", answers["pwm_duty"]),
        ("VDD", "rise_s", answers["seconds"]["sequence.edp.T1"]),
        ("VDD", "fall_s", answers["seconds"]["sequence.edp.T11"]),
        ("VLED", "rise_s", answers["seconds"]["sequence.backlight.T13"]),
        ("VLED", "fall_s", answers["seconds"]["sequence.backlight.T18"]),
    ]:
        assert abs(channels[name][key] - expected) <= channels[name]["uncertainty"][key], (name, key)


def test_json_has_null_for_what_a_channel_lacks(measure, capture):
    square, ramp = measure(capture)["channels"]
    assert (square["frequency_hz"], square["duty"]) == pytest.approx((1000, 0.3))
    assert "upper bound" in square["remarks"][0]
    assert (ramp["frequency_hz"], ramp["duty"], ramp["fall_s"]) == (None, None, None)


def test_text_gives_uncertainties_and_assumptions(capture, capsys):
    assert main(["measure", str(capture)]) == 0
    text = capsys.readouterr().out
    assert "CH1: 400 samples, 10 µs apart" in text and "1.0000 ± " in text and "no accuracy" in text


def test_an_open_question_names_its_option(tmp_path, measure, capsys):
    path = tmp_path / "bare.csv"
    path.write_text(table("{a}"))
    assert main(["measure", str(path)]) == 2
    assert "--sample-interval" in capsys.readouterr().err
    assert measure(path, "--sample-interval", "1us")["channels"][0]["frequency_hz"] == pytest.approx(10_000)
    with pytest.raises(SystemExit):
        main(["measure", str(path), "--sample-interval", "1V"])
    assert "not a positive time" in capsys.readouterr().err


def test_plot(measure, capture, tmp_path):
    measure(capture, "--plot", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert main(["measure", str(capture), "--plot", str(capture)]) == 2
    assert capture.read_text() == FILES["rigol"][1]


def test_start_up_leaves_the_heavy_libraries_alone(capture):
    script = "import sys, harness.cli; harness.cli.main(sys.argv[1:]); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script, "measure", capture], text=True).split()
    assert "numpy" in words
    assert not {"pydantic", "rich", "matplotlib", "pytest"} & set(words)
