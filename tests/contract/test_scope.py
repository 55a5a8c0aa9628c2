"""What the harness relies on in any scope. A real one needs nothing on its inputs."""

import numpy as np
import pytest

from harness.selftest.suite import contracts
from instruments.errors import BenchError
from instruments.roles import SIMULATED, Acquisition, Input, Scope, Trigger
from instruments.sim.signals import sample

pytestmark = pytest.mark.role("scope")
LOGIC = Input(1, -0.5, 4.0)
ALL = (LOGIC, Input(2, -0.5, 4.0), Input(3, -0.5, 4.0), Input(4, -1.0, 14.0))


def take(scope, *inputs, before=0.0, after=0.01, points=3000):
    scope.arm(Acquisition(inputs, before, after, points))
    assert scope.wait(0)
    return [scope.fetch(each.channel) for each in inputs]


def crossings(wave, level):
    above = wave.values() > level
    return wave.time_at(np.flatnonzero(above[1:] != above[:-1]) + 0.5)


def off_screen(wave):
    return (wave.values() < wave.screen[0]) | (wave.values() > wave.screen[1])


def test_it_is_a_scope_and_says_what_it_is(instrument):
    identity = instrument.driver.identify()
    assert isinstance(instrument.driver, Scope)
    assert identity.maker and identity.model
    assert SIMULATED in identity.serial or not instrument.rig
    assert set(instrument.driver.ASSUMED) <= set(instrument.driver.ACCURACY)


def test_only_what_was_armed_can_be_fetched(instrument):
    scope = instrument.driver
    with pytest.raises(BenchError, match="not armed"):
        scope.wait(0)
    take(scope, LOGIC)
    with pytest.raises(BenchError, match="no new record of channel 2"):
        scope.fetch(2)


def test_what_cannot_be_done_is_refused_and_ends_the_last_record(instrument):
    scope = instrument.driver
    take(scope, LOGIC)
    for acquisition, reason in [
        (Acquisition((Input(9, 0, 1),), 0, 1e-3, 3000), "no channel 9"),
        (Acquisition((), 0, 1e-3, 3000), "one or more channels"),
        (Acquisition((LOGIC,), 0, 1e-3, 3000, Trigger(2, 1, True)), "not among the inputs"),
        (Acquisition((LOGIC,), 0, 0, 3000), "no record runs"),
        (Acquisition((Input(1, 1, 0),), 0, 1e-3, 3000), "`low` below `high`"),
        (Acquisition((Input(1, -2500, 2500),), 0, 1e-3, 3000), "cannot show"),
        (Acquisition((LOGIC,), 0, 1e-3, 3000, Trigger(1, 100, True)), "reads"),
    ]:
        with pytest.raises(BenchError, match=reason):
            scope.arm(acquisition)
        with pytest.raises(BenchError, match="no new record"):
            scope.fetch(1)


@pytest.mark.simulated
def test_an_off_on_cycle_on_four_channels(instrument):
    scope, rig = instrument.driver, instrument.rig
    rig.power()
    scope.arm(Acquisition(ALL, 0.35, 2.0, 300_000, Trigger(1, 1.6, False)))
    rig.source("cycle")
    assert scope.wait(0)
    vdd, hpd, _, vled = (scope.fetch(each.channel) for each in ALL)
    assert vdd.interval <= 10e-6 and 300_000 <= len(vdd) <= 1_300_000
    assert crossings(vdd, 1.6)[0] == pytest.approx(0, abs=50e-6)
    assert crossings(hpd, 1.6)[-1] - crossings(vdd, 0.9 * 3.29)[-1] == pytest.approx(0.110, abs=0.3e-3)
    assert crossings(vled, 6)[0] == pytest.approx(-0.245, abs=0.002)
    assert not off_screen(vled).any()


@pytest.mark.simulated
@pytest.mark.parametrize(("before", "after"), [(0, 0.02), (0.9, 0.1), (18, 2)])
def test_an_edge_straight_after_arming_is_caught_at_time_zero(instrument, before, after):
    scope, rig = instrument.driver, instrument.rig
    rig.power(None)
    scope.arm(Acquisition((LOGIC,), before, after, 30_000, Trigger(1, 1.6, True)))
    rig.source("logic_on")
    assert scope.wait(0)
    wave = scope.fetch(1)
    assert wave.start <= -before and wave.end >= after
    assert np.abs(crossings(wave, 1.6)).max() <= wave.interval + 0.1e-3


@pytest.mark.simulated
def test_levels_are_true_within_the_stated_accuracy(instrument):
    rig = instrument.rig
    rig.power()
    for wanted in (Input(4, -1, 14), Input(4, 11, 13), Input(4, 10, 40), Input(4, -40, 13)):
        (wave,) = take(instrument.driver, wanted)
        true = sample(rig.sim.world, "vled", np.array([rig.sim.clock.now()]))[0]
        assert abs(wave.values().mean() - true) <= wave.accuracy.of_level(true)


@pytest.mark.simulated
def test_each_forced_record_is_new(instrument):
    (dead,) = take(instrument.driver, LOGIC)
    instrument.rig.power()
    (live,) = take(instrument.driver, LOGIC)
    assert dead.values().max() < 0.4 and live.values().min() > 2.9


@pytest.mark.simulated
def test_a_forced_record_of_pulses_that_cross_the_whole_screen(instrument):
    instrument.rig.power()
    (wave,) = take(instrument.driver, Input(3, 1.0, 1.5), after=0.002)
    assert off_screen(wave).mean() > 0.999
    assert np.diff(crossings(wave, 1.25)[::2]) == pytest.approx(1e-3, rel=0.01)


@pytest.mark.simulated
def test_a_trigger_before_the_stimulus_is_an_error(instrument):
    instrument.rig.power()
    with pytest.raises(BenchError, match=r"before the stimulus|never armed"):
        instrument.driver.arm(Acquisition((ALL[2],), 0.01, 0.1, 3000, Trigger(3, 1.6, True)))


@pytest.mark.simulated
def test_the_stop_key_gives_no_record(instrument):
    scope = instrument.driver
    take(scope, LOGIC)
    scope.arm(Acquisition((LOGIC,), 0.001, 0.001, 3000, Trigger(1, 3.0, True)))
    scope._stop()
    with pytest.raises(BenchError, match=r"never finished|holds no record"):
        scope.wait(0.1)
        scope.fetch(1)


@pytest.mark.simulated
def test_settings_left_by_the_last_user_are_put_right(instrument):
    instrument.rig.power()
    take(instrument.driver, LOGIC)
    for channel in instrument.rig.sim.devices["scope"].front.channels.values():
        channel.on, channel.inverted, channel.coupling = not channel.on, True, "AC"
        channel.set_probe(100)
    (wave,) = take(instrument.driver, LOGIC)
    assert wave.values().mean() == pytest.approx(3.29, abs=wave.accuracy.of_level(3.29))


@pytest.mark.parametrize("contract", contracts("scope"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
