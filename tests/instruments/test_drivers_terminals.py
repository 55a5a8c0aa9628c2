"""Serial drivers on pseudo-terminals in real time: after a killed client, and against a real shell."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import serial

from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import Connection
from instruments.drivers.console import Console
from instruments.drivers.linux_board import LinuxBoard
from instruments.errors import BenchError, LinkError
from tests.rig import rig, usual_slot
from tests.sysfs import make_sysfs
from tests.terminals import shell_on_a_cable

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals and tools")


def die_after(path, sent):
    with serial.Serial(path) as port:
        port.write(sent)


@pytest.mark.parametrize("sent", [b"VOUT1?", b"*IDN?", b"VSET1:0"])
def test_a_korad_goes_off_after_a_killed_client(sent):
    with rig(usual_slot("korad_ka3005p"), real_time=True) as bench:
        bench.sim.world.feed("vdd").switch(True)
        die_after(bench.sim.resources["psu"], sent)
        bench["psu"].switch(1, False)
        assert not bench.sim.outputs_on()


@pytest.mark.parametrize(
    ("driver", "sent"),
    [
        ("console", b"panel on\rpanel cy"),
        ("linux_board", b"echo 0 > /sys/class/graphics/fb0/blank\recho 1 'half"),
    ],
)
def test_a_source_goes_off_after_a_killed_client(driver, sent):
    with rig(usual_slot(driver), real_time=True) as bench:
        bench.power(None)
        die_after(bench.sim.resources["source"], sent)
        bench["source"].do("off")
        assert len(bench.sim.world.spans()) == 1
        assert bench.sim.world.rail_at("vdd", bench.sim.clock.now()) < 0.33


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    yield ours, theirs
    os.close(theirs)
    os.close(ours)


def connection(path, timeout=5.0, **options):
    clock = WallClock()
    return Connection("source", path, clock, BusLog(clock), timeout, options)


def test_a_console_that_stays_busy_is_still_told_to_switch_off_and_not_believed(terminal):
    ours, theirs = terminal
    with closing(Console(connection(os.ttyname(theirs), 0.3, commands={"on": "on", "off": "off"}))) as source:
        with pytest.raises(LinkError, match="no prompt"):
            source.do("off")
        assert os.read(ours, 100).replace(b"#\r", b"") == b"off\r"


NOISY_REPLY = r"0x00 0xf[   12.345678] i915: a message in mid-word\nf \033[0m0x12"


@pytest.fixture(params=["/bin/sh -i", "bash --norc -i", "busybox ash -i"])
def board(request, tmp_path):
    """The driver, a real shell at the far end of a cable, and a folder with an awkward name as sysfs."""
    options = make_sysfs(tmp_path, NOISY_REPLY)
    options |= {"dimmest": 5, "commands": {"pattern": "echo {name} > shown # no more"}}
    options["commands"] |= {"logic_on": "sleep 60", "enable": "echo no pin {state} >&2; exit 3"}
    with (
        shell_on_a_cable(request.param, tmp_path) as port,
        closing(LinuxBoard(connection(port, **options))) as driver,
    ):
        yield driver, Path(options["sysfs"], "class")


def test_linux_board_drives_sysfs_through_a_real_shell(board, tmp_path):
    driver, sysfs = board
    assert driver.identify().serial == os.uname().nodename
    for level, value in ((0, "5\n"), (0.5, "130\n"), (1, "255\n")):
        driver.do("brightness", level=level)
        assert (sysfs / "backlight/lcd/brightness").read_text() == value
    driver.do("on")
    assert (
        (sysfs / "graphics/fb0/blank").read_text() == (sysfs / "backlight/lcd/bl_power").read_text() == "0\n"
    )
    with pytest.raises(BenchError, match="reads 'On enabled'"):
        driver.do("off")
    (sysfs / "drm/card0-eDP-1/dpms").write_text("Off\n")
    driver.do("off")
    assert (sysfs / "graphics/fb0/blank").read_text() == "4\n"
    driver.do("pattern", name="red")
    assert (tmp_path / "shown").read_text() == "red\n"
    with pytest.raises(BenchError, match="status 3: no pin 1"):
        driver.do("enable", state=True)


def test_linux_board_reads_its_buses_through_a_real_shell(board, tmp_path):
    driver, sysfs = board
    assert driver.read(0x50, b"\x80", 3) == b"\0\xff\x12"
    assert (tmp_path / "i2ctransfer.arguments").read_text() == "-y|AUX A/DDI A|w1@0x50|0x80|r3|"
    assert driver.read_dpcd(0x705, 40) == bytes(range(5, 45))
    with pytest.raises(LinkError, match="2 bytes came in place of 4"):
        driver.read_dpcd(0x7FE, 4)
    (sysfs.parent / "aux").unlink()
    with pytest.raises(BenchError, match="No such file"):
        driver.read_dpcd(0, 1)


def test_linux_board_gets_a_real_shell_back_from_a_dead_client(board):
    driver, _ = board
    with closing(LinuxBoard(replace(driver.connection, timeout=0.2))) as hasty, pytest.raises(LinkError):
        hasty.do("logic_on")
    driver.do("on")
    driver.close()
    die_after(driver.connection.resource, b"echo 'half a line")
    driver.do("on")
