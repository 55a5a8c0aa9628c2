"""Bench files, the capture planner, and the first day on a bench."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated import BENCHES, simulate, watched
from harness.bench.backend import DEFAULT, choose
from harness.bench.config.file import load_bench
from harness.bench.config.schema import Probe
from harness.bench.probes.setups import holds, plan_captures
from harness.checks.coverage_report import coverage_report
from harness.errors import InputError
from harness.specs.library import find_panel
from harness.specs.load import load_panel
from tests.damage import damaged_toml
from tests.runs import bench_with, example, find, panel_with, verdicts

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
        ('vdd = { supply = "psu", channel = 1 }', "", "rails.vdd: missing"),
        ("vdd = { supply", 'vdd = { from = "source", supply', "rails.vdd: give either a supply"),
        ('supply = "psu", channel = 2', 'from = "board"', "rails.vled.from: Input should be 'source'"),
        (
            '"psu", channel = 2',
            '"psu", channel = 2, always_on = true',
            "rails.vled: always_on and voltage describe",
        ),
        ('"psu", channel = 2', '"psu", channel = 2, max_voltage = 12', "rails.vled.max_voltage: "),
        ("vtsp = {", "inptu = {", "rails.inptu: unknown key; did you mean input?"),
        ("vtsp = {", "input = {", "rails.input.voltage: missing"),
        (
            "vtsp = {",
            'input = { voltage = "19 V", current_limit = "3 A",',
            "rails.input.voltage: this output gives 5 V",
        ),
        (
            "[buses]",
            '[drives]\npwm = { supply = "psu", channel = 3 }\n[buses]',
            "drives.pwm: is on the same output as",
        ),
        (
            'vtsp = { supply = "psu", channel = 3 }',
            '[drives]\npwm = { supply = "psu", channel = 3 }\nenable = { supply = "psu", channel = 3 }',
            "drives.pwm: a supply may hold a pin only on a panel alone",
        ),
    ],
)
def test_a_wrong_file_is_told_where_and_why(old, new, message, tmp_path):
    path = bench_with(tmp_path, (old, new))
    with pytest.raises(InputError) as error:
        load_bench(path)
    assert str(error.value).startswith(f"{path}: {message}")


@given(st.data(), st.sampled_from(["full", "own-regulators", "dc-input", "panel-alone"]))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, data, name):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(data.draw(damaged_toml((BENCHES / f"{name}.toml").read_text())))
    try:
        bench = load_bench(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert coverage_report(PANEL, bench)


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


def test_a_cap_keeps_a_12_v_panel_off_a_3_3_v_fixture(tmp_path):
    twelve = panel_with(
        tmp_path,
        ('"3.0 V", typ = "3.3 V", max = "3.6 V"', '"10.8 V", typ = "12 V", max = "13.2 V"'),
        ('max = "4.0 V"', 'max = "14 V"'),
        ('vdd = "3.3 V"', 'vdd = "12 V"'),
    )
    capped = example(tmp_path, "panel-alone")
    with pytest.raises(InputError, match=r"rails\.vdd\.max_voltage: this bench takes 3\.6 V at most"):
        choose(capped).check(load_panel(twelve))
    choose(example(tmp_path, "panel-alone", (', max_voltage = "3.6 V"', ""))).check(load_panel(twelve))
    stated = example(
        tmp_path, "own-regulators", ('vdd = { from = "source"', 'vdd = { from = "source", voltage = "12 V"')
    )
    with pytest.raises(InputError, match=r"the board gives 12 V, and B140HTT01 takes 3 to 3\.6 V"):
        choose(stated).check(PANEL)


def test_a_cap_inside_the_range_costs_only_the_corner_above_it(tmp_path):
    bench = example(
        tmp_path, "panel-alone", ('"psu", channel = 2', '"psu", channel = 2, max_voltage = "12.5 V"')
    )
    record, sim = watched("B140HTT01", bench=bench, only="backlight.power")
    assert verdicts(record, "backlight.power") == {
        "vled=12V": "pass",
        "vled=7V": "pass",
        "vled=21V": "not_covered",
    }
    assert max(move.target for move in sim.world.feed("vled").level.states) < 12.5


def test_coverage_counts_no_row_that_is_only_recorded_or_bounded(tmp_path):
    def reasons(path):
        return {
            row.id: row.reason
            for row in coverage_report(PANEL, load_bench(path))
            if row.status == "not covered"
        }

    alone, cut = (reasons(BENCHES / f"{name}.toml") for name in ("panel-alone", "dc-input"))
    on_the_link = reasons(bench_with(tmp_path, ('signal = "video",', 'signal = "video", activity = true,')))
    assert ("test condition" in alone["sequence.edp.T1"], "white picture" in alone["power.idd"]) == (
        True,
        True,
    )
    assert ("power cut" in cut["sequence.edp.T11"], "sequence.edp.T1" in cut) == (True, False)
    assert on_the_link["sequence.edp.T8"] == "only bounded, by link activity"
