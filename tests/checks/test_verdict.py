"""The rules of a verdict, and the arithmetic and spelling of readings."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.reading import Reading
from harness.records.run import Check, run_verdict
from harness.specs.library import find_panel
from instruments.units import parse
from tests.judging import check_of

PANEL = find_panel("B140HTT01")


def judged(check_id, *readings, **facts):
    return check_of(PANEL, PANEL[check_id], readings, **facts)


@pytest.mark.parametrize(
    ("check_id", "value", "uncertainty", "verdict"),
    [
        ("power.vdd", 3.3, 0.29, "pass"),
        ("power.vdd", 3.55, 0.06, "inconclusive"),
        ("power.vdd", 3.65, 0.06, "inconclusive"),
        ("power.vdd", 3.67, 0.06, "fail"),
        ("power.vdd", 2.9, 0.06, "fail"),
        ("pwm.duty", 1.0, 0.01, "pass"),
        ("pwm.duty", 0.05, 0.01, "inconclusive"),
        ("sequence.edp.T8", 0.0, 1e-5, "inconclusive"),
        ("sequence.edp.T8", -1e-3, 1e-5, "fail"),
        ("sequence.edp.T5", 1e-3, 1e-5, "recorded"),
        ("sequence.backlight.T19", 1e-4, 1e-5, "recorded"),
        ("link.lanes", 2, 0, "pass"),
        ("link.lanes", 1, 0, "fail"),
        ("power.vdd", 3.3, float("nan"), "error"),
        ("power.vdd", 3.3, -1, "error"),
        ("pwm.low", -9.9e37, 0.1, "error"),
    ],
)
def test_verdicts(check_id, value, uncertainty, verdict):
    assert judged(check_id, Reading(value, uncertainty, PANEL[check_id].unit)).verdict == verdict


def test_a_failure_reads_like_a_bench_note():
    assert judged("sequence.backlight.T18", Reading(14.46e-3, 0.12e-3, "s")).bench_note.startswith(
        "sequence.backlight.T18  VLED fall, 90 % to 10 %: 14.46 ± 0.12 ms, limit 0.5 to 10 ms (datasheet 6.4)"
    )


def test_the_worst_of_several_readings_is_judged():
    good, tight, doubtful = (
        Reading(3.3, 0.01, "V"),
        Reading(3.58, 0.01, "V"),
        Reading(3.3, 0.01, "V", doubt="clipped"),
    )
    assert judged("power.vdd", good, tight).value == 3.58
    assert judged("power.vdd", good, doubtful, tight).verdict == "inconclusive"


def test_a_bench_that_misses_a_level_of_its_own_is_an_error():
    assert judged("power.vdd", Reading(2.8, 0.1, "V"), test_condition=True).verdict == "error"


@pytest.mark.parametrize(
    ("verdicts", "overall"),
    [
        ("pass recorded not_covered", "pass"),
        ("pass inconclusive error fail", "fail"),
        ("pass inconclusive error", "error"),
        ("pass not_run", "error"),
        ("pass inconclusive", "inconclusive"),
        ("recorded not_covered", "error"),
    ],
)
def test_the_verdict_of_a_run(verdicts, overall):
    assert run_verdict([Check(id="x", verdict=verdict) for verdict in verdicts.split()]) == overall


@given(*[st.floats(1, 10)] * 2, *[st.floats(-1, 1)] * 2)
def test_arithmetic_keeps_the_truth_inside_the_uncertainty(a, b, error_a, error_b):
    x, y = Reading(a + 0.2 * error_a, 0.2), Reading(b + 0.3 * error_b, 0.3)
    for found, truth in ((x + y, a + b), (x - y, a - b), (x.times(y, ""), a * b), (x.over(y, ""), a / b)):
        assert abs(found.value - truth) <= found.uncertainty + 1e-9


def test_a_bound_turns_round_where_more_of_a_part_makes_less_of_the_whole():
    exact, least, negative = Reading(6), Reading(2, bound="at least"), Reading(-3)
    found = (least - exact, exact - least, least.over(exact, ""), exact.over(least, ""))
    assert [each.bound for each in found] == ["at least", "at most"] * 2
    found = (
        negative.over(least, ""),
        least.over(negative, ""),
        exact.times(least, ""),
        negative.times(least, ""),
    )
    assert [each.bound for each in found] == ["at least", "at most"] * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5 ms", (5e-4, "s")),
        ("2K Hz", (2e3, "Hz")),
        ("70.5MHz", (70.5e6, "Hz")),
        ("1 000 000 Hz", (1e6, "Hz")),
        ("0.000 5 s", (5e-4, "s")),
        ("3,3 v", (3.3, "V")),
        ("0,590", (0.59, "")),
        ("−10 µs", (-1e-5, "s")),
        ("5 %", (0.05, "ratio")),
        ("30 min", (1800, "s")),
        ("309.14 mm", (0.30914, "m")),
    ],
)
def test_quantities(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    "text",
    ["2,000 mA", "3 3 V", "0 200 ms", "0.5 100 ms", "nan V", "1e999 V", "fast", "3 furlongs", True, ""],
)
def test_what_is_not_a_quantity(text):
    with pytest.raises(ValueError, match=r"comma|space|not a number|too large|unknown unit"):
        parse(text)
