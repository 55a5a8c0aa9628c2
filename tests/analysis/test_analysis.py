"""Analysis of 8-bit noisy records, against values that follow from how each signal is built."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.shape.extremes import everywhere, extremes
from harness.analysis.shape.levels import find_levels
from harness.analysis.steady.amplitude import peak_to_peak
from harness.analysis.steady.signals import low_level
from harness.analysis.steady.summary import summarise
from harness.analysis.timing.intervals import intervals
from harness.errors import NotCovered
from instruments.waveform import Accuracy, Waveform

STEP = 0.04
INTERVAL = 8e-6
T = np.arange(40_000) * INTERVAL
RISE = ("vdd rise 10%", "vdd rise 90%")
FALL = ("vdd fall 90%", "vdd fall 10%")
OFF = ("vdd fall 10%", "next vdd rise 10%")


def digitised(volts, name="vdd", seed=0, noise=0.7, spikes=0):
    rng = np.random.default_rng(seed)
    codes = volts / STEP + 50 + rng.normal(0, noise, len(volts))
    codes[rng.integers(0, len(volts), spikes)] += rng.choice([-45, 80], spikes)
    samples = np.clip(np.rint(codes), 0, 255).astype(np.uint8)
    return Waveform(name, samples, 0.0, INTERVAL, scale=STEP, shift=-50 * STEP, screen=(-1.9, 8.0))


def through(*points):
    return np.interp(T, [t * 1e-3 for t, _ in points], [v for _, v in points])


def measure(edges, *waves, whole=True, longest=None):
    return intervals(Capture({w.name: w for w in waves}), *map(Event.parse, edges), longest, whole)


def assert_true_value(readings, truth, most=0.03):
    (reading,) = readings
    assert reading.fault is None
    assert reading.doubt is None
    assert abs(reading.value - truth) <= reading.uncertainty <= most * abs(truth)


@given(st.floats(1e-3, 40e-3), st.integers(0, 999), st.sampled_from([0, 60]))
def test_linear_rise_with_and_without_spikes(seconds, seed, spikes):
    volts = 3.3 * np.clip((T - 0.1) / (seconds / 0.8), 0, 1)
    assert_true_value(measure(RISE, digitised(volts, seed=seed, spikes=spikes)), seconds, 0.035)


@given(st.floats(2e-3, 30e-3), st.integers(0, 999))
def test_slow_exponential_tail(seconds, seed):
    volts = 3.3 * np.exp(-np.maximum(T - 0.05, 0) * math.log(9) / seconds)
    assert_true_value(measure(FALL, digitised(volts, seed=seed)), seconds, 0.06)


def test_overshoot_does_not_move_the_thresholds():
    volts = through((100, 0), (102.6, 4.29), (104, 3.1), (105, 3.3))
    assert_true_value(measure(RISE, digitised(volts)), 1.6e-3)


def test_a_shelf_counts_toward_the_rise():
    volts = through((100, 0), (101, 1.65), (109, 1.65), (110, 3.3))
    assert_true_value(measure(RISE, digitised(volts)), 9.6e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_shelf_on_the_threshold_widens_the_uncertainty(seed):
    volts = through((100, 0), (100.2, 0.33), (108.2, 0.33), (110, 3.3))
    (reading,) = measure(RISE, digitised(volts, seed=seed))
    assert reading.value - reading.uncertainty < 3e-3
    assert reading.value + reading.uncertainty > 8e-3


@pytest.mark.parametrize(
    "points",
    [
        ((100, 0), (101, 2.0), (101.5, 1.4), (103, 3.3)),
        ((100, 0), (101, 3.3), (102, 3.3), (103, 1.8), (104, 3.3)),
    ],
    ids=["mid-ramp", "just after the top"],
)
def test_a_dip_is_reported(points):
    (reading,) = measure(RISE, digitised(through(*points)))
    assert "dips on the way up" in reading.fault


def test_a_false_start_ends_the_off_time():
    (reading,) = measure(OFF, digitised(through((60, 0), (61, 1.0), (62, 0), (100, 0), (102.5, 3.3))))
    assert (round(reading.value, 3), "lifts vdd" in reading.note) == (0.039, True)


@pytest.mark.parametrize("floor", [0.4, 1.0, 1.5])
def test_a_rail_that_never_gets_below_ten_percent(floor):
    wave = digitised(through((80, 3.3), (84, floor), (200, floor), (202, 3.3)))
    for edges in (FALL, OFF, RISE):
        (reading,) = measure(edges, wave)
        assert reading.value is None
        assert "never gets below 10%" in reading.fault


def test_an_interval_in_the_wrong_order_is_negative():
    pwm = 3.3 * ((T > 0.11) & ((T - 0.11) % 1e-3 < 0.3e-3))
    waves = digitised(pwm, "pwm", spikes=20), digitised(3.3 * (T > 0.1), "enable", spikes=20)
    assert_true_value(measure(("pwm first", "enable rise"), *waves), -10e-3)


def test_the_last_pulse_ends_on_its_falling_edge():
    pwm = 3.3 * ((T < 0.1205) & (T % 1e-3 < 0.3e-3))
    waves = digitised(pwm, "pwm"), digitised(3.3 * (T < 0.1), "enable")
    assert_true_value(measure(("enable fall", "pwm last"), *waves), 20.3e-3)


def test_a_glitch_cannot_hide_behind_the_proper_edge():
    enable = 3.3 * ((T > 0.25) | (abs(T - 0.15) < 1e-3))
    waves = digitised(3.3 * (T > 0.2), "video"), digitised(enable, "enable")
    values = [r.value for r in measure(("video rise", "enable rise"), *waves)]
    assert values == pytest.approx([-0.051], abs=1e-4)


def test_a_missing_edge_fails_only_when_it_is_known_to_be_overdue():
    waves = digitised(through((100, 0), (102, 3.3))), digitised(0 * T, "hpd")
    edges = ("vdd rise 90%", "hpd rise")
    assert "no hpd rise came" in measure(edges, *waves)[0].fault
    assert "no hpd rise came" in measure(edges, *waves, whole=False, longest=0.2)[0].fault
    for unseen in (edges, FALL):
        with pytest.raises(NotCovered):
            measure(unseen, *waves, whole=False, longest=0.3)


def test_a_clipped_record_is_in_doubt():
    (reading,) = measure(RISE, digitised(through((100, 0), (102, 12))))
    assert "clipped" in reading.doubt


def test_a_flat_top_in_a_file_is_taken_for_clipping():
    values = np.minimum(digitised(through((100, 0), (102, 5))).values(), 3.0)
    (reading,) = measure(RISE, Waveform("vdd", values, 0.0, INTERVAL))
    assert "clipped" in reading.doubt


@given(st.floats(100, 2000), st.floats(0.05, 0.95), st.integers(0, 999))
def test_frequency_and_duty(hertz, duty, seed):
    found = summarise(digitised(3.3 * (T * hertz % 1 < duty), seed=seed, spikes=3))
    assert abs(found.frequency.value - hertz) <= found.frequency.uncertainty < 0.005 * hertz
    assert abs(found.duty.value - duty) <= found.duty.uncertainty < 0.02
    assert found.high.value == pytest.approx(3.3, abs=0.01)


def test_noise_alone_has_no_frequency():
    found = summarise(digitised(3.3 + 0 * T, noise=2))
    assert (found.frequency, found.rise, found.transitions) == (None, None, 0)


@given(st.integers(0, 999), st.sampled_from([2, 30, 3000]))
def test_peak_and_ripple_allow_for_noise(seed, samples):
    volts = np.full(len(T), 0.3)
    volts[5000 : 5000 + samples] = 2.0
    wave = digitised(volts, seed=seed)
    wave = Waveform("idd", wave.values(), 0.0, INTERVAL, accuracy=Accuracy(gain=0, probe=0))
    for reading, truth in (
        (extremes(wave, find_levels(wave), everywhere(wave), 0.0)[1], 2.0),
        (peak_to_peak(wave, find_levels(wave)), 1.7),
    ):
        assert abs(reading.value - truth) <= reading.uncertainty < 0.3


def test_rail_edges_agree_with_ngspice(shared):
    table = np.loadtxt(shared / "captures/edp_cycle_spice.csv", delimiter=",", skiprows=1)
    truth = json.loads((shared / "captures/edp_cycle_spice.json").read_text())["seconds"]
    wave = Waveform("vdd", table[:, 1], 0.0, 25e-6)
    for name, edges in (("T1", RISE), ("T11", FALL), ("T12", OFF)):
        assert_true_value(measure(edges, wave), truth[f"sequence.edp.{name}"], 0.04)


def test_pulses_too_fast_for_the_sample_rate_are_not_taken_for_a_steady_level():
    found = summarise(digitised(3.3 * (T * 51_300 % 1 < 0.5)))
    assert (round(found.low.value, 1), round(found.high.value, 1)) == (0, 3.3)
    assert found.duty is None or found.duty.doubt


def test_fast_ripple_is_not_forgiven_as_noise():
    wave = digitised(3.3 + np.sin(T * 2 * np.pi * 41_300))
    reading = peak_to_peak(wave, find_levels(wave))
    assert abs(reading.value - 2) <= reading.uncertainty < 0.7


def test_a_low_level_is_the_one_driven_and_not_that_of_a_dead_source():
    volts = np.select([T < 0.03, T < 0.05, T < 0.27, T < 0.29], [3.3, 0.9, 0.0, 0.9], 3.3)
    assert low_level(Capture({"enable": digitised(volts, "enable")}), "enable").value == pytest.approx(
        0.9, abs=0.02
    )


@given(st.integers(0, 999))
def test_an_edge_that_barely_settles_is_no_surer_than_it_is(seed):
    phase = T % 0.16
    volts = 3.3 * np.where(phase < 0.08, 1 - np.exp(-phase / 0.007), 0)
    rise = summarise(digitised(volts, seed=seed)).rise
    assert abs(rise.value - 0.007 * math.log(9)) <= rise.uncertainty
