"""A fault on the link ends in a BenchError or a logged retry, and never in a wrong value."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from instruments.errors import BenchError
from instruments.sim.settings import FAULTS
from tests.rig import rig, unit_for, usual_slot

PLACES = 3  # how many of a session's replies are struck, each in a run of its own


def supply(psu, world):
    output = world.feed("vdd")
    return [
        lambda: psu.is_on(1),
        lambda: psu.set_voltage(1, 3.45) or output.volts == 3.45,
        lambda: psu.set_points(1) == (output.volts, output.amperes),
        lambda: (
            psu.clock.sleep(1) or psu.measure_current(1).value == pytest.approx(output.current(), abs=0.012)
        ),
        lambda: psu.switch(1, False) or not output.on,
    ]


def generator(driver, world):
    def wave():
        drive = world.generators["generator", 1].states[-1]
        return drive.levels == pytest.approx([3.3, 0], abs=0.02) and drive.duty == 0.25

    return [
        lambda: driver.pulse(1, 200, 0.25, 0, 3.3) or driver.switch(1, True) or wave(),
        lambda: driver.switch(1, False) or not any(world.generators["generator", 1].states[-1].levels),
    ]


def meter(driver, world):
    return [
        lambda: driver.measure_voltage(40).value == pytest.approx(32, abs=0.01),
        lambda: driver.measure_current(0.03).value == pytest.approx(0.0198 * 0.6, abs=1e-4),
    ]


def colorimeter(probe, world):
    def sees(pattern):
        world.board.pattern.put(world.clock.now(), pattern)
        return probe.measure().x.value == pytest.approx(world.settings[f"panel.{pattern}_x"], abs=0.003)

    return [lambda: probe.zero() or sees("red"), lambda: sees("blue")]


def adapter(driver, world):
    edid = bytes.fromhex(world.settings.text("panel.edid"))
    return [lambda at=at: driver.read(0x50, bytes([at]), 64) == edid[at : at + 64] for at in (0, 64)]


def source(driver, world):
    def lit():
        return world.brightness(world.clock.now())

    return [
        lambda: driver.do("brightness", level=1) or lit() == 1,
        lambda: driver.do("off") or not lit(),
        lambda: driver.do("brightness", level=0) or driver.do("on") or 0 < lit() < 0.1,
    ]


def aux(driver, world):
    return [*adapter(driver, world), lambda: driver.read_dpcd(0, 3) == b"\x11\x0a\x82"]


def board(driver, world):
    return [*aux(driver, world), *source(driver, world)]


SESSIONS = {
    "rigol_dp832": supply,
    "keysight_e36312a": supply,
    "korad_ka3005p": supply,
    "rigol_dg1000z": generator,
    "keysight_34461a": meter,
    "konica_ca410": colorimeter,
    "smbus": adapter,
    "i2cdriver": adapter,
    "linux_i2c": aux,
    "console": source,
    "linux_board": board,
}


def session(driver, fault="", at=0, count=1):
    """Each step says whether what the driver claimed is true of the model. Returns the count of replies."""
    slot, changes = usual_slot(driver), {"link.fault": fault, "link.at": str(at), "link.count": str(count)}
    with rig(slot, changes=changes, unit=unit_for(driver), timeout=0.15 if fault else 5.0, seed=at) as bench:
        bench.power()
        errors = []
        for n, step in enumerate(SESSIONS[driver](bench[slot.name], bench.sim.world)):
            try:
                assert step(), f"step {n} is wrong after {fault} at reply {at}:\n{bench.log.getvalue()}"
            except BenchError as error:
                errors.append(error)
        assert fault or not (errors or bench.retries)
        assert errors or fault != "unplug"
        assert bench.log.getvalue().count("# retry:") == len(bench.retries)
        assert not bench.sim.world.eeprom_writes
        return bench.sim.faults.replies


@pytest.mark.parametrize("driver", SESSIONS)
def test_no_fault_gives_a_wrong_value(driver):
    replies, rng = session(driver), np.random.default_rng(1)
    cases = [
        (fault, int(at), 1 + n % 2)
        for fault in FAULTS
        if fault != "nack" or driver == "smbus"
        for n, at in enumerate(rng.choice(replies, min(PLACES, replies), replace=False))
    ]
    # The runs mostly wait for timeouts, so they go side by side. There is only one ioctl to replace, though.
    with ThreadPoolExecutor(1 if driver == "smbus" else 12) as pool:
        list(pool.map(lambda case: session(driver, *case), cases))


@pytest.mark.parametrize("driver", [name for name in SESSIONS if name != "console"])
def test_a_dropped_connection_is_retried_and_the_retry_is_logged(driver):
    slot = usual_slot(driver)
    with rig(slot, changes={"link.fault": "drop"}, timeout=0.4) as bench:
        assert bench[slot.name].identify().model
        assert len(bench.retries) == 1


@pytest.mark.parametrize("driver", ["console", "linux_board"])
def test_a_source_never_repeats_an_action(driver):
    greetings = "1" if driver == "console" else "2"
    with rig(usual_slot(driver), changes={"link.fault": "drop", "link.at": greetings}) as bench:
        bench.power()
        with pytest.raises(BenchError):
            bench["source"].do("cycle")
        assert len(bench.sim.world.spans()) == 2
        assert not bench.retries


@pytest.mark.parametrize("driver", ["korad_ka3005p", "konica_ca410", "i2cdriver", "console", "linux_board"])
def test_a_port_that_is_absent_says_so(driver, tmp_path):
    slot = usual_slot(driver)
    with rig(slot) as bench:
        present = bench[slot.name]
        absent = type(present)(replace(present.connection, resource=str(tmp_path / "ttyUSB0")))
        with pytest.raises(BenchError, match="Is it plugged in"):
            absent.identify()
