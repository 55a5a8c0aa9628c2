"""`panelhil compare`."""

import json
import re
import shutil
from itertools import count

import numpy as np
import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from harness.compare.lanes import LANE, LEFT, RIGHT, draw
from harness.compare.values import sample, shift
from harness.records.run import SourceSays
from instruments.waveform import Waveform
from tests.sample_runs import AWKWARD, measured, sample_checks, sample_run, save

T3 = "sequence.edp.T3"
_NIGHTS = count()


def t3(value=0.11, high=0.2, **fields):
    return measured(T3, value, 0, high, uncertainty=0.001, **fields)


def unmeasured(verdict):
    return t3(verdict=verdict).model_copy(update={"value": None, "margin": None})


OUTCOMES = {
    "pass": t3(),
    "inconclusive": t3(0.2),
    "fail": t3(0.3),
    "recorded": t3(verdict="recorded"),
    "unproven": t3(verdict="recorded", unproven=True),
    "not_covered": unmeasured("not_covered"),
    "error": unmeasured("error"),
    "not_run": unmeasured("not_run"),
    "absent": None,
}
NO_WORSE = {
    "pass": {"pass"},
    "inconclusive": {"pass", "inconclusive"},
    "fail": {"pass", "inconclusive", "fail"},
    "recorded": {"pass", "recorded"},
    **dict.fromkeys(
        ("unproven", "not_covered", "absent"), ("pass", "recorded", "unproven", "not_covered", "absent")
    ),
    **dict.fromkeys(("error", "not_run"), OUTCOMES.keys() - {"fail"}),
}


def unit(check, serial=None, **fields):
    """A run that fails anyway, so that only this check can make it worse."""
    checks = [measured("power.idd", 0.4, None, 0.3, "A"), *filter(None, [check])]
    return sample_run(checks, next(_NIGHTS), serial=serial, **fields)


