"""The `instrument` fixture: each built-in driver of a role on its simulator, or the one given with --real."""

import tomllib
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from instruments.buslog import BusLog
from instruments.clock import Clock, WallClock
from instruments.driver import BUILT_IN, Connection, Driver, find_driver
from instruments.roles import ROLES, SIMULATED
from tests.rig import Rig, rig, unit_for, usual_slot


@dataclass
class Instrument:
    driver: Driver
    rig: Rig | None  # None on a real instrument

    @property
    def clock(self) -> Clock:
        return self.driver.clock

    def meets(self, contract):
        """Raises `Broken` if it does not. A simulated one is first disconnected, as a real one is."""
        if self.rig:
            for output in self.rig.sim.world.outputs.values():
                output.demand = lambda _: 0.0
            serial = self.driver.identify().serial
            assert not serial or SIMULATED in serial
        found = contract(self.driver, range(1, self.driver.CHANNELS + 1))
        assert not (found and found.keys), found


class Person:
    """The operator of a real bench. Needs pytest's -s."""

    def ask(self, request):
        input(f"\n{request.text} Then press Enter. ")


def plays(driver, role):
    """A Linux board is a source, and an I2C adapter too."""
    return driver.role == role or (role == "i2c" and issubclass(driver, ROLES[role].protocol))


def real_driver(config):
    name, _, resource = config.getoption("real").partition("=")
    try:
        options = tomllib.loads("\n".join(config.getoption("real_option")))
        clock, driver = WallClock(), find_driver(name)
        return driver(
            Connection(driver.role, resource, clock, BusLog(clock), 5.0, options, operator=Person())
        )
    except ValueError as error:
        raise pytest.UsageError(f"--real: {error}") from None


def pytest_generate_tests(metafunc):
    if "instrument" not in metafunc.fixturenames:
        return
    (role,) = metafunc.definition.get_closest_marker("role").args
    if not metafunc.config.getoption("real", None):
        cases = [name for name in BUILT_IN if plays(find_driver(name), role)]
    elif not plays(type(real_driver(metafunc.config)), role):
        cases = [pytest.param("real", marks=pytest.mark.skip(reason="the real instrument has another role"))]
    elif metafunc.definition.get_closest_marker("simulated"):
        cases = [pytest.param("real", marks=pytest.mark.skip(reason="needs the simulator's model"))]
    else:
        cases = ["real"]
    metafunc.parametrize("instrument", cases, indirect=True)


@pytest.fixture
def instrument(request):
    if request.param != "real":
        slot = usual_slot(request.param)
        with rig(slot, unit=unit_for(request.param)) as bench:
            yield Instrument(bench[slot.name], bench)
        return
    driver = real_driver(request.config)
    with ExitStack() as afterwards:  # each step is tried, whichever of the others fails
        afterwards.callback(driver.close)
        if driver.role in ("psu", "generator"):
            for channel in range(1, driver.CHANNELS + 1):
                afterwards.callback(driver.switch, channel, False)
            for channel in range(1, driver.CHANNELS + 1):
                driver.switch(channel, False)
        elif driver.role == "source":
            afterwards.callback(driver.do, "off")
        yield Instrument(driver, None)
