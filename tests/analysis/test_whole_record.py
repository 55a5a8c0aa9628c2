"""A record is judged in every phase. The boards are `benchmarks.boards`', whose truth is closed form."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.boards.board import Board, during, ms, us
from benchmarks.boards.campaign import draw, judged, try_one
from benchmarks.boards.faults import FAULTS
from benchmarks.boards.scope import Scope
from harness.cli import main
from harness.specs.library import find_panel
from tests.runs import find, holds_truth, only_record, verdicts, with_verdict

USUAL = Scope(25 * us, peak_detect=False, height=6.4)


def board(*blemishes, cycles=1, name="B140HTT01"):
    made = Board.draw(find_panel(name), np.random.default_rng(1))
    made.gaps, made.blemishes = [dict(made.gaps[0]) for _ in range(cycles)], set(blemishes)
    made.volts, made.hertz, made.duty = {"vdd": 3.3, "vled": 12.0, "logic": 3.2}, 1003.0, 0.5
    return made


def holding(made, signal, volts, after, wait, seconds):
    start = made.cycles[-1][after] + wait
    made.changes.append((signal, lambda t, old: np.where(during(t, start, start + seconds), volts, old)))
    return made


def bad(record):
    return with_verdict(record, "fail", "inconclusive", "error")


def test_a_board_with_every_blemish_passes():
    every = (
        "ringing",
        "bounce",
        "crosstalk",
        "ripple",
        "droop",
        "interrupt",
        "jitter",
        "dither",
        "handover",
        "fade",
    )
    record = judged(board(*every, "vdd alone", cycles=2), USUAL)
    assert (record["verdict"], bad(record), record["not_judged"]) == ("pass", set(), ["LED current", "EDID"])


@pytest.mark.parametrize(
    ("signal", "volts", "after", "seconds", "failing"),
    [
        ("vdd", 4.4, "vdd rise 90%", 50 * ms, {"absolute_maximum.vdd", "power.vdd"}),
        ("vdd", 2.8, "enable rise", 10 * ms, {"power.vdd"}),
        ("vdd", 1.2, "enable rise", 5 * ms, {"power.vdd"}),
        ("vdd", 1.0, "vdd fall 10%", 40 * ms, {"sequence.edp.T12"}),
        ("vled", 6.2, "enable rise", 1 * ms, {"backlight.vled"}),
        ("enable", 2.0, "video rise", 30 * ms, {"enable.low", "enable.unpowered"}),
        ("enable", 1.9, "enable rise", 30 * ms, {"enable.high"}),
        ("video", 3.2, "vdd fall 10%", 0.1, {"video.unpowered"}),
        ("hpd", 0.0, "enable rise", 3 * ms, {"link.hpd", "sequence.edp.T3"}),
    ],
)
def test_a_fault_between_the_edges_fails_its_own_rows(signal, volts, after, seconds, failing):
    record = judged(holding(board(), signal, volts, after, 20 * ms, seconds), USUAL)
    assert (with_verdict(record, "fail"), bad(record)) == (failing, failing)
    assert all(holds_truth(find(record, row), volts) for row in failing & {"power.vdd", "enable.low"})


@pytest.mark.parametrize(
    ("seconds", "scope", "verdict"),
    [
        (6 * us, Scope(4 * us, False, 6.4), "pass"),
        (40 * us, Scope(4 * us, False, 6.4), "fail"),
        (100 * us, Scope(100 * us, False, 6.4), "inconclusive"),
        (200 * us, Scope(100 * us, False, 6.4), "fail"),
        (13 * us, Scope(100 * us, True, 6.4), "fail"),
    ],
)
def test_a_glitch_is_set_aside_by_its_length_in_seconds(seconds, scope, verdict):
    record = judged(holding(board(), "enable", 3.2, "vdd fall 10%", 0.2, seconds), scope)
    assert (record["verdict"], find(record, "sequence.edp.T8")["verdict"]) == (verdict, verdict)
    assert find(record, "sequence.edp.T9")["verdict"] == "pass", "it is no fault of the power-down before it"


@pytest.mark.parametrize(
    ("signal", "volts", "seconds", "failing"),
    [("vled", 19.0, 1 * ms, set()), ("vdd", 3.9, 0.3 * ms, set()), ("vdd", 3.85, 3 * ms, {"power.vdd"})],
)
def test_a_rail_may_ring_as_it_settles_but_not_stay_high(signal, volts, seconds, failing):
    record = judged(holding(board(), signal, volts, f"{signal} rise 90%", 1.5 * ms, seconds), USUAL)
    assert with_verdict(record, "fail") == failing


def test_a_rail_with_no_absolute_maximum_keeps_its_range_even_at_an_edge():
    made = board()
    made.volts["vled"] = 19.0
    record = judged(holding(made, "vled", 25.0, "vled rise 90%", 1.5 * ms, 0.4 * ms), USUAL)
    assert with_verdict(record, "fail") == {"backlight.vled"}


@pytest.mark.parametrize(("edge", "wait"), [("vled rise 90%", 0.06), ("vled fall 90%", -0.2)])
@pytest.mark.parametrize("volts", [8.0, 16.0])
def test_a_charger_plugged_in_near_an_edge_is_no_part_of_it(edge, wait, volts):
    made = board()
    record = judged(holding(made, "vled", volts, edge, wait, 0.15), USUAL)
    assert bad(record) == set()
    assert holds_truth(find(record, "sequence.backlight.T13"), made.gaps[0]["vled rise 90%"])


@pytest.mark.parametrize("duty", [0.3, 0.45, 0.6])
def test_a_slow_rise_is_not_shortened_by_the_droop_that_follows(duty):
    made = board("droop")
    made.duty, made.hertz, made.slow_edges = duty, 400.0, {("vled", "rise")}
    made.gaps[0] |= {"vled rise 90%": 10.15 * ms, "pwm first": 20 * ms, "enable rise": 15 * ms}
    check = find(judged(made, USUAL), "sequence.backlight.T13")
    assert check["verdict"] != "pass"
    assert holds_truth(check, 10.15 * ms)


def test_a_small_lift_of_vdd_is_seen_in_a_coarse_record_if_it_lasts():
    made = holding(board(), "vdd", 0.5, "vdd fall 10%", 0.2, 20 * ms)
    assert find(judged(made, Scope(500 * us, False, 10.0)), "sequence.edp.T12")["verdict"] == "fail"


@pytest.mark.parametrize("share", [0.4, 0.75, 0.97])
def test_a_record_that_ends_on_the_way_up_gives_no_rise_time_and_no_level(share, tmp_path):
    t = np.arange(round((0.1 + share * 2.5 * ms) / (25 * us))) * 25 * us
    volts = 3.3 * np.clip((t - 0.1) / (2.5 * ms), 0, 1) + np.random.default_rng(0).normal(0, 0.02, len(t))
    np.savetxt(
        tmp_path / "cut.csv", np.column_stack((t, volts)), "%.6f", ",", header="Time [s],vdd", comments=""
    )
    main(["check", f"{tmp_path}/cut.csv", "--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}"])
    record = only_record(tmp_path)
    assert (record["verdict"], bad(record)) == ("inconclusive", {"sequence.edp.T1", "power.vdd"})


def test_a_pin_may_not_overshoot_its_maximum_even_at_an_edge():
    made = board()
    made.volts["logic"] = 3.0
    record = judged(holding(made, "enable", 6.5, "enable rise", 0.0, 0.4 * ms), Scope(25 * us, False, 10.0))
    assert with_verdict(record, "fail") == {"enable.high"}


def test_chatter_is_no_pick_up_however_brief_each_pulse():
    made = board()
    start = made.cycles[0]["video rise"] - 0.1
    made.changes.append(
        ("enable", lambda t, old: old + 3.2 * during(t, start, start + 2 * ms) * (t * 62_500 % 1 < 0.5))
    )
    assert find(judged(made, Scope(4 * us, False, 6.4)), "sequence.edp.T8")["verdict"] == "fail"


def test_an_edge_that_stops_halfway_is_a_level_between():
    record = judged(holding(board(), "enable", 1.3, "enable rise", -6 * ms, 6 * ms), USUAL)
    assert (bad(record), holds_truth(find(record, "enable.low"), 1.3)) == ({"enable.low"}, True)


@pytest.mark.parametrize(
    ("which", "signal", "row"),
    [
        ("stays", "enable", "sequence.edp.T9"),
        ("lacks", "hpd", "sequence.edp.T3"),
        ("lacks", "enable", "sequence.edp.T8"),
    ],
)
@pytest.mark.parametrize("cycle", [0, 1])
def test_a_good_cycle_does_not_make_up_for_one_that_lacks_an_edge(which, signal, row, cycle):
    made = board(cycles=2)
    getattr(made, which).add((cycle, signal))
    found = find(judged(made, USUAL), row)
    if (which, signal, cycle) == ("lacks", "enable", 1):  # the record ends first, and T8 has no maximum
        assert find(judged(made, USUAL), "sequence.backlight.T15")["verdict"] == "inconclusive"
    else:
        assert found["verdict"] == "fail", found


@pytest.mark.parametrize(
    ("hertz", "duty", "row", "value"), [(150, None, "pwm.frequency", 150), (None, 0.02, "pwm.duty", 0.02)]
)
def test_pwm_is_judged_by_its_worst_stretch(hertz, duty, row, value):
    made = board("jitter") if duty else board()
    made.stretch = (made.cycles[0]["enable rise"] + 0.05, 0.05, hertz, duty)
    record = judged(made, Scope(8 * us, False, 6.4))
    assert (bad(record), find(record, row)["verdict"], holds_truth(find(record, row), value)) == (
        {row},
        "fail",
        True,
    )


def test_a_rate_too_slow_for_the_panels_range_gives_no_edge_and_no_frequency():
    record = judged(board(name="B156HW01"), Scope(50 * us, False, 6.4))
    assert {"pwm.frequency", "pwm.duty", "sequence.lvds.T5", "sequence.lvds.T8"} <= with_verdict(
        record, "inconclusive"
    )
    assert not with_verdict(record, "fail")


@pytest.mark.parametrize(
    ("rise", "amperes", "verdict"),
    [(0.6 * ms, 1.2, "pass"), (2 * ms, 1.2, "recorded"), (2 * ms, 2.4, "fail"), (0.2 * ms, 2.4, "recorded")],
)
def test_inrush_passes_only_where_the_rise_time_lets_it(rise, amperes, verdict):
    made = board()
    made.gaps[0]["vdd rise 90%"], made.inrush = rise, amperes
    found = find(judged(made, Scope(10 * us, False, 6.4)), "power.inrush")
    assert (found["verdict"], holds_truth(found, amperes), found["unproven"]) == (
        verdict,
        True,
        verdict == "recorded",
    )


def test_a_probe_that_never_shows_its_signal_proves_no_low():
    made = board()
    made.changes.append(("enable", lambda t, old: 0 * t))
    record = judged(made, USUAL)
    assert set(verdicts(record, "enable.unpowered").values()) == {"not_covered"}
    assert find(record, "enable.low")["verdict"] == "not_covered"


@pytest.mark.parametrize("vdd", [3.3, 1], ids=["analog VDD", "logic VDD"])
def test_a_logic_channel_shows_a_pin_driven_into_a_panel_that_is_off(vdd, tmp_path):
    t = np.arange(20_000) * 50 * us
    table = np.column_stack((t, vdd * (t > 0.6), t > 0.4))
    np.savetxt(tmp_path / "mixed.csv", table, "%g", ",", header="Time [s],vdd,enable", comments="")
    main(["check", f"{tmp_path}/mixed.csv", "--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}"])
    assert find(only_record(tmp_path), "enable.unpowered")["reason"] == "enable is driven while vdd is off"


def test_fast_ripple_fails_even_at_a_coarse_scale():
    made = board()
    made.changes.append(("vdd", lambda t, old: old * (1 + 0.04 * np.sin(2 * np.pi * 1_213_370 * t))))
    found = find(judged(made, USUAL), "power.ripple")
    assert (found["verdict"], found["bound"], 0.1 < found["value"] < 0.264) == ("fail", "at least", True)


def first_seed_with(name):
    return next(seed for seed in range(1000) if draw(seed)[2] == name)


def test_the_narrow_pulses_of_a_fade_in_a_coarse_capture_fail_no_order():
    """At 2 kS/s, each of the first pulses is one sample or none, and so looks like pick-up."""
    made, scope, _, _ = draw(3938)
    assert find(judged(made, scope), "sequence.backlight.T2")["verdict"] == "inconclusive"


@pytest.mark.slow
def test_a_slice_of_the_campaign():
    outcomes = [
        try_one(seed) for seed in {*range(24), *(first_seed_with(fault.__name__) for fault in FAULTS)}
    ]
    assert [each for each in outcomes if each.miss] == []
    assert {"pass", "fail"} <= {each.verdict for each in outcomes}


@pytest.mark.slow
def test_a_sample_of_the_shared_boards(shared):
    kinds = "two_cycles_.*(missing|high)|2v85|glitch|coarse|inrush_(at|sp)|zoom"
    done = subprocess.run([sys.executable, shared / "boards/judge.py", kinds], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