@pytest.fixture
def compare(tmp_path, capsys):
    def call(a, b, *options):
        """Each side is a list of runs, or what to type. Returns the status and what was printed."""
        names = []
        for side in (a, b):
            folder = tmp_path / f"side{next(_NIGHTS)}"
            names.append(str(folder if isinstance(side, list) else side))
            for run in side if isinstance(side, list) else ():
                save(run, folder)
        status = main(["compare", *names, *map(str, options)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if "--json" in options and status != 2 else "".join(printed)

    return call


def changed(found):
    return [check["id"] for check in found["checks"] if check["changed"]]


@pytest.mark.parametrize("before", OUTCOMES)
def test_which_verdicts_are_worse(before, compare):
    statuses = {after: compare([unit(OUTCOMES[before])], [unit(OUTCOMES[after])])[0] for after in OUTCOMES}
    assert statuses == {after: int(after not in NO_WORSE[before]) for after in OUTCOMES}


@pytest.mark.parametrize(
    "fields", [{"verdict": "aborted"}, {"required": ["pwm.high"]}, {"outputs_off": False}], ids=str
)
def test_a_run_can_be_worse_though_no_check_is(fields, compare):
    status, found = compare([sample_run()], [sample_run(night=1, **fields)], "--json")
    assert (status, changed(found)) == (1, []) and found["run_worse"]


def test_a_value_changes_only_beyond_both_uncertainties(compare):
    assert changed(compare([unit(t3())], [unit(t3(0.1114))], "--json")[1]) == []
    status, found = compare([unit(t3())], [unit(t3(0.1085))], "--json")
    assert (status, changed(found)) == (0, [T3])
    assert found["checks"][1]["difference"] == pytest.approx(-0.0015)
    assert found["checks"][1]["uncertainty"] == pytest.approx(0.001 * 2**0.5)


def test_numbers_of_different_kinds_are_not_subtracted(compare):
    for other in (t3(bound="at least"), t3(unit="V"), t3(doubt="clipped"), t3(-1.7e308)):
        check = compare([unit(t3())], [unit(other)], "--json")[1]["checks"][1]
        assert (check["changed"], check["difference"]) == (True, None)


def test_as_many_differences_from_an_edid_may_be_other_ones(compare):
    first, second = (
        [unit(measured("edid.bytes", 1, None, 0, "", details=[byte]))] for byte in ("0x14", "0x18")
    )
    assert changed(compare(first, second, "--json")[1]) == ["edid.bytes"]


@pytest.mark.parametrize(("of_a", "of_b"), [(5, 1), (3, 3), (20, 20)])
def test_scatter_between_units_is_seldom_taken_for_a_change_and_hides_no_large_one(of_a, of_b):
    draws = np.random.default_rng(0)

    def share_seen(step):
        def side(mean, size):
            return sample(
                [t3().model_copy(update={"value": value}) for value in draws.normal(mean, 0.01, size)]
            )

        shifts = [shift(side(0.1, of_a), side(0.1 + step, of_b)) for _ in range(60)]
        return np.mean([each.of_the_mean or bool(each.strays) for each in shifts])

    assert share_seen(0) <= 0.1 and share_seen(0.08) >= 0.9


def test_one_run_that_stands_apart_shows_though_the_mean_does_not(compare):
    a, b = ([unit(t3(value)) for value in values] for values in ((0.11, 0.1101, 0.1099), (0.11, 0.11, 0.16)))
    status, output = compare(a, b)
    assert status == 0 and f"CHANGED {T3}" in output and "1 run of B stood apart" in output


def test_groups_are_worse_by_their_shares_or_by_one_unit(compare):
    def group(*outcomes, named=False):
        return [unit(OUTCOMES[each], f"U{n}" if named else None) for n, each in enumerate(outcomes)]

    assert compare(group("fail", "pass"), group("fail", "fail", "pass", "pass"))[0] == 0
    status, output = compare(group("fail", "pass", "pass"), group("fail", "pass"))
    assert status == 1 and "fails in 1 of 2, against 1 of 3" in output
    assert compare(group("fail", "pass"), group("pass", "fail"))[0] == 0
    status, output = compare(group("fail", "pass", named=True), group("pass", "fail", named=True))
    assert status == 1 and "fails for U1" in output


def test_a_partial_retest_is_no_loss_unless_it_is_all_that_a_unit_has(compare):
    assert compare([unit(t3(), "U1")], [unit(t3(), "U1"), unit(None, "U1", partial=True)])[0] == 0
    assert compare([unit(t3(), "U1")], [unit(t3(), "U1"), unit(None, "U2", partial=True)])[0] == 1
    assert compare([unit(t3(), "U1")], [unit(None, "U1", partial=True)])[0] == 1


def test_a_run_inside_the_other_sides_folder_does_not_excuse_itself(compare, tmp_path):
    save(unit(t3()), tmp_path / "runs")
    latest = save(unit(t3(0.3)), tmp_path / "runs")
    status, found = compare(tmp_path / "runs", latest, "--json")
    assert (status, len(found["a"]["runs"])) == (1, 1) and latest.name in found["notes"][0]
    status, output = compare(latest, latest / "run.json")
    assert status == 0 and "A and B are the same runs" in output


def test_meta_picks_the_groups(compare, tmp_path, monkeypatch):
    for firmware, lot, value in (("1.2", "7", 0.11), ("1.3", "7", 0.11), ("1.3", "8", 0.3)):
        save(unit(t3(value), meta={"firmware": firmware, "lot": lot}), tmp_path / "reports")
    assert compare("firmware=1.2", "firmware=1.3", "--in", tmp_path / "reports")[0] == 1
    monkeypatch.chdir(tmp_path)
    assert compare("firmware=1.2", "firmware=1.3", "--meta", "lot=7")[0] == 0
    assert (tmp_path / "reports" / "compare.html").exists()
    status, output = compare("firmware=1.2", "firmware=1.4")
    assert status == 2 and "there, firmware is 1.2, 1.3" in output


def test_what_else_differs_is_named(compare):
    a = unit(
        t3(0.25), meta={"lot": "7", "same": "x"}, source_says=SourceSays(version="1", delays=["a 1", "b 1"])
    )
    says = SourceSays(version="2", delays=["a 1", "b 2"])
    b = unit(t3(0.25, high=0.3), meta={"same": "x"}, source_says=says, simulated=True, bench="other")
    status, output = compare([a], [b])
    assert status == 0 and "meta.same" not in output
    assert {
        "  meta.lot: 7 -> (none)",
        "  bench: bench-1 -> other",
        "  simulated or real: real -> simulated",
        "  source's version: 1 -> 2",
        "  source's delays: b 1 -> b 2",
        f"  limit of {T3}: 0 to 200 ms -> 0 to 300 ms",
    } <= set(output.splitlines())
    assert output.endswith("The limits of 1 check differ (B SIMULATED)\n")


def test_bad_input_is_named(compare, tmp_path):
    good = save(sample_run(), tmp_path / "good")
    damaged = save(sample_run(night=1), tmp_path / "damaged")
    (damaged / "run.json").write_text("{")
    save(sample_run(night=2), tmp_path / "damaged")
    mixed = [sample_run(night=3), sample_run(night=4, simulated=True)]
    for other, options, cause in (
        (tmp_path / "nowhere", (), "no such file or folder"),
        ("", (), "must each name a run"),
        (damaged.parent, (), f"{damaged}/run.json: "),
        ([sample_run(), sample_run(night=1, panel="OTHER")], (), "choose one panel with --panel"),
        (mixed, (), "both simulated and real"),
        (good, ("--panel", "OTHER"), "no run fits"),
        (good, ("--in", tmp_path), "only where A or B is KEY=VALUE"),
        (good, ("-o", good / "run.json"), "inside a run's folder"),
        (good, ("-o", tmp_path / "no" / "page.html"), "a folder that exists"),
    ):
        status, output = compare(good, other, *options)
        assert status == 2 and cause in output
    assert compare(good, mixed, "--real")[0] == 0


def test_the_page_never_goes_inside_a_seal(compare, tmp_path, monkeypatch):
    run = save(sample_run(), tmp_path / "signed")
    (tmp_path / "signed" / "signoff.json").touch()
    (tmp_path / "link.html").symlink_to(tmp_path / "signed" / "page.html")
    assert compare(run, run, "-o", tmp_path / "link.html")[0] == 2
    monkeypatch.chdir(run)
    assert "another place with -o" in compare(run, run)[1]
    monkeypatch.chdir(tmp_path)
    assert compare(run, run)[0] == 0
    assert {path.name for path in tmp_path.rglob("*.html") if path.exists()} == {"compare.html"}
    assert (tmp_path / "compare.html").exists()


def test_users_text_stays_text(compare, tmp_path):
    b = [
        sample_run(sample_checks(T3=0.3), n, serial=text, meta={text: text}) for n, text in enumerate(AWKWARD)
    ]
    _, output = compare([sample_run(night=9)], b, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "\x1b" not in output + page and "<script" not in page and "<img" not in page
    assert "meta.&lt;script&gt;" in page


def points(outline):
    return np.array([point.split(",") for point in outline.split()], dtype=float)


def test_a_picture_keeps_a_glitch_of_one_sample_and_holds_a_logic_level():
    samples = np.zeros(100_001)
    samples[25_000] = 12
    held = Waveform("x", np.array([0, 1, 1]), 0, 1e-6, "logic", times=np.array([0, 0.5, 1]), held=True)
    (lane,) = draw({"x": Waveform("x", samples, 0, 1e-5)}, {"x": held}, ["x"], (0, 1)).lanes
    glitch, step = map(points, lane.outlines)
    assert glitch[glitch[:, 1] == lane.top, 0] == pytest.approx([LEFT + (RIGHT - LEFT) / 4], abs=1)
    assert set(step[step[:, 0] == (LEFT + RIGHT) / 2, 1]) == {lane.top, lane.top + LANE}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Two seeds of one unit, and a third with a shorter off time."""
    parent, only = tmp_path_factory.mktemp("runs"), "sequence and not (T3 or T19 or T20)"
    jobs = enumerate(([], [], ["source.off_time=550ms"]))
    return [
        simulate("B140HTT01", *settings, seed=seed, only=only, into=parent)["folder"]
        for seed, settings in jobs
    ]


@pytest.mark.slow
def test_a_moved_setting_shows_and_another_seed_does_not(simulated, compare, tmp_path, tab):
    first, second, moved = simulated
    status, found = compare(first, second, "--json")
    assert (status, changed(found)) == (0, []) and len(found["checks"]) > 10
    status, found = compare(first, moved, "--json", "-o", tmp_path / "page.html")
    assert (status, changed(found)) == (0, ["sequence.edp.T12"])
    text = tab.open(tmp_path / "page.html", "What changed")
    assert "off_time: 550 ms" in text and "Time 0 is “vdd fall 10%”" in text and not tab.complaints()
    # In the lane of VDD, the two fall together and B rises 50 ms sooner.
    page = (tmp_path / "page.html").read_text()
    ticks = dict(tick[::-1] for tick in re.findall(r'<text x="([\d.]+)"[^>]*>(0 s|200 ms)<', page)[:2])
    lows = []
    for outline in map(points, re.findall(r'points="([^"]+)"', page)[:2]):
        low = outline[outline[:, 1] > (outline[:, 1].min() + outline[:, 1].max()) / 2, 0]
        lows.append(np.array([low.min(), low.max()]) - float(ticks["0 s"]))
    milliseconds = np.array(lows) * 200 / (float(ticks["200 ms"]) - float(ticks["0 s"]))
    assert milliseconds == pytest.approx(np.array([[0, 603], [0, 553]]), abs=5)


@pytest.mark.slow
def test_a_damaged_or_missing_waveform_costs_only_its_picture(simulated, compare, tmp_path):
    copy = shutil.copytree(simulated[2], tmp_path / "copy")
    for path in copy.glob("waveforms/*cycle.npz"):
        path.write_bytes(b"no archive")
    assert compare(simulated[0], copy)[0] == 0
    assert "not a waveform file of a run" in (tmp_path / "compare.html").read_text()
    shutil.rmtree(copy / "waveforms")
    assert compare(simulated[0], copy)[0] == 0
    assert "No cycle is shown" in (tmp_path / "compare.html").read_text()


@pytest.mark.slow
def test_released_runs_join_a_comparison_and_a_trend(simulated, shared, compare, tmp_path, capsys):
    old, signed = (
        shutil.copytree(shared / "released/287ce3f" / name, tmp_path / name) for name in ("run", "signed")
    )
    status, found = compare(simulated[0], old, "--json")
    reasons = {each["id"]: each["reason"] for each in found["checks"]}
    assert (status, reasons["sequence.edp.T12"], reasons["sequence.edp.T1"]) == (1, "fails", None)
    assert reasons["absolute_maximum.vdd"] == "is not judged"  # that release did not have it
    assert (tmp_path / "compare.html").read_text().count("<polygon") == 14
    assert compare(signed, signed)[0] == 0 and main(["verify", str(signed)]) == 0
    main(["trend", str(old), str(signed), str(simulated[0]), "--by-meta=source.version"])
    assert re.findall(r"(no source.version|source.version=1.0).*\n1 run", capsys.readouterr().out) == [
        "no source.version",
        "no source.version",
        "source.version=1.0",
    ]


def test_a_unit_that_ends_up_failing_is_worse_however_it_is_spelt(compare):
    a, b = (
        [unit(t3(value), serial) for value in values]
        for serial, values in (("U1", (0.25, 0.1)), ("u1", (0.1, 0.25)))
    )
    assert (compare(a, b)[0], compare(b, a)[0]) == (1, 0)


@pytest.mark.parametrize(("before", "after"), [(True, None), (None, False)])
def test_a_run_that_is_less_sure_that_the_power_is_off_is_worse(before, after, compare):
    a, b = ([unit(t3(), outputs_off=off)] for off in (before, after))
    assert (compare(a, b)[0], compare(b, a)[0]) == (1, 0)


def test_a_partial_retest_is_of_the_same_unit_in_either_case(compare):
    retest = unit(None, "S1", partial=True)
    assert compare([unit(t3(), "s1")], [unit(t3(), "s1"), retest])[0] == 0


def test_a_failure_with_no_meta_is_named(compare, tmp_path):
    runs = [unit(t3(), meta=meta) for meta in ({"fw": "rc1"}, {"fw": "RC2"}, {})]
    for run in runs:
        save(run, tmp_path / "all")
    assert f"lack the key: {runs[2].id}" in compare("fw=rc1", "fw=rc2", "--in", tmp_path / "all")[1]
