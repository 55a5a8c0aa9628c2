"""What the harness relies on in a meter. A real one has open current terminals."""

import math

import pytest

from instruments.errors import BenchError
from instruments.roles import SIMULATED, Meter

pytestmark = pytest.mark.role("dmm")


def test_it_names_itself(instrument):
    assert isinstance(instrument.driver, Meter)
    identity = instrument.driver.identify()
    assert identity.model
    assert (SIMULATED in identity.serial) == (instrument.rig is not None)


def test_no_current_reads_as_zero_within_its_uncertainty(instrument):
    reading = instrument.driver.measure_current(0.03)
    assert abs(reading.value) <= reading.uncertainty < 1e-3


def test_a_range_that_it_lacks_is_refused(instrument):
    for largest in (1e6, math.nan):
        with pytest.raises(BenchError):
            instrument.driver.measure_current(largest)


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
