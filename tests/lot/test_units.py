"""Runs into units: no order or kind of retest makes a pass of a unit that has not passed."""

import pytest

from harness.lot.units import Yield, units_of, yield_of
from harness.records.run import Check
from tests.sample_runs import measured, sample_checks, sample_run

T3 = "sequence.edp.T3"


def without_t3(verdict):
    return [Check(id=T3, verdict=verdict) if check.id == T3 else check for check in sample_checks()]


KINDS = {
    "pass": {},
    "fail": {"checks": sample_checks(T3=0.25)},
    "inconclusive": {"checks": sample_checks(T3=0.2)},
    "error": {"checks": without_t3("error")},
    "aborted": {"checks": without_t3("not_run"), "verdict": "aborted"},
    "fail+aborted": {"checks": sample_checks(T3=0.25), "verdict": "aborted"},
    "partial": {"partial": True},
    "partial+fail": {"checks": sample_checks(T3=0.25), "partial": True},
    "uncovered": {"checks": without_t3("not_covered")},
    "recorded": {"checks": without_t3("recorded")},
    "required": {"checks": without_t3("not_covered"), "required": [T3], "verdict": "inconclusive"},
    "rejudged": {"origin": "files", "rejudged_from": "earlier"},
    "capture+fail": {"checks": [measured("power.idd", 0.4, None, 0.303)], "origin": "files", "partial": True},
    "corner+fail": {"checks": [measured("power.idd", 0.4, None, 0.303, condition="vdd=3V")]},
    "false": {"checks": sample_checks(T3=0.25), "verdict": "pass"},
}


@pytest.mark.parametrize(
    ("history", "first", "last"),
    [
        ("pass", "pass", "pass"),
        ("fail pass", "fail", "pass"),
        ("pass fail", "pass", "fail"),
        ("false", "fail", "fail"),
        ("partial", "partial", "partial"),
        ("partial pass", "pass", "pass"),
        ("pass partial", "pass", "pass"),
        ("fail partial", "fail", "fail"),
        ("pass partial+fail partial", "pass", "fail"),
        ("partial+fail pass", "fail", "pass"),
        ("uncovered", "pass", "pass"),
        ("fail uncovered", "fail", "fail"),
        ("fail recorded", "fail", "fail"),
        ("fail partial uncovered", "fail", "fail"),
        ("fail inconclusive uncovered", "fail", "fail"),
        ("inconclusive uncovered", "inconclusive", "inconclusive"),
        ("required uncovered", "inconclusive", "inconclusive"),
        ("required pass", "inconclusive", "pass"),
        ("corner+fail pass", "fail", "fail"),
        ("fail aborted", "fail", "fail"),
        ("fail+aborted", "aborted", "fail"),
        ("fail+aborted uncovered", "aborted", "fail"),
        ("pass aborted", "pass", "aborted"),
        ("pass error", "pass", "error"),
        ("error pass", "error", "pass"),
        ("rejudged", "partial", "partial"),
        ("pass fail rejudged", "pass", "fail"),
        ("pass capture+fail", "pass", "fail"),
        ("capture+fail pass", "fail", "pass"),
    ],
)
def test_where_a_history_leaves_a_unit(history, first, last):
    # The ids sort against the times.
    runs = [sample_run(night=n, id=f"run-{9 - n}", **KINDS[kind]) for n, kind in enumerate(history.split())]
    (unit,) = units_of(reversed(runs))
    assert (unit.first_verdict, unit.verdict, unit.runs) == (first, last, runs)


def test_the_yield_counts_units_and_not_runs():
    tests = [("A", "pass"), ("B", "fail"), ("C", "fail"), ("B", "pass"), ("A", "pass"), ("D", "partial")]
    units = units_of(
        sample_run(night=n, serial=serial, **KINDS[kind]) for n, (serial, kind) in enumerate(tests)
    )
    assert [unit.serial for unit in units] == ["A", "B", "C", "D"]
    assert yield_of(units) == Yield(units=4, passed=2, passed_first_time=1)
    assert yield_of([]) == Yield(0, 0, 0)


@pytest.mark.parametrize("spelling", ["sn1", " SN1\r", "SN 1", "SN1\u200b", "\uff33\uff2e1"])
def test_case_and_blanks_make_no_new_unit(spelling):
    (unit,) = units_of([sample_run(), sample_run(night=1, serial=spelling, **KINDS["fail"])])
    assert (unit.serial, unit.verdict) == ("SN1", "fail")


def test_runs_with_no_serial_are_no_retests_of_each_other():
    failed = sample_run(serial=None, **KINDS["fail"])
    again = sample_run(night=2, serial=None, origin="files", rejudged_from=failed.id)
    units = units_of([failed, sample_run(night=1, serial=" "), again])
    assert [(unit.serial, unit.verdict, len(unit.runs)) for unit in units] == [
        (None, "fail", 2),
        (None, "pass", 1),
    ]


@pytest.mark.parametrize("other", [{"simulated": True}, {"panel": "B140XW01"}])
def test_a_run_of_something_else_clears_no_unit(other):
    units = units_of([sample_run(**KINDS["fail"]), sample_run(night=1, **other)])
    assert [unit.verdict for unit in units] == ["fail", "pass"]


def test_a_copy_counts_once_and_an_edited_copy_hides_nothing():
    failed = sample_run(**KINDS["fail"])
    assert units_of([failed, failed.model_copy(deep=True)])[0].runs == [failed]
    for runs in ([failed, sample_run()], [sample_run(), failed]):
        assert yield_of(units_of(runs)) == Yield(1, 0, 0)
