"""What the harness relies on in a supply. A real one must have nothing connected: it gets up to 3.3 V."""

import pytest

from harness.selftest.suite import contracts
from instruments.errors import BenchError

pytestmark = pytest.mark.role("psu")


def channels(psu):
    return range(1, psu.CHANNELS + 1)


def until_fresh(psu):
    psu.clock.sleep(psu.settling + 2 * psu.refresh)


def bring_up(psu, channel=1, volts=3.3, amperes=0.5):
    psu.set_voltage(channel, volts)
    psu.set_current_limit(channel, amperes)
    psu.protect(channel, volts + 0.3, amperes + 0.2)
    psu.switch(channel, True)
    until_fresh(psu)


@pytest.mark.simulated
def test_ratings_need_no_connection(instrument):
    psu = instrument.driver
    assert all(volts >= 5 and amperes >= 1 for volts, amperes in map(psu.rating, channels(psu)))
    assert not instrument.rig.log.getvalue()


@pytest.mark.simulated
@pytest.mark.parametrize("volts", [3.0, 3.6])
def test_the_truth_lies_within_the_uncertainty(instrument, volts):
    psu, rig = instrument.driver, instrument.rig
    bring_up(psu, volts=volts)
    rig.source("logic_on")
    until_fresh(psu)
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
    until_fresh(psu)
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


@pytest.mark.parametrize("contract", contracts("psu"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
