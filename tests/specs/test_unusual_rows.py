"""Rows that are legal but unusual. None may weaken the guard, or let a unit pass untested."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated import BENCHES, EXAMPLES, simulate
from harness.analysis.capture import Capture
from harness.checks.plan import plan
from harness.evidence.readings import read
from harness.evidence.store import Attempt, Store
from harness.specs.edid_match import another_panel
from harness.specs.library import BUILT_IN, find_panel
from harness.specs.lint import lint
from harness.specs.load import load_panel
from instruments.waveform import Waveform
from tests.judging import as_stated, check_of
from tests.runs import edited, example, find

LG, INNOLUX = EXAMPLES
OFF_TIME = 'from = "vdd fall 10%", to = "next vdd rise 10%", min = "500 ms"'


@pytest.fixture
def written(tmp_path):
    return lambda *changes, like=INNOLUX: edited(like, tmp_path / like.name, *changes)


def wave(name, *corners, unit="V"):
    t = np.arange(0, 1, 1e-5)
    values = np.interp(t, *zip(*corners, strict=True)) + np.random.default_rng(1).normal(0, 0.003, len(t))
    return Waveform(name, values, 0.0, 1e-5, unit)


def verdict(panel, check_id, *captures):
    limit = panel[check_id]
    store = Store((Attempt.of(replace(each, whole=True)) for each in captures), aimed=False)
    return check_of(panel, limit, read(as_stated(panel, limit), panel, store)).verdict


@pytest.mark.parametrize(
    ("row", "seconds", "warned"),
    [
        ('from = "vdd fall 10%", to = "vdd rise 10%", min = "2 s"', 2, False),
        ('from = "video fall", to = "vdd rise 10%", min = "2 s"', 2, True),
        ('from = "video fall", to = "next vdd rise 10%", min = "20 ms"', 1, True),
        ('from = "vdd rise 90%", to = "next vdd fall 90%", min = "20 ms"', 1, True),
        (OFF_TIME.replace('"500 ms"', '"0.5 ms", not_checked = "a misprint"'), 1, True),
        ('from = "enable fall", to = "next enable rise", min = "20 ms"', 1, True),
        ('from = "vled fall 10%", to = "next vled rise 10%", min = "3 s"', 3, True),
    ],
)
def test_only_a_row_on_vdd_can_shorten_the_off_time(written, row, seconds, warned):
    panel = load_panel(written((OFF_TIME, row)))
    assert (panel.off_time, "no-off-time" in {each.code for each in lint(panel)}) == (seconds, warned)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["vdd fall 10%", "vled fall 10%"])
def test_an_off_time_without_next_is_not_met_by_the_guards_own_wait(written, start, tmp_path):
    panel = written((OFF_TIME, f'from = "{start}", to = "vdd rise 10%", min = "500 ms"'))
    bench = example(tmp_path, "switched-rails", ('cycle = "panel cycle"', ""))
    record = simulate(panel, bench=bench, only="sequence.edp.T12 or sequence.edp.T1")
    assert find(record, "sequence.edp.T12")["verdict"] == "not_covered"


def backlight(to_pwm):
    pwm = 0.1018 + to_pwm
    steps = {"vled": (0.1, 0.002, 12), "pwm": (pwm, 1e-5, 3.3), "enable": (pwm + 0.2, 1e-5, 3.3)}
    return Capture({name: wave(name, (at, 0), (at + rise, top)) for name, (at, rise, top) in steps.items()})


@pytest.mark.parametrize(
    ("total", "waits", "expected"),
    [
        ('min = "100 ms"', [0.002], "recorded"),
        ('min = "100 ms"', [0.002, 0.3], "fail"),
        ('max = "50 ms"', [0.002], "fail"),
        ('min = "5 ms", advisory = true', [0.002], "fail"),
        ('min = "5 ms", not_checked = "a misprint"', [0.002], "fail"),
    ],
)
def test_a_sum_excuses_only_a_short_part_and_only_by_a_minimum_that_binds(written, total, waits, expected):
    part = 'to = "pwm first", min = "1 ms"', 'to = "pwm first", min = "10 ms", max = "50 ms"'
    row = f'"tC+tE" = {{ from = "vled rise 90%", to = "enable rise", {total} }}\ntF = {{'
    panel = load_panel(written(part, ("tF = {", row)))
    assert verdict(panel, "sequence.backlight.tC", *map(backlight, waits)) == expected


@pytest.mark.parametrize("percent", ["%", " %"])
def test_the_spelling_of_an_edge_changes_no_verdict(written, percent):
    rise = 'from = "vdd rise 10{0}", to = "vdd rise 90{0}", min = "{1} ms"'
    panel = load_panel(written((rise.format("%", 0.5), rise.format(percent, 0.1))))
    idd = wave("idd", (0.1, 0), (0.10002, 1), (0.1006, 1), (0.10065, 0.2), unit="A")
    record = Capture({"vdd": wave("vdd", (0.1, 0), (0.100625, 3.3)), "idd": idd})
    assert verdict(panel, "power.inrush", record) == "recorded"


def test_a_timing_table_of_typical_figures_passes_no_edid_and_still_tells_another_panel(written):
    table = re.search(r"(?s)\[timing\].*?\n\n", LG.read_text())[0]
    typical = (
        '[timing]\nsection = "1"\nowner = "panel"\nh_active = { typ = 2048 }\nv_active = { typ = 1536 }\n\n'
    )
    panel = load_panel(written((table, typical), like=LG))
    assert "no row" in panel["edid.timing"].not_checked
    assert len(another_panel(find_panel("B140XW01").edid_bytes, panel)) == 2


@pytest.mark.slow
def test_swapped_edges_do_not_pass_when_they_are_read_from_aux(written):
    row = 'from = "hpd rise", to = "training rise", min = "0 ms"'
    panel = written((row, 'from = "training rise", to = "hpd rise", max = "1 ms"'))
    bench = f"sim:{BENCHES / 'aux-probes.toml'}"
    record = simulate(panel, "source.hpd_to_training=10ms", bench=bench, only="sequence.edp.T4")
    assert find(record, "sequence.edp.T4")["verdict"] == "inconclusive"


def test_a_labs_row_may_have_points_and_any_name(written):
    row = '[lab]\ncorner_glow = { max = 2, points = [["5 %", "5 %"]], section = "1", owner = "panel" }\n'
    panel = load_panel(written(("[optical]\n", f"{row}[optical]\n"), like=LG))
    assert panel["lab.corner_glow"].points == ((0.05, 0.05),)


def test_luminance_is_titled_by_its_own_points(written):
    luminance = re.search(r"(?m)^luminance = {", INNOLUX.read_text())[0]
    panel = load_panel(written((luminance, f'{luminance} points = [["30 %", "50 %"], ["70 %", "50 %"]],')))
    assert panel["optical.luminance"].title == "White luminance, mean of 2 points"


def test_a_row_that_is_not_checked_gives_no_limit_to_another_row_or_to_the_guard(written):
    current = 'min = "110 mA", typ = "136 mA", max = "158 mA"', 'typ = "136 mA"'
    panel = load_panel(written(current, ('max = "1.896 W"', 'not_checked = "a misprint", max = "18.96 W"')))
    assert {each.limit.max for each in plan(panel) if each.limit.id == "backlight.current"} == {None}
    assert panel.most_watts("vled") == pytest.approx(1.25 * 0.136 * 12)


def test_a_misprint_gives_no_room_for_inrush_and_lint_warns_where_the_guard_has_no_other_figure(written):
    misprints = [(f"\n{row} = {{", f'\n{row} = {{ not_checked = "a misprint",') for row in ("inrush", "idd")]
    panel = load_panel(written(*misprints, like=BUILT_IN / "B140HTT01.toml"))
    assert panel.most_inrush("vdd") is None
    assert "unchecked-draw-vdd" not in {each.code for each in lint(panel)}
    misprints.append(("\npdd = {", '\npdd = { not_checked = "a misprint",'))
    panel = load_panel(written(*misprints, like=BUILT_IN / "B140HTT01.toml"))
    assert "unchecked-draw-vdd" in {each.code for each in lint(panel)}
