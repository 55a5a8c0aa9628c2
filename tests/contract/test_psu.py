"""What the harness relies on in a supply. A real one must have nothing connected: it gets up to 3.3 V."""

import math

import pytest

from instruments.errors import BenchError
from instruments.roles import SIMULATED, Supply

pytestmark = pytest.mark.role("psu")


def channels(psu):
    return range(1, psu.CHANNELS + 1)


def bring_up(psu, channel=1, volts=3.3, amperes=0.5):
    psu.set_voltage(channel, volts)
    psu.set_current_limit(channel, amperes)
    psu.protect(channel, volts + 0.3, amperes + 0.2)
    psu.switch(channel, True)
    psu.clock.sleep(psu.settling)


def test_it_names_itself(instrument):
    assert isinstance(instrument.driver, Supply)
    identity = instrument.driver.identify()
    assert identity.model
    assert (SIMULATED in identity.serial) == (instrument.rig is not None)


@pytest.mark.simulated
def test_ratings_need_no_connection(instrument):
    psu = instrument.driver
    assert all(volts >= 5 and amperes >= 1 for volts, amperes in map(psu.rating, channels(psu)))
    assert not instrument.rig.log.getvalue()


def test_each_channel_keeps_its_own_set_points(instrument):
    psu = instrument.driver
    for n in channels(psu):
        psu.set_voltage(n, 0.75 * n)
        psu.set_current_limit(n, 0.11 * n)
    for n in channels(psu):
        assert psu.set_points(n) == pytest.approx((0.75 * n, 0.11 * n))
        assert not psu.is_on(n)


def test_a_set_point_out_of_range_is_refused_and_changes_nothing(instrument):
    psu = instrument.driver
    psu.set_voltage(1, 1.0)
    psu.set_current_limit(1, 0.1)
    for put, most in zip((psu.set_voltage, psu.set_current_limit), psu.rating(1), strict=True):
        for value in (1.01 * most, -0.1, math.nan):
            with pytest.raises(BenchError):
                put(1, value)
    assert psu.set_points(1) == pytest.approx((1.0, 0.1))


def test_a_channel_that_it_lacks_is_refused(instrument):
    psu = instrument.driver
    for channel in (0, psu.CHANNELS + 1):
        with pytest.raises(BenchError):
            psu.set_voltage(channel, 1.0)
        with pytest.raises(BenchError):
            psu.switch(channel, False)


def test_one_output_goes_on_and_reads_its_voltage(instrument):
    psu = instrument.driver
    for channel in channels(psu):
        bring_up(psu, channel)
        assert [n for n in channels(psu) if psu.is_on(n)] == [channel]
        assert psu.trouble(channel) is None
        volts = psu.measure_voltage(channel)
        assert abs(volts.value - 3.3) < volts.uncertainty + 0.03  # the set-point has an error of its own
        psu.switch(channel, False)
        assert psu.trouble(channel) == "is off"


def test_identifying_and_closing_leave_it_on_and_a_cold_connection_switches_it_off(instrument):
    psu = instrument.driver
    bring_up(psu)
    psu.identify()
    psu.close()
    cold = type(psu)(psu.connection)
    try:
        assert cold.is_on(1)
        cold.close()
        cold.switch(1, False)
        assert not cold.is_on(1)
    finally:
        cold.close()


@pytest.mark.simulated
@pytest.mark.parametrize("volts", [3.0, 3.6])
def test_the_truth_lies_within_the_uncertainty(instrument, volts):
    psu, rig = instrument.driver, instrument.rig
    bring_up(psu, volts=volts)
    rig.source("logic_on")
    output = rig.sim.world.feed("vdd")
    assert output.current() > 0.1
    for reading, true in (
        (psu.measure_voltage(1), output.voltage()),
        (psu.measure_current(1), output.current()),
    ):
        assert abs(reading.value - true) <= reading.uncertainty < 0.1 * true


@pytest.mark.simulated
def test_inrush_trips_nothing(instrument):
    bring_up(instrument.driver, amperes=0.4)
    instrument.rig.source("logic_on")
    assert instrument.driver.trouble(1) is None


@pytest.mark.simulated
def test_an_overload_is_trouble_and_protecting_again_does_not_switch_on(instrument):
    psu = instrument.driver
    bring_up(psu, amperes=0.05)
    instrument.rig.source("logic_on")
    assert psu.trouble(1) in ("is in constant-current mode", "tripped its OCP")
    if psu.is_on(1):
        psu.switch(1, False)
    psu.set_current_limit(1, 0.5)
    psu.protect(1, 3.6, 0.7)
    assert not instrument.rig.sim.outputs_on()
    bring_up(psu)
    assert psu.trouble(1) is None


@pytest.mark.simulated
def test_a_voltage_above_the_protection_does_not_stay_on_the_output(instrument):
    psu, output = instrument.driver, instrument.rig.sim.world.feed("vdd")
    bring_up(psu)
    try:
        psu.set_voltage(1, 4.5)
    except BenchError:
        assert output.volts == 3.3
    else:
        assert psu.trouble(1) == "tripped its OVP"
        assert not output.on
