"""Two probes on AUX, in a live run and in `panelhil check`."""

import json

import numpy as np
import pytest

from benchmarks.simulated import simulate
from harness.cli import main
from tests.runs import example, find, holds_truth, only_record, with_verdict

T4, T5, LIT = "sequence.edp.T4", "sequence.edp.T5", "sequence.order.training_to_backlight"
ON_AUX = f"{T4} or {T5} or {LIT} or test_edid_matches or test_dpcd"
ONE_LEG = ('  { signal = "aux_n", scope = "scope", channel = 3 },\n', "")


def overheard(folder, *settings, changes=(), only=ON_AUX, **more):
    return simulate("B140HTT01", *settings, bench=example(folder, "aux-probes", *changes), only=only, **more)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [(), [ONE_LEG]], ids=["both legs", "one leg"])
def test_a_board_with_no_status_signals_is_judged(changes, tmp_path):
    record = overheard(tmp_path, changes=changes, only=None, into=tmp_path / "first")
    judged = {
        T4,
        LIT,
        "edid.checksum",
        "edid.identity",
        "edid.timing",
        "edid.bytes",
        "link.lanes",
        "link.edp_revision",
    }
    assert (record["verdict"], record["sim_abuse"], judged - with_verdict(record, "pass")) == (
        "pass",
        [],
        set(),
    )
    assert holds_truth(find(record, T4), 0.010) and holds_truth(find(record, T5), 0.008)
    assert ("EDID" in record["not_judged"], find(record, "sequence.edp.T8")["verdict"]) == (
        False,
        "not_covered",
    )
    main(
        [
            "check",
            str(record["folder"]),
            "--panel=B140HTT01",
            "--no-plots",
            f"--report-dir={tmp_path / 'again'}",
        ]
    )
    again = only_record(tmp_path / "again")
    assert [(c["id"], c["verdict"]) for c in again["checks"]] == [
        (c["id"], c["verdict"]) for c in record["checks"]
    ]


def test_link_before_hpd_fails_t4(tmp_path):
    record = overheard(tmp_path, "scenario=link-before-hpd")
    assert (with_verdict(record, "fail", "inconclusive", "error"), holds_truth(find(record, T4), -0.06)) == (
        {T4},
        True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "failing"),
    [
        ("source.video_to_vled=-48ms", {LIT}),
        ("panel.lanes=1", {"link.lanes"}),
        ("panel.edid={shared}/edid/field/AUO103D_1269671A58A2.hex", {"edid.bytes"}),
    ],
)
def test_what_it_overhears_can_fail(setting, failing, tmp_path, shared):
    assert (
        with_verdict(overheard(tmp_path, setting.format(shared=shared)), "fail", "inconclusive", "error")
        == failing
    )


@pytest.mark.slow
def test_a_source_that_kept_the_edid_is_a_gap_and_no_fault(tmp_path):
    record = overheard(tmp_path, "source.caches_edid=yes")
    assert (record["verdict"], find(record, "edid.bytes")["verdict"]) == ("pass", "not_covered")
    assert ("earlier copy" in find(record, "edid.bytes")["reason"], "EDID" in record["not_judged"]) == (
        True,
        True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "verdict"),
    [
        ("source.hpd_to_training=170ms", "pass"),
        ("source.hpd_to_training=900ms", "inconclusive"),
        ("source.hpd_to_training=-105ms", "inconclusive"),
        ("bench.unplugged=aux_p", "inconclusive"),
    ],
)
def test_a_training_that_is_not_heard_never_passes(setting, verdict, tmp_path):
    assert find(overheard(tmp_path, setting, changes=[ONE_LEG], only=T4), T4)["verdict"] == verdict


@pytest.mark.slow
def test_a_loose_probe_on_enable_does_not_seem_to_wait(tmp_path):
    record = overheard(tmp_path, "bench.unplugged=enable", only=f"{T4} or {LIT}")
    assert find(record, LIT)["verdict"] not in ("pass", "recorded")


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["rigol_dho", "keysight_infiniivision", "siglent_sds1000xe", "tektronix"])
def test_every_scope_hears_it(driver, tmp_path):
    check = find(overheard(tmp_path, changes=[("rigol_ds1000z", driver)], only=T4), T4)
    assert (check["verdict"], holds_truth(check, 0.010)) == ("pass", True)


