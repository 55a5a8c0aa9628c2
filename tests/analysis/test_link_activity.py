"""A probe on the link bounds an interval on one side only."""

import pytest

from benchmarks.simulated import simulate
from tests.runs import bench_with, find, holds_truth, with_verdict

ON_THE_LINK = ('signal = "video",', 'signal = "video", activity = true,')


def on_the_link(folder, name, *settings, only, more=()):
    return simulate(name, *settings, bench=f"sim:{bench_with(folder, ON_THE_LINK, *more)}", only=only)


def test_a_backlight_just_ahead_of_video_is_not_passed(tmp_path):
    """T8 is -7 ms, and training started 12 ms before video."""
    record = on_the_link(tmp_path, "B140HTT01", "source.video_to_vled=-45ms", only="T8- or T9- or T10-")
    check = find(record, "sequence.edp.T8")
    assert (check["bound"], holds_truth(check, 0.005), "link activity" in check["note"]) == (
        "at most",
        True,
        True,
    )
    assert {each["verdict"] for each in record["checks"]} == {"not_covered"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "setting", "check"),
    [
        ("B140HTT01", "source.video_to_vled=-60ms", "sequence.edp.T8"),
        ("B140HTT01", "source.video_to_vdd_off=600ms", "sequence.edp.T10"),
        ("B140HTT01", "source.video_to_vdd_off=-20ms", "sequence.edp.T10"),
        ("B140XW01", "source.vdd_to_video=70ms", "sequence.lvds.T2"),
        ("B140XW01", "source.vled_to_video_off=100ms", "sequence.lvds.T6"),
    ],
)
def test_a_bound_beyond_the_limit_fails(name, setting, check, tmp_path):
    assert with_verdict(on_the_link(tmp_path, name, setting, only=f"{check}-"), "fail") == {check}


@pytest.mark.slow
@pytest.mark.parametrize("bandwidth", [1, 10, 20, 25, 30, 40])
def test_a_scope_too_slow_for_the_link_is_a_gap_and_no_fault(bandwidth, tmp_path):
    slow = ("activity = true,", f'activity = true, bandwidth = "{bandwidth} MHz",')
    record = on_the_link(tmp_path, "B140HTT01", only="T8- or T10- or T15", more=[slow])
    assert (record["verdict"], with_verdict(record, "not_covered")) == (
        "pass",
        {"sequence.edp.T8", "sequence.edp.T10"},
    )
    assert bandwidth > 10 or "can see the link" in find(record, "sequence.edp.T8")["reason"]
