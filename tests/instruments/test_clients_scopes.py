"""Clients that others wrote read the same volts from the simulated scopes as our drivers do."""

import re
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest
import tomlkit

from instruments.buslog import BusLog
from instruments.clock import WallClock
from instruments.driver import Connection, find_driver
from instruments.roles import Acquisition, Input
from tests.rig import COMMANDS
from tests.served import served

SCOPES = ("rigol_ds1000z", "siglent_sds1000xe", "keysight_infiniivision")
LINES = {"read_termination": "\n", "write_termination": "\n", "visa_library": "@py"}
# PyMeasure warns that it does not know whether these instruments speak SCPI.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """`sim serve` with a lit panel. Each scope sees VDD on channel 1 and PWM on channel 2."""
    folder = tmp_path_factory.mktemp("scopes")
    scopes = {name: {"driver": name, "resource": f"TCPIP::{name}.invalid::5025::SOCKET"} for name in SCOPES}
    layout = {
        "format": 1,
        "name": "three scopes",
        "probes": [
            {"signal": signal, "scope": name, "channel": channel}
            for name in SCOPES
            for channel, signal in ((1, "vdd"), (2, "pwm"))
        ],
        "instruments": {
            **scopes,
            "psu": {"driver": "rigol_dp832", "resource": "TCPIP::supply.invalid::5555::SOCKET"},
            "source": {"driver": "console", "resource": "/dev/YOUR-BOARD", "commands": COMMANDS},
        },
        "rails": {"vdd": {"supply": "psu", "channel": 1}, "vled": {"supply": "psu", "channel": 2}},
    }
    (folder / "bench.toml").write_text(tomlkit.dumps(layout))
    with served(folder, "--bench", folder / "bench.toml", "--sim-set", "bench.left_on=yes") as running:
        yield running


def connected(bench, name):
    clock, resource = WallClock(), bench.instruments[name]["resource"]
    return closing(find_driver(name)(Connection(name, resource, clock, BusLog(clock))))


def ours(scope):
    scope.arm(Acquisition((Input(1, 2.6, 4.0), Input(2, -0.5, 4.0)), 0.002, 0.002, 3000))
    assert scope.wait(1)
    waves = scope.fetch(1), scope.fetch(2)
    assert waves[0].values().mean() == pytest.approx(3.3, abs=0.1)
    assert np.ptp(waves[1].values()) > 3
    return waves


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
def test_sigrok_reads_the_ds1000z(bench):
    with connected(bench, "rigol_ds1000z") as scope:
        vdd, pwm = ours(scope)
        port = bench.port("rigol_ds1000z")
        command = ["sigrok-cli", "--driver", f"rigol-ds:conn=tcp-raw/127.0.0.1/{port}", "--frames", "1"]
        done = subprocess.run([*command, "-O", "csv"], capture_output=True, text=True, timeout=60, check=True)
        assert scope.link.errors() == []
    rows = re.findall(r"^(-?[\d.]+(?:e-?\d+)?),(-?[\d.]+(?:e-?\d+)?)$", done.stdout, re.MULTILINE)
    theirs = np.array(rows, float).T
    # It takes a record of its own, and reads the screen's codes, which are scaled unlike the memory's.
    assert theirs.shape == (2, 1200)
    assert theirs[0].mean() == pytest.approx(vdd.values().mean(), abs=0.01)
    for side in (np.less, np.greater):
        level = pwm.values()[side(pwm.values(), 1.6)].mean()
        assert theirs[1][side(theirs[1], 1.6)].mean() == pytest.approx(level, abs=0.05)


def test_pymeasure_reads_the_siglent(bench):
    lecroy = pytest.importorskip("pymeasure.instruments.lecroy")
    with connected(bench, "siglent_sds1000xe") as scope:
        _, pwm = ours(scope)
        client = lecroy.LeCroyT3DSO1204(scope.connection.resource, **LINES)
        with closing(client.adapter):
            volts, times, _ = client.download_waveform("C2", requested_points=3000, sparsing=1)
            assert volts == pytest.approx(pwm.values(0, 3000))
            assert np.diff(times) == pytest.approx(pwm.interval)  # its time axis leaves the delay out
            assert client.ask("CMR?") == "0"


def test_pymeasure_reads_the_keysight(bench):
    keysight = pytest.importorskip("pymeasure.instruments.keysight")
    with connected(bench, "keysight_infiniivision") as scope:
        waves = ours(scope)
        client = keysight.KeysightDSOX1102G(scope.connection.resource, **LINES)
        with closing(client.adapter):
            for name, wave in zip(("channel1", "channel2"), waves, strict=True):
                volts, preamble = client.download_data(name, points=5000)
                assert volts == pytest.approx(wave.values(), abs=1e-4)
                assert (preamble["xorigin"], preamble["xincrement"]) == (wave.start, wave.interval)
            client.timebase_offset = 0.001  # two commands in one message
            assert (client.timebase_offset, client.ch1.range, client.ch1.offset) == (0.001, 1.6, 3.3)
            assert client.check_errors() == []
