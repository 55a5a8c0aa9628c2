"""A step at either end of a capture is no edge of the train, and must not move what is read of it."""

import numpy as np
import pytest

from harness.analysis.capture import Capture
from harness.analysis.shape.levels import find_levels
from harness.analysis.shape.pulses import find_pulses
from harness.analysis.steady.summary import summarise
from harness.analysis.whole.dimming import lit_frequency
from instruments.waveform import Waveform

INTERVAL = 4e-6
SHAPES = {
    "sine": (lambda phase: 1.65 + 1.65 * np.sin(2 * np.pi * phase), 0.5),
    "square": (lambda phase: 3.3 * (phase % 1 < 0.25), 0.25),
}


def stepped(shape, samples, phase=0.0, end=-1, level=3.3):
    """1 kHz, with five samples at one end held at a level."""
    values = SHAPES[shape][0](phase + np.arange(samples) * INTERVAL * 1000 + 1e-6)
    values[slice(-5, None) if end else slice(5)] = level
    return Waveform("pwm", values, 0.0, INTERVAL)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("level", [0.0, 3.3])
def test_the_truth_stays_within_the_uncertainty(shape, end, level):
    random = np.random.default_rng(0)
    for _ in range(150):
        wave = stepped(shape, int(random.integers(600, 1500)), random.random(), end, level)
        pulses = find_pulses(wave, find_levels(wave))
        frequency, duty = pulses.frequency(), pulses.duty()
        assert abs(frequency.value - 1000) <= frequency.uncertainty
        assert abs(duty.value - SHAPES[shape][1]) <= duty.uncertainty


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_period_is_left_out_for_every_caller(shape):
    wave = stepped(shape, 950)
    summary = summarise(wave)
    assert summary.transitions == 8
    for reading in (summary.frequency, *lit_frequency(Capture({"pwm": wave}))):
        assert (reading.value, reading.doubt) == (pytest.approx(1000, rel=1e-4), None)
    assert summary.duty.value == pytest.approx(SHAPES[shape][1], abs=0.005)


def test_a_burst_keeps_its_first_period_however_short():
    period = [3.3] * 100 + [0.0] * 150
    wave = Waveform("pwm", np.array([0.0] * 2000 + [3.3] * 10 + [0.0] * 100 + period * 5), 0.0, INTERVAL)
    assert find_pulses(wave, find_levels(wave)).periods[0] == pytest.approx(110 * INTERVAL)
