"""`panelhil bench test`: the contracts on a lab's instruments, what it measures, and its transcript."""

import json
import subprocess
from unittest import mock

import pytest

from harness.cli import main
from harness.selftest.suite import try_driver
from harness.selftest.transcript import _Hiding
from instruments.drivers.rigol_dp832 import RigolDp832
from instruments.sim.devices import console
from tests.rig import rig, usual_slot
from tests.runs import bench_with
from tests.served import PANELHIL, served


@pytest.fixture
def trial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["bench", "test", *words])
        said = capsys.readouterr()
        return status, " ".join((said.out + said.err).split())

    return run


def test_a_transcript_is_replayed_and_finds_a_driver_that_has_changed(trial, tmp_path):
    status, said = trial("--bench=sim", "--only=psu", "--only=scope_a", "--only=source", "--only=i2c")
    assert (status, "FAILS" in said, "needs no change" in said) == (0, False, True)
    assert "SIMULATED" not in (tmp_path / "bench-test.json").read_text()
    status, said = trial("--replay=bench-test.json")
    assert (status, "the driver smbus cannot be replayed" in said, "FAILS" in said) == (0, True, False)
    with mock.patch.object(RigolDp832, "is_on", lambda psu, n: psu.link.text(f":OUTP:STAT? CH{n}") == "ON"):
        status, said = trial("--replay=bench-test.json")
    assert (status, ":OUTP:STAT? CH1" in said) == (1, True)


def test_a_reply_in_a_transcript_can_break_a_contract(trial, tmp_path):
    trial("--bench=sim", "--only=psu")
    path = tmp_path / "bench-test.json"
    path.write_text(path.read_text().replace('"CV\\n"', '"UR\\n"'))
    status, said = trial(f"--replay={path}")
    assert (status, "is unregulated" in said) == (1, True)


def test_it_measures_a_slow_supply_and_says_what_to_write(trial, tmp_path):
    status, said = trial("--bench=sim", "--only=psu", "--sim-set=bench.refresh=1.5s")
    key = said[said.index('refresh = "') :].split(' s"')[0] + ' s"'
    assert (status, 1.5 <= float(key.split('"')[1][:-2]) <= 2.2) == (1, True)
    bench = bench_with(tmp_path, ('driver = "rigol_dp832"', f'driver = "rigol_dp832"\n{key}'))
    assert trial(f"--bench=sim:{bench}", "--only=psu", "--sim-set=bench.refresh=1.5s")[0] == 0
    assert (tmp_path / "bench-test-2.json").exists()


def test_it_finds_a_scope_that_is_ready_early_or_needs_a_pause(trial, tmp_path):
    assert "that is early" in trial("--bench=sim", "--only=scope_a", "--sim-set=bench.early_ready=yes")[1]
    bench = bench_with(
        tmp_path, ('driver = "rigol_ds1000z"', 'driver = "rigol_ds1000z"\npause = "0 s"\ntimeout = "0.3 s"')
    )
    status, said = trial(f"--bench=sim:{bench}", "--only=scope_a", "--sim-set=bench.old_rigol_firmware=yes")
    assert (status, 'pause = "50 ms"' in said) == (1, True)


@pytest.mark.parametrize(
    ("text", "secret"),
    [
        ("\x1b[01;32mjsmith@acme-proto7\x1b[00m:~$ ", "smith"),
        ("inet6 fd00::5 up", "fd00"),
        ("inet 192.168.7.21/24", "168"),
        ("ether 3c:52:82:aa:01:9f", "aa:01"),
    ],
)
def test_addresses_and_names_are_hidden_wherever_they_stand(text, secret):
    assert secret not in _Hiding([])(text)
    assert _Hiding([])("RIGOL,DS1054Z,X,00.04.04.SP1 8.1.6.1.26") == "RIGOL,DS1054Z,X,00.04.04.SP1 8.1.6.1.26"


def test_a_consoles_serial_number_is_hidden_wherever_its_reply_has_it(trial, tmp_path):
    answer = console.Simulated._answer

    def two_lines(device, line, now):
        return "Panel board v2\r\nSerial: A1B2C3D4\r\n" if line == "id" else answer(device, line, now)

    with mock.patch.object(console.Simulated, "_answer", two_lines):
        assert trial("--bench=sim", "--only=source")[0] == 0
    assert "A1B2C3D4" not in (tmp_path / "bench-test.json").read_text()


def test_nothing_is_tried_on_real_instruments_without_a_confirmation(trial, tmp_path):
    with mock.patch("harness.cli.bench_test.Backend") as backend:
        status, said = trial(f"--bench={bench_with(tmp_path)}")
    assert (status, "--no-panel" in said, backend.called) == (2, True, False)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"format": 2}',
        '{"format": 1, "instruments": {"a": {"driver": "os:system", "results": [], "exchanges": []}}}',
    ],
)
def test_a_bad_transcript_is_named(text, trial, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    status, said = trial("--replay=bad.json")
    assert (status, "bad.json" in said) == (2, True)


@pytest.mark.parametrize(
    ("supply", "changes"),
    [
        ("keysight_e36312a", {}),
        ("rigol_dp832", {}),
        ("rigol_dp832", {"bench.refresh": "3s"}),
        ("rigol_dp832", {"link.fault": "garbage", "link.at": "13"}),
    ],
)
def test_it_stops_at_a_connected_panel_though_the_supply_trips_lags_or_garbles(supply, changes):
    with rig(usual_slot(supply), changes=changes, board=False, timeout=1) as bench:
        *_, last = try_driver(bench["psu"], (1,))
    assert (last.unsafe, "feeds nothing" in last.title) == (True, True)
    assert changes or "disconnect" in last.text


@pytest.mark.slow
@pytest.mark.parametrize("connected", [False, True])
def test_on_a_served_bench(connected, tmp_path):
    with served(tmp_path, *["--empty"] * (not connected)) as bench:
        command = ["bench", "test", f"--bench={bench.path}", "--no-panel", "--only=psu", "--only=touch"]
        done = subprocess.run(
            [*PANELHIL, *command], cwd=tmp_path, capture_output=True, text=True, timeout=200
        )
    text = (tmp_path / "bench-test.json").read_text()
    assert (done.returncode, "something may be connected" in done.stdout) == (connected, connected), (
        done.stdout
    )
    assert bench.farewell == "Abuse: none. Outputs on: none."
    assert "127.0.0.1" not in text and "SIMULATED" not in text and json.loads(text)["simulated"]
