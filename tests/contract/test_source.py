"""What the harness relies on in a source. A real one is only ever switched off."""

import math

import pytest

from instruments.errors import BenchError
from instruments.roles import ACTIONS, SIMULATED, Source

pytestmark = pytest.mark.role("source")


def brightness(rig):
    rig.sim.clock.sleep(0.05)
    return rig.sim.world.brightness(rig.sim.clock.now())


def test_it_names_itself(instrument):
    assert isinstance(instrument.driver, Source)
    identity = instrument.driver.identify()
    assert identity.model
    assert not identity.serial or (SIMULATED in identity.serial) == (instrument.rig is not None)


def test_off_works_from_cold_and_twice(instrument):
    source = instrument.driver
    assert source.can("on")
    assert source.can("off")
    source.do("off")
    source.close()
    source.do("off")


def test_what_it_cannot_do_is_refused(instrument):
    source = instrument.driver
    for action in ["reboot", *(action for action in ACTIONS if not source.can(action))]:
        with pytest.raises(BenchError):
            source.do(action, **dict.fromkeys(ACTIONS.get(action, ()), 1))
    for values in ({}, {"level": 1.5}, {"level": math.nan}, {"level": "1"}):
        with pytest.raises(BenchError):
            source.do("brightness", **values)
    with pytest.raises(BenchError):
        source.do("pattern", name="no such pattern")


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
