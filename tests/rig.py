"""Drivers on a simulated bench, without the harness."""

import io
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass

from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import Connection, find_driver
from instruments.sim.bench import SimulatedBench
from instruments.sim.settings import UNITS, Settings
from instruments.sim.wiring import Probe, Slot, Wiring

COMMANDS = {
    "on": "panel on",
    "off": "panel off",
    "cycle": "panel cycle",
    "logic_on": "vdd on",
    "brightness": "brightness {percent}",
    "pattern": "pattern {name}",
}
BUSES = {"edid_bus": "AUX A/DDI A/PHY A", "touch_bus": "1", "aux": "/dev/drm_dp_aux0"}
BOARD = BUSES | {"commands": {"logic_on": "panel-vdd on", "pattern": "show-pattern {name}"}}
EDP, LVDS = "B140HTT01", "B140XW01"
SIGNALS = ("vdd", "hpd", "pwm", "vled")


@dataclass
class Rig:
    sim: SimulatedBench
    drivers: dict
    log: io.StringIO
    retries: list

    def __getitem__(self, name):
        return self.drivers[name]

    def power(self, action="on"):
        """Light the panel through the model itself, so that a test needs no other driver."""
        world = self.sim.world
        with world.lock:
            for rail, volts in (("vdd", 3.3), ("vled", 12.0), ("vtsp", 3.3)):
                world.feed(rail).set_volts(volts)
                world.feed(rail).switch(True)
        self.sim.clock.sleep(0.2)
        if action:
            self.source(action)

    def source(self, action, **values):
        now = self.sim.clock.now()  # it waits for the instruments, which need the lock
        with self.sim.world.lock:
            finished = self.sim.world.board.do(now, action, values)
        self.sim.clock.sleep(finished - self.sim.clock.now())


def slot(name, driver, options=None, **more):
    return Slot(name, driver, options={**find_driver(driver).OPTIONS, **(options or {})}, **more)


def usual_slot(driver, options=None, **more):
    """A slot named after the driver's role, and wired to all that the driver can reach."""
    usual = {"console": {"commands": COMMANDS}, "linux_board": BOARD, "linux_i2c": BUSES}.get(driver, {})
    more.setdefault("buses", ("edid", "touch", "dpcd"))
    more.setdefault("meters", ("string_current", "string_voltage"))
    return slot(find_driver(driver).role, driver, usual | (options or {}), **more)


def unit_for(driver):
    """A unit whose EDID the driver can reach. An I2CDriver needs DDC pins, which only LVDS panels have."""
    return LVDS if driver == "i2cdriver" else EDP


@contextmanager
def rig(*slots, changes=None, unit=EDP, seed=0, timeout=5.0, signals=SIGNALS, real_time=False, **wiring):
    """The instrument named "psu" feeds the rails, and the one named "scope" sees `signals`."""
    settings = Settings(tomllib.loads((UNITS / f"{unit}.toml").read_text()), changes or {})
    wiring.setdefault("rails", {"vdd": ("psu", 1), "vled": ("psu", 2), "vtsp": ("psu", 3)})
    wiring.setdefault("probes", {("scope", n): Probe(signal) for n, signal in enumerate(signals, 1)})
    sim = SimulatedBench(settings, Wiring(slots, **wiring), seed, real_time)
    text, retries = io.StringIO(), []
    log = BusLog(sim.clock, text, retries.append)
    drivers = {}
    try:
        for each in slots:
            resource = sim.resources.get(each.name, "")
            connection = Connection(each.name, resource, sim.clock, log, timeout, each.options, operator=sim)
            drivers[each.name] = find_driver(each.driver)(connection)
        yield Rig(sim, drivers, text, retries)
    finally:
        for driver in drivers.values():
            driver.close()
        sim.close()


def real_time_driver(driver, resource, timeout=10.0, **options):
    """A driver with no simulator behind it, and the text of its bus log."""
    clock, text, kind = WallClock(), io.StringIO(), find_driver(driver)
    return kind(Connection(kind.role, resource, clock, BusLog(clock, text), timeout, options)), text
