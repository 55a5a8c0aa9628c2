"""What the harness relies on in a meter. A real one has open current terminals."""

import pytest

from harness.selftest.suite import contracts
from instruments.errors import BenchError

pytestmark = pytest.mark.role("dmm")


@pytest.mark.simulated
def test_the_truth_lies_within_the_uncertainty(instrument):
    meter, rig = instrument.driver, instrument.rig
    world = rig.sim.world
    rig.power()
    for level in (1.0, 0.3):
        rig.source("brightness", level=level)
        amperes = world.settings["panel.string_current"] * world.brightness(rig.sim.clock.now())
        volts = world.settings["panel.string_voltage"]
        for reading, true in ((meter.measure_current(0.03), amperes), (meter.measure_voltage(40), volts)):
            assert abs(reading.value - true) <= reading.uncertainty < 0.01 * true


@pytest.mark.simulated
def test_an_overload_is_no_reading(instrument):
    instrument.rig.power()
    with pytest.raises(BenchError, match="overload"):
        instrument.driver.measure_current(1e-3)
    with pytest.raises(BenchError, match="overload"):
        instrument.driver.measure_voltage(5)


@pytest.mark.parametrize("contract", contracts("dmm"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
