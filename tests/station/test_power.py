"""The station, or its run, ends while the panel has power."""

import os
import signal
import sys

import pytest

from benchmarks.simulated import BENCHES
from harness.bench.backend import choose
from harness.specs.library import find_panel
from harness.station import attempt
from harness.station.job import Job
from tests.bench.test_served_bench import outputs
from tests.runs import bench_with, edited, only_record
from tests.served import served
from tests.stations import eventually, station

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="these send POSIX signals"),
]
COLORIMETER = (
    '[instruments.colorimeter]\ndriver = "konica_ca410"\nresource = "/dev/serial/by-id/YOUR-METER"\n\n[rails]'
)


def until_powered(reports):
    eventually(lambda: any(":OUTP CH1,ON" in log.read_text() for log in reports.glob("*/bus.log")))


def holder_of(locks):
    text = next(path for path in locks.iterdir() if not path.suffix).read_text()
    return int(text.partition("process ")[2].partition(",")[0])


@pytest.mark.parametrize("at_a_prompt", [False, True])
def test_the_panel_goes_off_when_the_station_is_killed(at_a_prompt, tmp_path):
    with served(tmp_path, f"--bench={bench_with(tmp_path, ('[rails]', COLORIMETER))}") as bench:
        attended = edited(bench.path, tmp_path / "attended.toml", ("attended = false", "attended = true"))
        with station(tmp_path, f"--bench={attended}", "-k", "luminance") as desk:
            desk.test("A1")
            until_powered(tmp_path)
            if at_a_prompt:
                desk.until("prompt", "Darken the room")
                assert outputs(bench)[:2] == ["ON", "ON"]
            os.killpg(desk.process.pid, signal.SIGKILL)
        eventually(lambda: only_record(tmp_path)["finished"])
        assert outputs(bench) == ["OFF"] * 3
    record = only_record(tmp_path)
    assert (record["verdict"], record["outputs_off"]) == ("aborted", True)
    assert record["stop_reason"] == "the station has ended"
    assert bench.farewell == "Abuse: none. Outputs on: none."


def test_on_ctrl_c_the_station_waits_for_the_power_down(tmp_path):
    with station(tmp_path, f"--bench=sim:{BENCHES / 'smallest.toml'}") as desk:
        desk.test("A1")
        desk.until("prompt")
        os.killpg(desk.process.pid, signal.SIGINT)
        last = desk.process.stdout.read().splitlines()[-1]
        assert (desk.process.wait(), only_record(tmp_path)["outputs_off"]) == (0, True)
    assert last.startswith("A1: ABORTED (SIMULATED)  Safe to unplug.")


def test_after_a_run_has_died_only_its_watchdog_makes_it_safe(tmp_path, monkeypatch):
    monkeypatch.setenv("PANELHIL_LOCK_DIR", str(locks := tmp_path / "locks"))
    with served(tmp_path) as bench, station(tmp_path, f"--bench={bench.path}") as desk:
        desk.test("A1")
        until_powered(tmp_path)
        bench.process.send_signal(signal.SIGSTOP)  # so that the watchdog has to wait
        try:
            os.kill(holder_of(locks), signal.SIGKILL)
            html = desk.until("ready")["html"]
        finally:
            bench.process.send_signal(signal.SIGCONT)
        assert ("NOT CONFIRMED OFF" in html["power"], "vled (psu channel 2)" in html["power"]) == (True, True)
        assert ("Safe" in html["power"], "killed by signal 9" in html["outcome"]) == (False, True)
        desk.until("ready", "Safe to unplug")
        assert outputs(bench) == ["OFF"] * 3


def test_a_run_that_hangs_is_left_to_its_watchdog_after_a_stop(tmp_path, monkeypatch):
    monkeypatch.setenv("PANELHIL_LOCK_DIR", str(locks := tmp_path / "locks"))
    monkeypatch.setattr(attempt, "STOPPING", 0.5)
    with served(tmp_path) as bench:
        words = ["B140HTT01", f"--bench={bench.path}", f"--report-dir={tmp_path}"]
        job = Job(find_panel("B140HTT01"), choose(str(bench.path)), tmp_path, None, {}, words)
        run = attempt.Attempt(job, "A1", lambda _: None)
        until_powered(tmp_path)
        os.kill(holder_of(locks), signal.SIGSTOP)
        run.stop()
        eventually(lambda: run.power.off)
        assert (outputs(bench), only_record(tmp_path)["verdict"]) == (["OFF"] * 3, "aborted")