def with_pins(shared, folder, **rises):
    """The real link's capture, with pins that rise at these times. Its training is from 23.963 to 26.663 ms."""
    head, mark, body = (
        (shared / "buses/aux_replay.vcd").read_text().partition("$upscope $end\n$enddefinitions $end\n")
    )
    codes = dict(zip(rises, "ABC", strict=False))
    head += "".join(f"$var wire 1 {code} {name} $end\n" for name, code in codes.items())
    lines = body.splitlines() + [
        f"#{t} {v}{codes[name]}" for name, s in rises.items() for t, v in ((0, 0), (round(s * 1e9), 1))
    ]
    lines = sorted([*filter(None, lines), "#40000000"], key=lambda line: int(line.split()[0][1:]))
    (folder / "link.vcd").write_text(head + mark + "\n".join(lines) + "\n")
    return folder / "link.vcd"


def checked(path, capsys, panel="B140HTT01"):
    main(["check", str(path), f"--panel={panel}", "--json", "--no-plots", f"--report-dir={path.parent}"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("hpd", "enable", "verdicts"),
    [(0.010, 0.035, ["pass", "pass"]), (0.022, 0.025, ["pass", "fail"]), (0.030, 0.035, ["fail", "pass"])],
    ids=["polling before HPD", "lit while it trains", "trained before HPD"],
)
def test_a_real_links_training_against_hpd_and_enable(hpd, enable, verdicts, shared, tmp_path, capsys):
    record = checked(with_pins(shared, tmp_path, hpd=hpd, enable=enable), capsys)
    assert [find(record, row)["verdict"] for row in (T4, LIT)] == verdicts
    truths = {T4: 0.0239626 - hpd, T5: 0.0027003, LIT: enable - 0.0266629}
    assert all(holds_truth(find(record, row), truth) for row, truth in truths.items())
    assert (find(record, "edid.identity")["verdict"], find(record, "link.lanes")["value"]) == ("fail", 4)
    assert find(record, "sequence.edp.T8")["verdict"] == "not_covered"


def test_ddc_gives_the_edid_alone(shared, tmp_path, capsys):
    path = tmp_path / "ddc.sr"
    path.write_bytes((shared / "buses/ddc_samsung_le46b620r3p.sr").read_bytes())
    record = checked(path, capsys, "B140XW01")
    assert (with_verdict(record, "pass"), "edid.identity" in with_verdict(record, "fail")) == (
        {"edid.checksum"},
        True,
    )


def test_too_slow_a_file_is_inconclusive_and_says_what_it_needs(tmp_path, capsys):
    rows = np.column_stack([np.arange(4000) * 1e-5, 3.2 * (np.arange(4000) > 900), np.full(4000, 0.6)])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,hpd,aux_p", comments="")
    check = find(checked(tmp_path / "a.csv", capsys), T4)
    assert (check["verdict"], "needs 8 MHz" in check["reason"]) == ("inconclusive", True)


@pytest.mark.slow
def test_judging_part_of_a_run_again_fails_nothing_that_the_bench_never_tried(tmp_path):
    first = overheard(tmp_path, only=T4, into=tmp_path / "first")
    main(
        [
            "check",
            str(first["folder"]),
            "--panel=B140HTT01",
            "--no-plots",
            f"--report-dir={tmp_path / 'again'}",
        ]
    )
    assert with_verdict(only_record(tmp_path / "again"), "fail") == set()


@pytest.mark.slow
def test_an_edid_that_was_overheard_in_a_simulated_run_stays_simulated(tmp_path, capsys):
    record = overheard(tmp_path, only="test_edid_matches", into=tmp_path / "run")
    capture = record["folder"] / find(record, "edid.bytes")["waveforms"][0]
    main(["edid", str(capture), "--panel=B140HTT01", f"--report-dir={tmp_path / 'again'}"])
    assert only_record(tmp_path / "again")["simulated"]
    capsys.readouterr()
    main(["decode", str(capture)])
    assert "simulated" in capsys.readouterr().err


@pytest.mark.slow
def test_no_trigger_says_nothing_of_the_edid(tmp_path):
    record = overheard(tmp_path, "bench.unplugged=hpd")
    assert {check["verdict"] for check in record["checks"]} == {"inconclusive"}
