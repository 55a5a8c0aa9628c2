"""What the harness relies on in a source. A real one is only ever switched off."""

import pytest

from harness.selftest.suite import contracts
from instruments.actions import ACTIONS

pytestmark = pytest.mark.role("source")


def brightness(rig):
    rig.sim.clock.sleep(0.05)
    return rig.sim.world.brightness(rig.sim.clock.now())


@pytest.mark.simulated
def test_can_needs_no_connection(instrument):
    assert {"on", "off", "cycle", "brightness"} <= set(filter(instrument.driver.can, ACTIONS))
    assert not instrument.rig.log.getvalue()


@pytest.mark.simulated
def test_an_action_has_finished_when_it_returns(instrument):
    source, rig = instrument.driver, instrument.rig
    world = rig.sim.world
    rig.power(None)
    source.do("on")
    assert world.brightness(rig.sim.clock.now()) > 0
    source.do("cycle")
    assert world.brightness(rig.sim.clock.now()) > 0
    assert len(world.spans()) == 2
    source.close()
    source.do("off")
    assert world.rail_at("vdd", rig.sim.clock.now()) < 0.33
    assert not rig.sim.abuse()


@pytest.mark.simulated
def test_brightness_runs_from_the_dimmest_that_is_lit_to_full_and_outlasts_a_cycle(instrument):
    source, rig = instrument.driver, instrument.rig
    rig.power()
    for level, duty in ((1, 1.0), (0.5, 0.54), (0, 0.08)):
        source.do("brightness", level=level)
        assert brightness(rig) == pytest.approx(duty, abs=0.002)
    source.do("cycle")
    assert brightness(rig) == pytest.approx(0.08, abs=0.002)


@pytest.mark.simulated
def test_it_shows_a_pattern(instrument):
    instrument.rig.power()
    instrument.driver.do("pattern", name="red")
    assert instrument.rig.sim.world.board.pattern.state(instrument.clock.now()) == "red"


@pytest.mark.parametrize("contract", contracts("source"))
def test_a_contract_of_bench_test(instrument, contract):
    instrument.meets(contract)
