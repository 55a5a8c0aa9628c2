"""A scope's file and a logic analyser's, which `panelhil check --join` judges together."""

import json

import numpy as np
import pytest

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.timing.alignment import align
from harness.analysis.timing.intervals import intervals
from harness.analysis.timing.two_files import Joined
from harness.cli import main
from harness.records.waveforms import load_capture
from instruments.waveform import Waveform
from tests import native_files
from tests.runs import find, with_verdict

ACROSS = {f"sequence.{name}" for name in ("edp.T3", "edp.T10", "backlight.T14", "backlight.T17")}
STEP = 25e-6


@pytest.fixture
def check(tmp_path, capsys):
    def call(*words, plots=False):
        options = [
            "--panel=B140HTT01",
            "--json",
            f"--report-dir={tmp_path}/out",
            *["--no-plots"] * (not plots),
        ]
        status = main(["check", *map(str, words), *options])
        out, err = capsys.readouterr()
        return (json.loads(out) if out else {"error": err}) | {"status": status}

    return call


class Cycle:
    """ngspice's off-on cycle, as each instrument would save it."""

    def __init__(self, shared, folder):
        path = shared / "captures/edp_cycle_spice.csv"
        self.times, *columns = np.loadtxt(path, delimiter=",", skiprows=1).T
        self.volts = dict(zip(("vdd", "hpd", "video", "vled", "pwm", "enable"), columns, strict=True))
        self.truth, self.folder = json.loads(path.with_suffix(".json").read_text())["seconds"], folder

    def scope(self, name="scope.bin", signals=("vdd", "vled", "enable"), part=slice(None)):
        channels = {signal: self.volts[signal][part] for signal in signals}
        (self.folder / name).write_bytes(native_files.keysight(channels, STEP, start=-0.7))
        return self.folder / name

    def analyser(self, signals=("enable", "hpd", "video", "pwm"), ppm=90, span=(0.013, 1.39), hertz=200_000):
        """It starts later, has a clock of its own, and switches at 1.4 V."""
        times = np.arange(*span, (1 + ppm * 1e-6) / hertz)
        lines = {signal: np.interp(times, self.times, self.volts[signal]) > 1.4 for signal in signals}
        (self.folder / "logic.sr").write_bytes(native_files.sigrok(lines, hertz))
        return self.folder / "logic.sr"

    def assert_agrees(self, record, but=()):
        for check_id in self.truth.keys() - set(but):
            found = find(record, check_id)
            assert abs(found["value"] - self.truth[check_id]) <= found["uncertainty"] < 1e-3, found
        assert with_verdict(record, "fail", "inconclusive", "error") == {"sequence.backlight.T18"}


@pytest.fixture
def cycle(shared, tmp_path):
    return Cycle(shared, tmp_path)


def test_together_they_agree_with_ngspice(check, cycle, tmp_path):
    record = check(cycle.scope(), cycle.analyser(), "--join=enable", plots=True)
    cycle.assert_agrees(record)
    assert find(record, "video.unpowered")["verdict"] == "pass"
    assert any("joined on 2 edges of enable" in line for line in record["assumptions"])
    # The waveforms that the run keeps for a check lie on one axis, and still have the joining's error.
    (file,) = find(record, "sequence.edp.T3")["waveforms"]
    again = find(check(tmp_path / "out" / record["id"] / file), "sequence.edp.T3")
    assert [again[key] for key in ("value", "uncertainty")] == [
        find(record, "sequence.edp.T3")[key] for key in ("value", "uncertainty")
    ]
    assert load_capture(tmp_path / "out" / record["id"] / file)[1].waves["hpd"].held


def test_nothing_is_joined_unasked_and_joining_widens_only_what_lies_across(check, cycle):
    files = cycle.analyser(), cycle.scope()
    apart, joined = check(*files), check(*files, "--join=enable")
    assert with_verdict(apart, "not_covered") >= ACROSS
    assert any(line.endswith("add --join enable") for line in apart["assumptions"])
    cycle.assert_agrees(joined)
    for check_id in cycle.truth.keys() - ACROSS:
        assert find(apart, check_id)["uncertainty"] == find(joined, check_id)["uncertainty"]


