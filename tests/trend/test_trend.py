"""`panelhil trend`."""

import csv
import shutil
from datetime import timedelta

import numpy as np
import pytest

from harness.cli import main
from harness.records.run import Check
from harness.trend.findings import findings
from harness.trend.history import histories
from harness.trend.statistics import capability, drift
from tests.sample_runs import START, measured, sample_checks, sample_run, save

T3 = "sequence.edp.T3"
GOOD, BAD = sample_checks(), sample_checks(T3=0.25)


def found_in(runs):
    return [(each.kind, each.check) for history in histories(runs) for each in findings(history)]


def nights(values, low=0, high=0.2):
    return [
        sample_run([measured(T3, value, low, high, uncertainty=5e-4)], n) for n, value in enumerate(values)
    ]


def noise(count, sigma=3e-4, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, count)


@pytest.fixture
def trend(tmp_path, capsys):
    def call(runs, *options):
        for number, run in enumerate(runs):
            save(run, tmp_path / f"bench{number}")
        return main(["trend", str(tmp_path), *map(str, options)]), *capsys.readouterr()

    return call


@pytest.mark.parametrize("start", [0.110, 0.170])
@pytest.mark.parametrize("sigma", [0, 3e-4, 1e-3])
def test_a_creep_of_2_ms_a_night_is_flagged_before_it_fails_and_stays_flagged(start, sigma):
    runs = nights(start + 0.002 * np.arange(30) + noise(30, sigma))
    found = [found_in(runs[:night]) for night in range(1, 31)]
    assert all(run.verdict == "pass" for run in runs[:13])
    assert found[12] == [("drift", T3)] and all(found[12:])


def test_a_drift_is_found_after_a_long_calm_toward_a_minimum_and_past_a_wild_night():
    assert found_in(nights(np.append([0.11] * 100, 0.11 + 0.002 * np.arange(10)) + noise(110))) == [
        ("drift", T3)
    ]
    falling = 0.6 - 0.002 * np.arange(20) + noise(20)
    falling[17] = 0.9
    assert found_in(nights(falling, 0.5, None)) == [("drift", T3)]


def test_movement_that_threatens_no_limit_is_not_flagged():
    assert found_in(nights(0.6 + 0.002 * np.arange(30), 0.5, None)) == []
    assert found_in(nights(0.11 + 1e-4 * np.arange(30))) == []


@pytest.mark.parametrize("seed", range(10))
def test_thirty_steady_nights_raise_nothing_even_near_a_limit(seed):
    runs = nights(0.19 + noise(30, 2e-3, seed))
    assert not any(found_in(runs[:night]) for night in range(1, 31))


def test_a_drift_gives_its_rate_and_the_runs_left():
    found = drift([100 + 2 * night for night in range(10)], 2, 0, 200, 60)
    assert (found.slope, found.limit, found.runs_left) == (2, 200, 40)


def test_a_jump_that_halves_the_margin_is_flagged_at_once():
    assert found_in(nights([*(0.11 + noise(10)), 0.17])) == [("jump", T3)]
    assert found_in(nights([*(0.11 + noise(10)), 0.12])) == []


def test_capability():
    values = [9.0, 11.0] * 15
    cpk, ppk = capability(values, 4, 19)
    assert cpk == pytest.approx(6 / (3 * 2 / 1.128)) and ppk == pytest.approx(6 / (3 * (30 / 29) ** 0.5))
    assert (
        capability(values[:24], 4, 19)
        is capability([1.0] * 30, 0, 2)
        is capability(values, None, None)
        is None
    )


def instead(verdict):
    return [Check(id=T3, verdict=verdict) if check.id == T3 else check for check in GOOD]


