"""Clients that we did not write, against the supplies, generator and meter of `panelhil sim serve`."""

import re
import shutil
import subprocess
from contextlib import ExitStack, closing

import pytest
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import Agilent34410A
from pymeasure.instruments.keysight import KeysightE36312A
from pymeasure.instruments.rigol import DG800

from harness.bench.config.file import load_bench
from instruments.buslog import BusLog
from instruments.clock import WallClock
from tests.served import served

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")

BENCH = """
format = 1

[instruments]
psu = { driver = "rigol_dp832", resource = "TCPIP::a.invalid::5555::SOCKET" }
keysight = { driver = "keysight_e36312a", resource = "TCPIP::b.invalid::5025::SOCKET" }
generator = { driver = "rigol_dg1000z", resource = "TCPIP::c.invalid::5555::SOCKET" }
dmm = { driver = "keysight_34461a", resource = "TCPIP::d.invalid::5025::SOCKET" }
source = { driver = "console", resource = "YOUR-BOARD", commands = { on = "on", off = "off" } }

[rails]
vdd = { supply = "psu", channel = 1 }
vled = { supply = "psu", channel = 2 }
vtsp = { supply = "keysight", channel = 3 }

[meters]
string_current = "dmm"
"""


@pytest.fixture(scope="module")
def drivers(tmp_path_factory):
    """Our own drivers, on a served bench with its panel lit."""
    folder, clock = tmp_path_factory.mktemp("served"), WallClock()
    (folder / "bench.toml").write_text(BENCH)
    options = "--bench", folder / "bench.toml", "--sim-set", "bench.left_on=yes"
    with served(folder, *options) as server, ExitStack() as ports:
        bench = load_bench(server.path)
        yield {
            name: ports.enter_context(closing(bench.driver(name, BusLog(clock), clock)))
            for name in server.instruments
        }


def adapter(driver):
    ends = {"read_termination": "\n", "write_termination": "\n"}
    return closing(VISAAdapter(driver.connection.resource, visa_library="@py", **ends))


def sigrok(driver, *arguments):
    device = f"scpi-pps:conn=tcp-raw/127.0.0.1/{driver.connection.resource.split('::')[2]}"
    command = ["sigrok-cli", "--driver", device, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
def test_sigrok_sets_and_reads_the_dp832(drivers):
    psu = drivers["psu"]
    sigrok(psu, "--channel-group", "1", "--config", "voltage_target=3.45", "--set")
    psu.clock.sleep(psu.settling + 2 * psu.refresh)
    assert psu.set_points(1)[0] == 3.45
    found = re.findall(r"^([VI]\d): ([\d.]+) (m?)", sigrok(psu, "--samples", "1"), re.MULTILINE)
    read = {name: float(digits) / (1000 if milli else 1) for name, digits, milli in found}
    assert read["V1"] == pytest.approx(3.45, abs=0.02)
    assert read["I2"] > 0.1
    for channel in (1, 2):
        assert read[f"V{channel}"] == pytest.approx(psu.measure_voltage(channel).value, abs=0.011)
        assert read[f"I{channel}"] == pytest.approx(psu.measure_current(channel).value, abs=0.0011)
    assert not psu.link.errors()


def test_pymeasure_sets_and_reads_the_e36312a(drivers):
    psu = drivers["keysight"]
    with adapter(psu) as line:
        theirs = KeysightE36312A(line)
        output = theirs.ch_3
        output.voltage_setpoint, output.current_limit, output.output_enabled = 3.3, 0.25, True
        assert output.output_enabled
        psu.clock.sleep(psu.settling + 2 * psu.refresh)
        assert psu.set_points(3) == (3.3, 0.25) == (output.voltage_setpoint, output.current_limit)
        assert output.voltage == pytest.approx(3.3, abs=0.005)
        assert output.voltage == pytest.approx(psu.measure_voltage(3).value, abs=0.001)
        assert output.current == pytest.approx(psu.measure_current(3).value, abs=0.001)
        psu.switch(3, False)
        assert not output.output_enabled
        assert not theirs.check_errors()


def test_the_e36312a_takes_long_forms_selection_and_chains(drivers):
    with adapter(drivers["keysight"]) as line:
        theirs = KeysightE36312A(line)
        reply = theirs.ask("INSTrument:NSELect 2; :source:voltage:level 7.5;:VOLT? (@2:3);:INST:NSEL?")
    assert re.fullmatch(r"\+7\.50000000E\+00,[^;]+;\+2", reply)


def test_pymeasure_reads_the_34461a(drivers):
    with adapter(drivers["dmm"]) as line:
        theirs = Agilent34410A(line)  # its forerunner, with the same commands
        amperes = theirs.current_dc
    ours = drivers["dmm"].measure_current(0.03)
    assert 0.001 < amperes == pytest.approx(ours.value, abs=ours.uncertainty)


def test_pymeasure_reads_what_our_driver_set_on_the_dg1000z(drivers):
    drivers["generator"].pulse(2, 200, 0.25, 0, 3.3)
    with adapter(drivers["generator"]) as line:
        theirs = DG800(line).channel_2  # a sibling, with the same commands
        assert (theirs.frequency, theirs.duty_cycle, theirs.output_enabled) == (200, 25, False)
        assert theirs.load == 9.9e37
        assert theirs.waveform[2:4] == [3.3, 1.65]
