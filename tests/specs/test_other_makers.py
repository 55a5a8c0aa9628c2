"""What other makers' datasheets say: patterns, thresholds, further pins, bare strings, OLED and several EDIDs."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated import BENCHES, EXAMPLES, FULL, PANELS, simulate, watched
from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.steady.flash import summarise_flashes
from harness.analysis.timing.intervals import intervals
from harness.checks.procedures import procedure_of
from harness.cli import main
from harness.edid.decode import decode
from harness.reading import Reading
from harness.specs.edid_match import another_panel, timing_differences
from harness.specs.library import find_panel
from harness.specs.load import load_panel, read_panel
from harness.specs.on_board import fit
from harness.specs.panel import Board
from instruments.units import show_range
from instruments.waveform import Waveform
from tests.judging import check_of
from tests.runs import bench_with, edited, example, find, holds_truth, panel_with, verdicts, with_verdict

LG, INNOLUX = EXAMPLES
BAD = ("fail", "inconclusive", "error", "not_run")
EL_ON3 = """
[pins.el_on3]
section = "1"
owner = "source"
high = { min = "1.4 V", max = "3.6 V" }
low = { min = "0 V", max = "0.4 V" }
unpowered = { max = "0.4 V" }
"""


def verdict(limit, *readings):
    return check_of(load_panel(LG), limit, readings).verdict


@pytest.mark.parametrize(("ours", "draft"), [(LG, "LP097QX1"), (INNOLUX, "N116BGE_EA2")])
def test_an_example_has_only_figures_that_its_draft_has_from_the_datasheet(ours, draft, shared):
    text = "\n".join(
        line for line in (shared / f"panels/{draft}.toml").read_text().splitlines() if "made up" not in line
    )
    stated = {float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)}
    figures = re.findall(r'(?:min|typ|max) = "?-?([\d.]+)', ours.read_text())
    assert len(figures) > 100
    assert set(map(float, figures)) <= stated
    assert main(["panel", "lint", str(ours)]) == 0


@pytest.mark.parametrize(
    ("ours", "draft", "unbent"),
    [
        (LG, "LP097QX1", {"backlight.vled"}),
        (INNOLUX, "N116BGE_EA2", {"optical.uniformity_5", "optical.uniformity_13", "pwm.low", "enable.low"}),
    ],
)
def test_an_example_keeps_its_drafts_limits_but_for_the_rows_that_were_bent_to_fit(
    ours, draft, unbent, shared
):
    old, new = (
        {key: (limit.min, limit.typ, limit.max) for key, limit in read_panel(path)[0].limits.items()}
        for path in (shared / f"panels/{draft}.toml", ours)
    )
    common = old.keys() & new.keys()
    assert len(common) > 40
    assert {key for key in common if old[key] != new[key]} == unbent


def test_released_panel_files_give_the_limits_that_they_state(shared):
    changed = {}
    for name in PANELS:
        old, new = load_panel(shared / f"released/287ce3f/panels/{name}.toml"), find_panel(name)
        for key, limit in old.limits.items():
            if (limit.min, limit.typ, limit.max, limit.at) != (
                new[key].min,
                new[key].typ,
                new[key].max,
                new[key].at,
            ):
                changed[name, key] = (limit.max, new[key].max, new[key].at)
    assert changed == {
        ("B140XW01", "backlight.power"): (3.36, 3.6, {}),
        ("B140XW01", "power.pdd"): (1.2, 1.2, {"vdd": 3.3}),
        ("B141PW03", "power.pdd"): (1.6, 1.6, {"vdd": 3.3}),
    }


@pytest.mark.parametrize(
    ("volts", "expected"),
    [(-0.016, "pass"), (0.125, "pass"), (0.5, "inconclusive"), (0.9, "fail"), (-0.28, "fail")],
)
def test_a_low_level_from_zero_has_no_guard_band_at_zero(volts, expected):
    assert verdict(load_panel(INNOLUX)["pwm.low"], Reading(volts, 0.24, "V")) == expected


def test_the_low_level_that_is_nearest_its_maximum_decides():
    readings = [Reading(0.0, 0.1, "V"), Reading(0.55, 0.08, "V")]
    assert load_panel(INNOLUX)["pwm.low"].nearest(readings).value == 0.55


@pytest.mark.parametrize(
    ("hertz", "inside"), [(59.951, True), (59.946, True), (59.956, False), (60.0, False)]
)
def test_a_single_figure_stands_for_what_rounds_to_it(hertz, inside, tmp_path):
    fixed = 'frame_rate = { min = "59.95 Hz", typ = "59.95 Hz", max = "59.95 Hz" }'
    panel = load_panel(panel_with(tmp_path, ('frame_rate = { typ = "60 Hz" }', fixed)))
    mode = decode(panel.edid_bytes).preferred
    mode = replace(mode, pixel_clock_hz=round(hertz * mode.h_total * mode.v_total))
    assert (timing_differences(mode, panel) == []) == inside


def test_porches_are_held_to_the_table(shared):
    mode, panel = decode(load_panel(shared / "panels/LP097QX1.toml").edid_bytes).preferred, load_panel(LG)
    assert timing_differences(mode, panel) == []
    moved = timing_differences(replace(mode, h_front_porch=140, v_sync=2), panel)
    assert [text.partition(":")[0] for text in moved] == ["v_sync", "h_back_porch"]


def test_a_total_that_would_leave_out_the_backlight_is_not_judged(tmp_path):
    path = edited(LG, tmp_path / "LG.toml", ("\nidd =", '\ntotal = { max = "5.5 W" }\nidd ='))
    assert "feeds its backlight" in load_panel(path)["power.total"].not_checked


def test_a_threshold_in_volts_breaks_no_chain_of_intervals(tmp_path):
    changes = [
        ('"vdd rise 90%", to = "video', '"vdd rise 3.0 V", to = "video'),
        ('from = "vled rise 90%"', 'from = "vled rise 4.5 V"'),
    ]
    panel = fit(load_panel(panel_with(tmp_path, *changes, name="B140XW01")), Board(marks_video=False))
    assert panel["sequence.order.vdd_to_backlight"].min == 0.2
    assert [limit.quantity.condition for limit in panel.throughout].count("vled=off") == 2


def test_pins_of_1_8_v_are_not_given_3_3_v(tmp_path):
    highs = ('high = { min = "2.5 V", max = "5.5 V" }', 'high = { min = "1.3 V", typ = "1.8 V" }')
    assert load_panel(panel_with(tmp_path, highs)).logic_level == 1.8


def test_swapped_edges_do_not_meet_a_maximum():
    limit = load_panel(LG)["sequence.edp.T8"]
    start, end = Event.parse("enable rise"), Event.parse("video rise")
    swapped = replace(limit, start=start, end=end, min=None, max=0.01)
    read = procedure_of(swapped, load_panel(LG)).captures.read
    assert (
        verdict(swapped, *read(replace(slow_enable(3.3), whole=True), swapped, load_panel(LG)))
        == "inconclusive"
    )


def test_a_wide_range_is_shown_in_figures_that_can_be_read():
    assert show_range(1e-5, 1.0, "s") == "10 µs to 1 s"


def test_any_of_several_edids_is_accepted_and_no_other(shared, tmp_path, capsys):
    dumps = sorted(shared.glob("edid/field/AUO103D_*.hex"))
    options = [f"--edid={dump}" for dump in dumps[:2]]
    assert main(["panel", "new", "TWO", *options, f"--panel-dir={tmp_path}"]) == 0
    judged = []
    for dump in dumps:
        capsys.readouterr()
        main(["edid", str(dump), f"--panel={tmp_path}/TWO.toml", "--json", f"--report-dir={tmp_path}"])
        record = json.loads(capsys.readouterr().out)
        judged.append([find(record, f"edid.{row}")["verdict"] for row in ("identity", "bytes")])
    assert judged == [["pass", "pass"], ["pass", "pass"], ["fail", "fail"]]


def test_with_no_bytes_to_compare_only_the_resolution_shows_another_panel(shared):
    panel = load_panel(LG)
    assert another_panel(load_panel(shared / "panels/LP097QX1.toml").edid_bytes, panel) == []
    assert "h_active: 1920" in " ".join(another_panel(find_panel("B140HTT01").edid_bytes, panel))


def slow_enable(top):
    """Video at 0.1 s, and enable from 0.3 s with a time constant of 20 ms."""
    t = np.arange(100_000) * 1e-5
    noise = np.random.default_rng(1).normal(0, 0.005, (2, len(t)))
    enable = top * (1 - np.exp(-np.maximum(t - 0.3, 0) / 0.02))
    waves = {"video": 3.3 * (t > 0.1) + noise[0], "enable": enable + noise[1]}
    return Capture({name: Waveform(name, volts, 0.0, 1e-5) for name, volts in waves.items()})


@pytest.mark.parametrize(
    ("edge", "share"), [("3.0 V", 3 / 3.3), ("800mV", 0.8 / 3.3), ("90%", 0.9), ("", 0.5)]
)
def test_an_edge_is_timed_at_the_threshold_that_it_names(edge, share):
    (found,) = intervals(
        slow_enable(3.3), Event.parse("video rise"), Event.parse(f"enable rise {edge}"), None, True
    )
    assert abs(found.value - (0.2 - 0.02 * np.log(1 - share))) <= found.uncertainty < 0.015


@pytest.mark.parametrize(("top", "expected"), [(2.5, "fail"), (3.05, "inconclusive"), (3.3, "pass")])
def test_a_signal_must_surely_pass_its_threshold(top, expected):
    limit = load_panel(LG)["sequence.edp.T8"]
    assert verdict(limit, *intervals(slow_enable(top), *limit.events, None, True)) == expected


@pytest.mark.parametrize("seconds", [0.002, 0.015, 0.037, 0.05, 0.07, 0.12])
def test_a_slow_response_is_never_read_too_short(seconds):
    t = np.arange(100_000) * 1e-5
    light, decay = np.zeros(len(t)), np.exp(-1e-5 * np.log(9) / seconds)
    for n in range(1, len(t)):
        light[n] = decay * light[n - 1] + (1 - decay) * 2 * (t[n] % 0.2 < 0.1)
    codes = np.round((light + np.random.default_rng(2).normal(0, 0.01, len(t))) * 100) / 100
    rise = summarise_flashes(Waveform("light", codes, 0.0, 1e-5)).rise
    assert (seconds > 0.06 and rise.doubt) or abs(rise.value - seconds) <= rise.uncertainty
    assert seconds > 0.04 or rise.uncertainty < 0.2 * seconds


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.parametrize("bench", ["sim", FULL], ids=["sim", "full"])
def test_an_example_passes(path, bench):
    record = simulate(path, bench=bench)
    assert (record["verdict"], record["partial"], record["sim_abuse"]) == ("pass", False, [])
    if bench == FULL:
        left = {"edid.identity", "edid.bytes", "link.main_swing"} if path == LG else {"backlight.inrush"}
        assert with_verdict(record, "not_covered") == {"link.main_common_mode", *left}


@pytest.mark.slow
def test_a_legal_b140xw01_passes_at_the_connector_and_its_leds_are_still_judged():
    record = simulate(
        "B140XW01", "panel.led_power=3.42W", "panel.string_voltage=36V", bench=FULL, only="power"
    )
    assert (verdicts(record, "backlight.power")["vled=12V"], with_verdict(record, *BAD)) == ("pass", set())
    record = simulate("B140XW01", "panel.string_voltage=39V", bench=FULL, only="string_power")
    assert (record["verdict"], holds_truth(find(record, "backlight.string_power"), 0.0186 * 3.9 * 48)) == (
        "fail",
        True,
    )


@pytest.mark.slow
def test_each_row_is_measured_on_its_own_pattern():
    record = simulate(
        INNOLUX, "panel.vdd_current=232mA", "panel.mosaic_share=88%", only="idd or pdd or total"
    )
    assert record["verdict"] == "pass"
    assert holds_truth(find(record, "power.idd"), 0.232)
    assert holds_truth(find(record, "power.idd_mosaic"), 0.88 * 0.232)
    alone = simulate(INNOLUX, "panel.vdd_current=238mA", bench=f"sim:{BENCHES}/panel-alone.toml", only="idd")
    assert [find(alone, f"power.{row}")["verdict"] for row in ("idd", "idd_mosaic")] == [
        "recorded",
        "not_covered",
    ]


@pytest.mark.slow
def test_a_low_level_below_ground_fails_though_the_pin_rests_at_zero_while_off():
    record = simulate(INNOLUX, "source.enable_low=-0.2V", "panel.hpd_low=-0.2V", only="low")
    assert with_verdict(record, *BAD) == with_verdict(record, "fail") == {"enable.low", "link.hpd_low"}


@pytest.mark.slow
def test_light_is_measured_as_the_row_means_it(tmp_path):
    more = 'luminance_centre = { min = "100 nits" }\nuniformity_9 = { max = 3 }\ncontrast ='
    path = edited(INNOLUX, tmp_path / "OWN.toml", ("contrast =", more))
    settings = ["panel.uniformity_5=1.9", "panel.uniformity_13=2.5", "panel.luminance=200nits"]
    settings += ["panel.response_rise=11ms", "panel.response_fall=9ms"]
    record = simulate(path, *settings, bench=FULL, only="uniformity or luminance or response_")
    assert with_verdict(record, "fail") == {
        "optical.uniformity_5",
        "optical.uniformity_13",
        "optical.response_rise",
    }
    truths = {"uniformity_5": 1 / 1.9, "uniformity_9": 2.5, "luminance_centre": 1000 / (1 + 4 / 1.9)}
    assert all(holds_truth(find(record, f"optical.{row}"), truth) for row, truth in truths.items())


@pytest.mark.slow
@pytest.mark.parametrize(("amperes", "expected"), [(0.2, "pass"), (0.6, "recorded"), (1.8, "fail")])
def test_led_inrush(amperes, expected):
    bench = f"sim:{BENCHES}/led-inrush.toml"
    check = find(
        simulate(INNOLUX, f"panel.led_inrush={amperes}A", bench=bench, only="backlight.inrush"),
        "backlight.inrush",
    )
    assert (check["verdict"], holds_truth(check, amperes)) == (expected, True)


@pytest.mark.slow
def test_events_on_aux_are_timed(tmp_path):
    lock = '\nlock = { from = "aux lock", to = "enable rise", min = "1 ms" }\nT4 ='
    path = edited(LG, tmp_path / "LG.toml", ("\nT4 =", lock), ('min = "200 ms"', 'min = "2 ms"'))
    bench = example(
        tmp_path, "aux-probes", ('vled = { from = "source" }', 'vled = { from = "source", voltage = "11 V" }')
    )
    settings = ["source.hpd_to_training=45ms", "source.video_to_vled=5ms", "panel.hpd_delay=110ms"]
    record = simulate(path, *settings, bench=bench, only="edp.T3 or lock")
    early, lock = find(record, "sequence.edp.T3"), find(record, "sequence.edp.lock")
    assert (early["verdict"], holds_truth(early, 0.034), lock["verdict"]) == ("fail", True, "pass")
    assert lock["value"] == pytest.approx(0.051, abs=0.0005)  # lock is reported halfway through the training


@pytest.mark.slow
def test_bare_strings_get_no_vled_that_the_bench_file_does_not_state(tmp_path):
    bench = bench_with(tmp_path, (', led_driver = { voltage = "11 V", current_limit = "1 A" }', ""))
    record, sim = watched(LG, bench=f"sim:{bench}")
    assert (
        record["verdict"],
        "rails.vled.led_driver" in find(record, "sequence.backlight.T12")["reason"],
    ) == ("pass", True)
    assert not sim.world.rail("vled", np.linspace(0, sim.world.clock.now(), 10_000)).any()


@pytest.fixture
def oled(shared, tmp_path):
    changes = [('lamp = "led"', 'lamp = "oled"'), ('"enable ', '"el_on3 '), ("\n[edid]", f"{EL_ON3}\n[edid]")]
    changes += [("\n[power]", 'el_on3 = { max = "4 V", section = "1" }\n\n[power]')]
    return edited(shared / "panels/ATNA33XC20.toml", tmp_path / "ATNA33XC20.toml", *changes)


def test_the_oled_draft_loads_as_an_oled(oled):
    panel = load_panel(oled)
    assert (panel.lamp, list(panel.rails), panel["sequence.edp.T21"].end.signal) == (
        "oled",
        ["vdd"],
        "el_on3",
    )


@pytest.mark.slow
def test_a_further_pin_is_judged_live_and_from_a_file(oled, tmp_path, capsys):
    pin = (
        ('"video", scope = "scope_a"', '"el_on3", scope = "scope_a"'),
        ("probes =", 'pins = ["el_on3"]\nprobes ='),
    )
    bench = f"sim:{bench_with(tmp_path, *pin)}"
    good = simulate(oled, bench=bench)
    rows = {"sequence.edp.T21", "sequence.edp.T22", "absolute_maximum.el_on3"}
    assert rows | {f"pins.el_on3.{row}" for row in ("high", "low", "unpowered")} <= with_verdict(good, "pass")
    assert (good["verdict"], good["sim_abuse"]) == ("pass", [])
    bad = simulate(oled, "source.vdd_to_pins=390ms", "source.pins_high=4.6V", bench=bench, into=tmp_path)
    assert with_verdict(bad, "fail") == {"sequence.edp.T21", "absolute_maximum.el_on3", "pins.el_on3.high"}
    assert (
        main(["export", str(bad["folder"]), "--check=sequence.edp.T21", "-o", str(tmp_path / "t21.csv")]) == 0
    )
    capsys.readouterr()
    main(["check", str(tmp_path / "t21.csv"), f"--panel={oled}", "--json", f"--report-dir={tmp_path}"])
    assert holds_truth(find(json.loads(capsys.readouterr().out), "sequence.edp.T21"), 0.390)


@pytest.mark.slow
def test_a_12_v_panel_with_bare_strings_and_no_edid_runs(tmp_path):
    path = tmp_path / "LM-12V.toml"
    path.write_text("""format = 1
        model = "12 V"
        revision = "1"
        interface = "lvds"
        lamp = "led"
        absolute_maximum.vdd = { max = "14 V", section = "2" }
        [power]
        section = "3"
        owner = "panel"
        vdd = { min = "11.6 V", typ = "12 V", max = "12.4 V", advisory = true }
        pdd = { typ = "6 W", max = "7.8 W" }
        idd = { typ = "500 mA", pattern = "mosaic" }
        [backlight]
        section = "3"
        owner = "panel"
        string_voltage = { min = "25 V", max = "32 V" }
        [timing]
        h_active = { min = 2560, max = 2560, section = "4", owner = "panel" }
    """)
    swapped = (
        ('vdd = { supply = "psu", channel = 1 }', 'vdd = { supply = "psu", channel = 2 }'),
        ("channel = 2, led", "channel = 1, led"),
    )
    record = simulate(path, bench=example(tmp_path, "full", *swapped))
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    assert {"backlight.string_voltage", "power.pdd"} <= with_verdict(record, "pass")
    assert not [check for check in record["checks"] if check["id"].startswith("edid.")]
    assert "no [edid]" in find(record, "timing.h_active")["reason"]
    assert any("identity was not checked" in line for line in record["assumptions"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "watts", "expected"),
    [
        ("switched-rails", 9, "fail"),
        ("switched-rails", 6, "pass"),
        ("panel-alone", 9, "recorded"),
        ("dc-input", 6, "recorded"),
    ],
)
def test_an_oleds_second_supply_is_judged_on_its_worst_picture(oled, bench, watts, expected):
    second = """
        idd_black = { max = "1 A" }
        [backlight]
        vled = { min = "8 V", typ = "12 V", max = "20 V", section = "1", owner = "source" }
        power = { max = "7 W", section = "1", owner = "panel" }
        [sequence.edp]"""
    edited(oled, oled, ("\n[sequence.edp]", second))
    record, sim = watched(
        oled,
        f"panel.led_power={watts}W",
        bench=f"sim:{BENCHES / bench}.toml",
        only="idd_black or backlight.power",
    )
    assert find(record, "backlight.power")["verdict"] == expected
    assert (
        bench != "panel-alone"
        or not sim.world.pin("enable", np.linspace(0, sim.world.clock.now(), 9999)).any()
    )


@pytest.mark.slow
def test_an_oled_on_vdd_alone_has_its_current_read_at_full_brightness(oled, tmp_path):
    record = simulate(oled, only="power.idd", into=tmp_path / "run")
    assert find(record, "power.idd")["verdict"] == "pass"
    assert "brightness 100" in (record["folder"] / "bus.log").read_text()
    fixed = bench_with(tmp_path, ('brightness = "brightness {percent}"', ""))
    record = simulate(oled, bench=f"sim:{fixed}", only="power.idd or power.vdd")
    assert "`brightness`" in find(record, "power.idd")["reason"]


@pytest.mark.slow
def test_a_bench_that_is_the_source_keeps_the_panels_least_delays(tmp_path):
    longer = [
        (f'to = "{end}", min = "1 ms"', f'to = "{end}", min = "900 ms"')
        for end in ("pwm first", "vled fall 90%")
    ]
    path = edited(INNOLUX, tmp_path / "SLOW.toml", *longer)
    _, sim = watched(path, bench=f"sim:{BENCHES}/panel-alone.toml", only="backlight.power")
    t = np.arange(0, sim.world.clock.now() + 1, 0.001)
    vled, pwm = (t[volts > 2] for volts in (sim.world.rail("vled", t), sim.world.pin("pwm", t)))
    assert min(pwm[0] - vled[0], vled[-1] - pwm[-1]) > 0.9
