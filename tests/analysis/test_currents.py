"""Pulsed currents, against their values in closed form."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from harness.analysis.capture import Capture
from harness.analysis.steady.current import mean_current, pulse_current
from instruments.waveform import Accuracy, Waveform

EXACT = Accuracy(gain=0, probe=0)


def record(shape, hertz, phase, seconds=0.05, zeroed=True):
    t = np.arange(30_000) * seconds / 30_000
    amperes = shape((t * hertz + phase) % 1) + np.random.default_rng(0).normal(0, 0.003, len(t))
    return Capture({"iled": Waveform("iled", amperes, 0, t[1], "A", zeroed=zeroed, accuracy=EXACT)})


@given(st.floats(100, 2000), st.floats(0.05, 0.95), st.floats(0, 1))
def test_the_mean_is_over_whole_periods_wherever_the_record_starts(hertz, duty, phase):
    pulsed = record(lambda x: 0.002 + 0.3 * (x < duty), hertz, phase)
    mean, full = mean_current(pulsed, "iled", 100), pulse_current(pulsed, "iled", 100)
    assert abs(mean.value - (0.002 + 0.3 * duty)) <= mean.uncertainty < 0.002
    assert abs(full.value - 0.302) <= full.uncertainty


@given(st.floats(200, 2000), st.floats(0, 1), st.floats(0, 0.1))
def test_ripple_of_any_depth_is_allowed_for_and_is_not_taken_for_pulses(hertz, phase, depth):
    rippled = record(lambda x: 0.2 + depth * (2 * abs(2 * x - 1) - 1), hertz, phase)
    mean = mean_current(rippled, "iled", 200)
    assert abs(mean.value - 0.2) <= mean.uncertainty < 0.008
    assert pulse_current(rippled, "iled", 200) is None


def test_a_probe_that_was_not_zeroed_is_in_doubt():
    assert "zeroed" in mean_current(record(lambda x: 0.2 + 0 * x, 1, 0, zeroed=False), "iled", 200).doubt