@pytest.mark.parametrize("signal", ["enable", "vdd"])
def test_where_both_have_a_rail_the_analog_one_counts(check, cycle, signal):
    logic = cycle.analyser(("vdd", "enable", "hpd", "video", "pwm"))
    alone = check(logic)
    for name in ("T1", "T3", "T11", "T12"):
        found = find(alone, f"sequence.edp.{name}")
        assert (found["verdict"], "no 10 % or 90 % point" in found["reason"]) == ("inconclusive", True)
    assert find(alone, "absolute_maximum.vdd")["verdict"] == "not_covered"
    record = check(logic, cycle.scope(), f"--join={signal}")
    for check_id, truth in cycle.truth.items():
        assert abs(find(record, check_id)["value"] - truth) <= find(record, check_id)["uncertainty"]


def test_a_power_down_and_a_power_up_each_join_the_analysers_whole_cycle(check, cycle):
    cut = int(np.flatnonzero(cycle.volts["vdd"] < 0.1)[5000])
    files = cycle.scope("down.bin", part=slice(cut)), cycle.scope("up.bin", part=slice(cut, None))
    cycle.assert_agrees(check(*files, cycle.analyser(), "--join=enable"), but=["sequence.edp.T12"])
    other = cycle.scope("again.bin", part=slice(cut + 9, None))
    assert "both fit the same edge" in check(*files, other, cycle.analyser(), "--join=enable")["error"]


def test_another_cycle_is_refused(check, cycle):
    scope = cycle.scope()
    rise = int(np.flatnonzero(cycle.volts["enable"] < 1)[-1])
    cycle.volts["enable"][rise : rise + 40] = 0  # a millisecond later
    result = check(scope, cycle.analyser(), "--join=enable")
    assert result["status"] == 2
    assert (
        "scope.bin and logic.sr cannot be joined: they do not show the same edges of enable"
        in result["error"]
    )
    assert any("no edge of enable shows" in line for line in check(scope, cycle.analyser())["assumptions"])


def test_every_other_signal_that_both_have_must_agree(check, cycle):
    scope = cycle.scope(signals=("vdd", "hpd", "enable"))
    cycle.volts["hpd"] = np.roll(cycle.volts["hpd"], 200)
    assert "do not agree on hpd" in check(scope, cycle.analyser(), "--join=enable")["error"]
    assert "logic.sr holds enable, hpd, video, pwm" in check(scope, cycle.analyser(), "--join=vdd")["error"]


@pytest.mark.parametrize(("beyond", "verdict"), [(-0.01, "pass"), (0.0, "inconclusive"), (0.01, "fail")])
def test_video_that_ends_within_the_joinings_error_of_vdds_end(check, cycle, beyond, verdict):
    dead = int(np.argmax(cycle.volts["vdd"] < 0.33)) + 5
    cycle.volts["video"][: dead + round(beyond / STEP)] = 3.3
    record = check(cycle.scope(), cycle.analyser(hertz=5000, signals=("enable", "video")), "--join=enable")
    assert find(record, "video.unpowered")["verdict"] == verdict


def test_an_analyser_that_is_too_slow_for_pwm_passes_none_of_its_rows(check, cycle):
    record = check(cycle.analyser(hertz=1300))  # at which 1 kHz looks like a legal 300 Hz
    assert find(record, "pwm.frequency")["verdict"] == "inconclusive"


@pytest.mark.parametrize("order", [1, -1])
def test_training_on_aux_is_timed_from_the_other_files_hpd(check, shared, tmp_path, order):
    """The real link starts to train at 23.963 ms. Enable takes 1 ms to rise, and so the joining is that unsure."""
    text = (shared / "buses/aux_replay.vcd").read_text()
    text = text.replace("$upscope", "$var wire 1 E enable $end $upscope").replace("#0 ", "#0 0E ")
    (tmp_path / "link.vcd").write_text(text + "#35000000 1E #40000000")
    times = np.arange(4000) * 1e-5
    volts = {"hpd": 3.3 * (times > 0.01), "enable": np.interp(times, [0.0345, 0.0355], [0, 3.3])}
    (tmp_path / "scope.bin").write_bytes(native_files.keysight(volts, 1e-5, start=-0.01))
    record = check(*[tmp_path / "scope.bin", tmp_path / "link.vcd"][::order], "--join=enable")
    found = find(record, "sequence.edp.T4")
    assert (found["value"], 0.4e-3 < found["uncertainty"] < 0.6e-3) == (
        pytest.approx(0.01396, abs=5e-5),
        True,
    )


