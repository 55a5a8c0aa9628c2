"""What the harness relies on in a colorimeter. Aim a real one at anything steady."""

import pytest

from harness.selftest.suite import contracts
from instruments.sim.optics import light

pytestmark = pytest.mark.role("colorimeter")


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


@pytest.mark.parametrize("contract", contracts("colorimeter"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
