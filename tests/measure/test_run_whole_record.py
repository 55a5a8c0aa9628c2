"""Whole captures in a live run, and a capture played by the simulated source."""

import pytest

from benchmarks.abuse import try_one
from benchmarks.boards.board import ms
from benchmarks.simulated import simulate
from harness.cli import main
from tests.analysis.test_whole_record import USUAL, board, holding
from tests.runs import bench_with, example, find, holds_truth, only_record, verdicts, with_verdict

IN_A_CYCLE = "throughout or test_enable_level or (test_interval and 3.3V and not T19 and not T20)"


def test_two_scopes_see_every_pin_driven_into_a_panel_that_is_off(tmp_path):
    record = simulate("B140HTT01", "source.hpd_to_training=-450ms", only="throughout", into=tmp_path / "old")
    assert with_verdict(record, "fail") == {"video.unpowered", "pwm.unpowered", "enable.unpowered"}
    assert verdicts(record, "pwm.unpowered") == {"cycle": "fail", "vled=off": "pass"}
    # Video comes 328 ms before VDD is at 90 %, and so 326 ms before it is at 10 %.
    assert holds_truth(find(record, "video.unpowered"), 0.326)
    main(["check", str(record["folder"]), "--panel=B140HTT01", "--no-plots", f"--report-dir={tmp_path}/new"])
    assert verdicts(only_record(tmp_path / "new"), "pwm.unpowered")["cycle"] == "fail"


@pytest.mark.parametrize("pin", ["pwm", "enable"])
def test_a_loose_probe_proves_no_low(pin):
    record = simulate("B140HTT01", f"bench.unplugged={pin}", only=f"{pin}.unpowered")
    assert "pass" not in verdicts(record, f"{pin}.unpowered").values()
    assert "may be loose" in find(record, f"{pin}.unpowered")["reason"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rise", "at_2_ms", "verdict"), [(0.6, 0.4, "pass"), (2, 0.4, "pass"), (4, 1.2, "recorded")]
)
def test_inrush_follows_the_rise_time(rise, at_2_ms, verdict):
    record = simulate(
        "B140HTT01", f"source.vdd_rise={rise}ms", f"panel.inrush={at_2_ms}A", only="inrush and 3.3V"
    )
    found = find(record, "power.inrush")
    assert (found["verdict"], holds_truth(found, at_2_ms * 2 / rise)) == (verdict, True)


@pytest.mark.slow
def test_a_clipped_peak_is_a_lower_bound_and_fails():
    found = find(simulate("B140HTT01", "panel.inrush=4.5A", only="inrush and 3.3V"), "power.inrush")
    assert (found["verdict"], found["bound"]) == ("fail", "at least")


@pytest.mark.slow
def test_a_dark_backlight_does_not_pass_on_its_drivers_idle_current():
    record = simulate(
        "B140HTT01",
        "panel.led_idle_current=15mA",
        "panel.enable_threshold=4V",
        only="backlight.power and 12V",
    )
    assert "does not light" in find(record, "backlight.power")["reason"]


@pytest.mark.slow
def test_the_touch_supply_is_watched_as_it_comes_up(tmp_path):
    probed = bench_with(
        tmp_path,
        (
            '"idd", scope = "scope_a", channel = 4, ratio = 1, sensitivity = "0.1 V/A"',
            '"vtsp", scope = "scope_a", channel = 4',
        ),
    )
    found = find(
        simulate("B140HTT01", bench=f"sim:{probed}", only="absolute_maximum"), "absolute_maximum.vtsp"
    )
    assert (found["verdict"], holds_truth(found, 3.3)) == ("pass", True)


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["sim", "switched-rails", "no cycle command"])
def test_a_capture_is_played_through_the_scopes(bench, tmp_path):
    made = holding(board("interrupt", "handover"), "vdd", 2.7, "enable rise", 20 * ms, 10 * ms)
    USUAL.save(tmp_path / "cycle.csv", made)
    if bench == "no cycle command":
        bench = "sim:" + str(bench_with(tmp_path, ('cycle = "panel cycle"', "")))
    elif bench != "sim":
        bench = example(tmp_path, bench)
    record = simulate("B140HTT01", f"source.replay={tmp_path}/cycle.csv", bench=bench, only=IN_A_CYCLE)
    assert with_verdict(record, "fail", "inconclusive", "error") == {"power.vdd"}
    assert find(record, "sequence.edp.T3")["value"] == pytest.approx(made.gaps[0]["hpd rise"], abs=2e-4)
    assert find(record, "sequence.backlight.T17")["value"] == pytest.approx(
        made.gaps[0]["vled fall 90%"], abs=2e-4
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("Time [s],CH1\n0,0\n1,3\n2,3\n", "needs a channel named vdd"),
        ("Time [s],vdd\n0,3.3\n1,3.3\n2,3.3\n", "nothing in it switches"),
        ("Time [s],vdd,idd\n0,0,0\n1,3,2\n2,3,2\n", "idd must be in amperes"),
    ],
)
def test_a_capture_that_cannot_be_played_is_bad_input(text, message, tmp_path, capsys):
    if text:
        (tmp_path / "cycle.csv").write_text(text)
    status = main(
        [
            "run",
            "B140HTT01",
            "--bench=sim",
            f"--report-dir={tmp_path}",
            f"--sim-set=source.replay={tmp_path}/cycle.csv",
        ]
    )
    error = capsys.readouterr().err
    assert (status, message in error, "cycle.csv" in error) == (2, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_slice_of_the_random_timings(seed):
    verdict, abuse, details = try_one(seed)
    assert verdict == "fail" or (verdict, abuse) == ("pass", []), details


@pytest.mark.parametrize(("volts", "verdict"), [(0.58, "pass"), (1.1, "fail"), (2, "fail")])
def test_a_pin_that_rests_near_its_limit_is_judged_closely(volts, verdict):
    record = simulate("B140XW01", f"source.enable_idle={volts}V", only="enable.unpowered and cycle")
    assert verdicts(record, "enable.unpowered") == {"cycle": verdict}
    assert holds_truth(find(record, "enable.unpowered", "cycle"), volts)