LATER = {"id": "later", "started": START + timedelta(days=1, hours=1)}


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([sample_run(BAD, 1)], [("new failure", T3)]),
        ([sample_run(BAD, 1), sample_run(BAD, 2)], [("still failing", T3)]),
        ([sample_run(BAD, 1), sample_run(GOOD, 2)], []),
        ([sample_run(sample_checks(T3=0.2), 1)], [("newly inconclusive", T3)]),
        ([sample_run(GOOD, 1, verdict="aborted")], [("aborted", None)]),
        ([sample_run(GOOD, 1, verdict="aborted"), sample_run(GOOD, 2)], []),
        ([sample_run(instead("error"), 1)], [("bench error", None)]),
        ([sample_run(instead("not_run"), 1, verdict="pass")], [("bench error", None)]),
        ([sample_run([], 1)], [("bench error", None)]),
        ([sample_run(GOOD, 1, outputs_off=False)], [("left on", None)]),
        ([sample_run(instead("not_covered"), 1)], [("coverage lost", T3)]),
        ([sample_run(GOOD[:1] + GOOD[2:], 1)], [("coverage lost", T3)]),
        ([sample_run(GOOD[:1], 1, partial=True)], []),
        ([sample_run(BAD, 1), sample_run(GOOD[:1], 2, partial=True)], [("new failure", T3)]),
        ([sample_run([], 1), sample_run(GOOD[:1], 2, partial=True)], [("bench error", None)]),
        ([sample_run(BAD, 1), sample_run(GOOD, serial="SN2", **LATER)], [("new failure", T3)]),
        ([sample_run(BAD, 1), sample_run(GOOD, 2, simulated=True)], [("new failure", T3)]),
        ([sample_run(BAD, 1), sample_run(GOOD, 2, bench="bench-2")], [("new failure", T3)]),
        ([sample_run(BAD, 1), sample_run(GOOD, 2, panel="B140XTN01")], [("new failure", T3)]),
    ],
)
def test_what_the_latest_night_says(after, expected):
    assert found_in([*after, sample_run(GOOD)]) == expected


def test_values_of_different_benches_units_or_kinds_make_no_drift_together(trend):
    runs = nights(0.15 + 0.002 * np.arange(10))
    assert found_in(runs) == [("drift", T3)]
    for field, other in (("simulated", True), ("bench", "bench-2")):
        assert found_in(runs[:5] + [run.model_copy(update={field: other}) for run in runs[5:]]) == []
    assert trend([run.model_copy(update={"serial": run.id}) for run in runs], "--by-serial")[0] == 0
    assert trend([])[0] == 1


def test_the_command_shows_values_and_exits_1_on_a_regression(trend):
    runs = nights(0.11 + noise(25))
    status, out, _ = trend(runs)
    assert status == 0 and "25 runs" in out and "No regression" in out
    assert f"{capability([run.checks[0].value for run in runs], 0, 0.2)[0]:.0f}" in out
    assert "OVERDUE" in trend([], "--max-age", 26)[1]
    status, out, _ = trend([sample_run(BAD, 30, simulated=True)])
    assert status == 1 and "NEW FAILURE  sequence.edp.T3: 250.00 ± 0.10 ms" in out
    assert trend([], "--real")[0] == 0
    assert trend([], "--panel", "B156HW01")[0] == trend([], "--since", "2030-01-01")[0] == 2


def test_a_damaged_record_is_skipped_unless_it_is_the_latest(trend, tmp_path):
    folders = [save(sample_run(GOOD, night), tmp_path) for night in range(3)]
    shutil.copytree(folders[0], tmp_path / "copy")
    (folders[1] / "run.json").write_bytes(b"\xff\x00{")
    status, out, err = trend([])
    assert status == 0 and "2 runs" in out and f"skipped {folders[1]}" in err
    (folders[2] / "run.json").write_text("")
    status, out, _ = trend([])
    assert status == 1 and "UNREADABLE" in out


def test_no_runs_is_not_a_healthy_trend(trend):
    status, _, err = trend([])
    assert status == 2 and "no run there" in err


@pytest.mark.parametrize("serial", ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1+1"])
def test_csv_keeps_text_as_text_and_numbers_as_numbers(trend, tmp_path, serial):
    trend([sample_run(sample_checks(T1=-0.002), serial=serial)], "--csv", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert len(rows) == len(GOOD)
    assert (rows[0]["serial"], rows[0]["value"], rows[0]["verdict"]) == (f"'{serial}", -0.002, "fail")


def test_a_partial_run_that_could_not_measure_a_failed_check_does_not_clear_it():
    gap = Check(id=T3, verdict="not_covered", reason="no capture holds hpd")
    later = [sample_run([gap, measured("pwm.high", 3.3, 2.5, 5.5, "V")], n, partial=True) for n in (1, 2)]
    assert found_in([sample_run(BAD), *later]) == [("new failure", T3)]
    assert found_in([sample_run(GOOD), later[0]]) == [("coverage lost", T3)]


def test_a_serial_or_a_lot_is_the_same_in_either_case():
    runs = [
        sample_run(checks, hours / 24, serial=serial, meta={"lot": lot})
        for hours, (checks, serial, lot) in enumerate([(BAD, "S1", "A7"), (GOOD, "s1", "a7")])
    ]
    assert found_in(runs) == []
    assert [each.title for each in histories(runs, True, ["lot"])] == ["B140HTT01 S1 on bench-1, lot=A7"]


def test_a_required_check_that_was_not_judged_is_named(trend):
    status, out, _ = trend([sample_run(GOOD, required=["pwm.high"], verdict="inconclusive")])
    assert (status, "required, and not judged: pwm.high" in " ".join(out.split())) == (1, True)
