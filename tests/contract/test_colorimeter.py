"""What the harness relies on in a colorimeter. Aim a real one at any steady white light."""

import pytest

from instruments.roles import SIMULATED, Colorimeter
from instruments.sim.optics import light

pytestmark = pytest.mark.role("colorimeter")


def test_it_names_itself(instrument):
    assert isinstance(instrument.driver, Colorimeter)
    identity = instrument.driver.identify()
    assert identity.model
    assert (SIMULATED in identity.serial) == (instrument.rig is not None)


def test_two_readings_agree_within_their_repeatability(instrument):
    probe = instrument.driver
    if instrument.rig:
        instrument.rig.power()
    probe.zero()
    first, second = probe.measure(), probe.measure()
    assert 0 < first.repeatability < first.luminance.uncertainty < first.luminance.value
    assert abs(first.luminance.value - second.luminance.value) <= first.repeatability + second.repeatability


@pytest.mark.simulated
def test_the_truth_lies_within_the_uncertainty(instrument):
    probe, rig = instrument.driver, instrument.rig
    rig.power()
    probe.zero()
    for pattern in ("white", "black", "red", "blue"):
        rig.source("pattern", name=pattern)
        colour = probe.measure()
        assert colour.warning is None
        for reading, true in zip((colour.luminance, colour.x, colour.y), light(rig.sim.world), strict=True):
            assert abs(reading.value - true) <= reading.uncertainty < 0.05 * true


@pytest.mark.simulated
def test_darkness_comes_with_a_warning(instrument):
    instrument.driver.zero()
    colour = instrument.driver.measure()
    assert colour.warning
    assert abs(colour.luminance.value) <= colour.luminance.uncertainty
