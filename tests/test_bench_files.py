"""Bench files, the capture planner, and the first day on a bench."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated import BENCHES, simulate
from harness.bench.account import account
from harness.bench.file import load_bench
from harness.bench.planner import holds, plan_captures
from harness.bench.schema import Probe
from harness.bench.site import DEFAULT, choose
from harness.cli import main
from harness.errors import InputError
from harness.specs.library import find_panel
from tests.damage import damaged_toml
from tests.runs import bench_with, find

PANEL = find_panel("B140HTT01")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"rigol_dp832"', '"rigol_dp83"', "instruments.psu.driver: unknown driver 'rigol_dp83'"),
        ('"rigol_dp832"', '"nowhere:Psu"', "instruments.psu.driver: cannot load driver"),
        ('"rigol_dp832"', '"rigol_dp832"\nbaud = 9600', "instruments.psu.baud: unknown option"),
        (
            '"rigol_dp832"',
            '"rigol_dp832"\naccuracy = { current_offset = "1 V" }',
            "instruments.psu.accuracy.current_offset: '1 V' has the wrong unit",
        ),
        (
            "TCPIP::supply.invalid::5555::SOCKET",
            "supply",
            "instruments.psu.resource: 'supply' is not a VISA name",
        ),
        ('signal = "hpd"', 'signal = "hdp"', "probes[2].signal: unknown signal 'hdp'"),
        (', sensitivity = "0.1 V/A"', "", "probes[4]: idd needs either"),
        (
            'scope = "scope_a", channel = 2',
            'scope = "scope_a", channel = 5',
            "probes[2]: scope_a has no channel 5",
        ),
        (
            'supply = "psu", channel = 2',
            'supply = "psu", channel = 1',
            "rails.vled: is on the same output as rails.vdd",
        ),
        ('edid = "i2c"', 'edid = "psu"', "buses.edid: 'psu' is not"),
        ("{percent}", "{percnt}", "instruments.source.commands.brightness: takes {level}, {percent}"),
        ("format = 1", "", "format: the file must start with"),
    ],
)
def test_a_wrong_file_is_told_where_and_why(old, new, message, tmp_path):
    path = bench_with(tmp_path, (old, new))
    with pytest.raises(InputError) as error:
        load_bench(path)
    assert str(error.value).startswith(f"{path}: {message}")


@given(st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(data.draw(damaged_toml((BENCHES / "full.toml").read_text())))
    try:
        bench = load_bench(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert account(PANEL, bench)


def test_vled_on_an_output_that_cannot_reach_it_is_refused(tmp_path):
    path = bench_with(
        tmp_path, ("vled = { supply", "vtsp_ = { supply"), ("vtsp = {", "vled = {"), ("vtsp_ =", "vtsp =")
    )
    with pytest.raises(InputError, match=r"rails\.vled: this output gives 5"):
        choose(f"sim:{path}").check(PANEL)


def test_which_bench_is_chosen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PANELHIL_BENCH")
    assert choose(None).twin
    (tmp_path / "bench.toml").write_bytes(
        DEFAULT.read_text().replace("driver =", "Driver =").encode("utf-16")
    )
    assert (choose(None).twin, choose(None).bench.path.name) == (False, "bench.toml")
    monkeypatch.setenv("PANELHIL_BENCH", str(BENCHES / "nightly.toml"))
    assert (choose(None).bench.name, choose("sim").bench.name) == ("nightly", "simulated")
    with pytest.raises(InputError, match="for the simulator"):
        choose(None, settings=["source.vdd_rise=1ms"])


def test_a_labs_own_driver_and_accuracy(tmp_path):
    (tmp_path / "our_supply.py").write_text(
        "from instruments.drivers.rigol_dp832 import RigolDp832\n"
        "class Ours(RigolDp832):\n    ASSUMED = ('voltage_gain', 'current_offset')\n"
    )
    path = bench_with(
        tmp_path, ('"rigol_dp832"', '"our_supply:Ours"\naccuracy = { current_offset = "20 mA" }')
    )
    record = simulate("B140HTT01", bench=f"sim:{path}", only="power.idd and 3.3V")
    assert find(record, "power.idd")["uncertainty"] == pytest.approx(0.021, abs=0.001)
    assert next(each["assumed"] for each in record["instruments"] if each["name"] == "psu") == [
        "voltage_gain"
    ]


def probes(*channels):
    return [
        Probe(signal=s, scope=scope, channel=int(n))
        for scope, n, *signals in map(str.split, channels)
        for s in signals
    ]


@pytest.mark.parametrize(
    ("wiring", "captures"),
    [
        (("a 1 vdd", "a 2 hpd", "a 3 video", "b 1 video", "b 2 vled", "b 3 pwm", "b 4 enable"), 1),
        (("a 1 vdd", "a 2 vled hpd", "a 3 pwm video", "a 4 enable"), 2),
        (("a 1 vdd pwm enable", "a 2 hpd video vled enable"), 5),
    ],
)
def test_the_planner_takes_the_fewest_captures(wiring, captures):
    needs = [
        frozenset(pair.split())
        for pair in ("vdd", "vdd hpd", "vdd video", "video enable", "vled pwm", "pwm enable")
    ]
    plan = plan_captures(probes(*wiring), needs)
    assert len(plan) == captures
    assert all(any(holds(setup, need) for capture in plan for setup in capture) for need in needs)


def test_bench_init_writes_a_file_that_runs_and_never_overwrites(tmp_path):
    path = tmp_path / "first.toml"
    named = [
        "rigol_ds1000z=TCPIP::scope.invalid::5555::SOCKET",
        "korad_ka3005p=COM3",
        "korad_ka3005p=COM4",
        'console=\\\\.\\"COM10"',
        "i2cdriver=COM5",
    ]
    words = ["bench", "init", *named, "-o", str(path)]
    assert (main(words), main(words)) == (0, 2)
    assert load_bench(path).layout.instruments["source"].resource == '\\\\.\\"COM10"'
    record = simulate("B140HTT01", bench=f"sim:{path}")
    assert (record["verdict"], find(record, "sequence.backlight.T15")["verdict"]) == ("pass", "pass")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("panel.inrush=1A", "All is well (simulated)."),
        ("bench.swapped=vdd,hpd", "comes up after hpd: swapped"),
        ("bench.swapped=pwm,enable", "pulses, as pwm should"),
        ("bench.swapped=vled,enable", "swapped with vled?"),
        ("bench.unplugged=video", "not connected?"),
        ("bench.unplugged=idd", "not connected"),
        ("bench.wrong_ratio=vled", "is the probe a 1X one"),
    ],
)
def test_bench_check_finds_wiring_faults(setting, words, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    status = main(["bench", "check", "--bench=sim", "--panel=B140HTT01", f"--sim-set={setting}"])
    assert (status, words in capsys.readouterr().out) == (int(setting.startswith("bench")), True)


def test_bench_check_shows_calibration_and_coverage(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    path = bench_with(tmp_path, ('"rigol_dp832"', '"rigol_dp832"\ncalibrated = 2020-03-01'))
    assert main(["bench", "check", f"--bench=sim:{path}"]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("DP832", "OVERDUE since 2021-03-01", "NO DATE", "B141PW03: "))