def line(name, edges, end, interval=1e-6):
    times = np.array([0.0, *edges, end])
    states = np.minimum(np.arange(len(times)), len(edges)) % 2
    return Waveform(name, states.astype(np.uint8), 0.0, interval, "logic", times=times, held=True)


def test_edges_that_fit_in_two_places_are_refused():
    cycles = Capture({"enable": line("enable", [1, 2, 3, 4], 5)})
    with pytest.raises(ValueError, match="fit together in 2 ways"):
        align(cycles, Capture({"enable": line("enable", [0.5, 1.5], 2)}), "enable")
    uneven = Capture({"enable": line("enable", [1, 2, 3, 4.1], 5)})
    assert align(uneven, Capture({"enable": line("enable", [0.5, 1.6], 2)}), "enable").shift == pytest.approx(
        2.5
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_truth_lies_within_the_uncertainty_whatever_the_threshold_and_the_clocks(seed):
    random = np.random.default_rng(seed)
    ramp, wait, step, tick = 10 ** random.uniform([-5, -2, -5, -7], [-2, 0, -4, -4])
    fast, slow = 1 + random.choice([-1e-4, 1e-4], 2)
    times = np.arange(0, 0.4 + wait, step) * fast
    volts = {
        "vdd": np.interp(times, [0.1, 0.102], [0, 3.3]),
        "enable": np.interp(times, [0.25 + wait, 0.25 + wait + ramp], [0, 3.3]),
    }
    scope = Capture(
        {n: Waveform(n, v + random.normal(0, 0.01, len(v)), -3.0, step) for n, v in volts.items()}
    )
    seen = {"hpd": 0.15, "enable": 0.25 + wait + ramp * random.choice([0.12, 0.5, 0.88])}
    logic = Capture(
        {n: line(n, [np.ceil((t - 0.02) / slow / tick) * tick], 2, tick) for n, t in seen.items()}
    )
    joined = Joined(*random.permutation([scope, logic]), "enable")
    (found,) = intervals(joined.capture, Event.parse("vdd rise 90%"), Event.parse("hpd rise"), 0.2, False)
    assert abs(found.value - (0.15 - 0.1018)) <= found.uncertainty < ramp + 8 * step + 4 * tick + 4e-4


def test_what_cannot_be_judged_is_refused(check, shared, tmp_path):
    (tmp_path / "watts.isf").write_bytes(native_files.isf(np.arange(100), YUNIT='"W"'))
    cases = {
        (tmp_path / "watts.isf", "--map=vdd=CH1"): "channel CH1 is taken for vdd, but its unit is unknown",
        (shared / "captures/native/lecroy_3.trc", "--map=vdd=C2"): "holds 20 segments",
        (shared / "captures/small/pwm.vcd", "--map=idd=PWM", "--sensitivity=1V/A"): "idd is a logic channel",
    }
    for words, message in cases.items():
        result = check(*words)
        assert (result["status"], message in result["error"]) == (2, True), result


def test_a_folder_of_saleae_files_is_one_capture_and_two_folders_are_not(check, tmp_path):
    for name, edge in (("a/video", 0.1), ("a/enable", 0.35), ("b/enable", 0.35)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.bin").write_bytes(native_files.saleae_digital(0, 0.0, 1.0, [edge]))
    one, two = (check(tmp_path / "a/video.bin", tmp_path / folder / "enable.bin") for folder in "ab")
    assert find(one, "sequence.edp.T8")["value"] == pytest.approx(0.25)
    assert find(two, "sequence.edp.T8")["verdict"] == "not_covered"
