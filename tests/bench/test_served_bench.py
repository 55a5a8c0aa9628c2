"""Runs in a process of their own, against a bench served in real time."""

import os
import random
import signal
import socket
import subprocess
import sys
import time

import pytest

from benchmarks.simulated import BENCHES, bench_text
from tests.runs import allure_statuses, bench_with, edited, only_record
from tests.served import PANELHIL, served

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="these send POSIX signals"),
]


def start(bench, reports, *options, stdin=subprocess.DEVNULL):
    command = [
        *PANELHIL,
        "run",
        "B140HTT01",
        f"--bench={bench}",
        f"--report-dir={reports}",
        "--no-plots",
        *options,
    ]
    return subprocess.Popen(
        command,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def outputs(bench):
    """Asked on the wire, with none of our drivers."""
    with socket.create_connection(("127.0.0.1", bench.port("psu"))) as line:
        line.sendall(b":OUTP? CH1;:OUTP? CH2;:OUTP? CH3\n")
        return line.makefile().readline().strip().split(";")


def until_logged(reports, text, process):
    for _ in range(1200):
        if any(text in log.read_text() for log in reports.glob("*/bus.log")):
            return
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.05)
    pytest.fail(f"{text} never came")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_leaves_the_power_off_and_the_record_aborted(name, tmp_path):
    with served(tmp_path) as bench:
        run = start(bench.path, tmp_path, "-k", "edid or power")
        until_logged(tmp_path, "pattern white", run)  # the panel is lit, and the EDID has been judged
        time.sleep(random.Random(name).uniform(0, 1.5))
        os.killpg(run.pid, getattr(signal, name))
        if name == "SIGINT":  # and again, while it powers down
            time.sleep(0.2)
            os.killpg(run.pid, signal.SIGINT)
        output = run.communicate(timeout=60)[0]  # the watchdog holds the pipe until it is done
        assert outputs(bench) == ["OFF"] * 3
    record = only_record(tmp_path)
    assert (record["verdict"], record["outputs_off"], record["simulated"]) == ("aborted", True, True)
    assert ("killed" if name == "SIGKILL" else name) in record["stop_reason"]
    assert {"broken", "passed"} <= set(allure_statuses(record["folder"] / "allure-results"))
    assert (run.returncode, "Traceback" in output) == (-9 if name == "SIGKILL" else 1, False)
    assert bench.farewell == "Abuse: none. Outputs on: none."


@pytest.mark.parametrize(
    ("example", "lit", "name"),
    [
        ("panel-alone", ":OUTP CH3,ON", "SIGKILL"),
        ("own-regulators", "bl_power", "SIGKILL"),
        ("dc-input", ":OUTP CH1,ON", "SIGTERM"),
    ],
)
def test_a_signal_leaves_the_other_benches_off_too(example, lit, name, tmp_path):
    with served(tmp_path, f"--bench={BENCHES / example}.toml") as bench:
        run = start(bench.path, tmp_path, "-k", "backlight.vled")
        until_logged(tmp_path, lit, run)
        time.sleep(0.5)
        os.killpg(run.pid, getattr(signal, name))
        output = run.communicate(timeout=60)[0]
    record = only_record(tmp_path)
    assert (record["verdict"], record["outputs_off"]) == ("aborted", True)
    assert ("no hold on vdd and vled" in output) == (example != "panel-alone")
    assert bench.farewell == "Abuse: none. Outputs on: none."


def test_after_a_kill_a_board_on_its_own_adapter_is_told_off_and_not_called_off(tmp_path):
    (tmp_path / "adapter.toml").write_text(bench_text("own-adapter"))
    with served(tmp_path, f"--bench={tmp_path / 'adapter.toml'}") as bench:
        run = start(bench.path, tmp_path)
        until_logged(tmp_path, "max_brightness", run)
        os.killpg(run.pid, signal.SIGKILL)
        output = run.communicate(timeout=60)[0]
    record = only_record(tmp_path)
    assert "echo 4 >" in (record["folder"] / "bus.log").read_text().partition("watchdog")[2]
    assert (record["outputs_off"], "nothing showed whether vdd is off" in output) == (None, True)
    assert "Every output" not in output


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_hold_keeps_the_bench_until_a_signal(name, tmp_path):
    with served(tmp_path, f"--bench={BENCHES / 'panel-alone.toml'}") as bench:
        command = [*PANELHIL, "bench", "hold", "--panel=B140HTT01", f"--bench={bench.path}"]
        hold = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert hold.stdout.readline().startswith("Holding B140HTT01 lit, with vdd at 3.3 V and vled at 12 V")
        other = subprocess.run(
            [*PANELHIL, "bench", "off", f"--bench={bench.path}"], capture_output=True, text=True
        )
        assert (other.returncode, "in use by" in other.stdout, "is off" in other.stdout) == (1, True, False)
        assert outputs(bench) == ["ON"] * 3
        hold.send_signal(getattr(signal, name))
        assert "Every output of the bench is off" in hold.stdout.read()
    assert (hold.wait(), bench.farewell) == (0 if name == "SIGINT" else -9, "Abuse: none. Outputs on: none.")


def test_a_bench_has_one_user_and_a_simulator_cannot_hide(tmp_path):
    with served(tmp_path) as bench:
        disguised = edited(bench.path, tmp_path / "disguised.toml", ("simulated = true\n", ""))
        first = start(bench.path, tmp_path / "1", "-k", "power.idd and 3.3V", "--operator=first shift")
        until_logged(tmp_path / "1", "*IDN?", first)
        refused = start(disguised, tmp_path / "2", "-k", "identity")
        waiting = start(disguised, tmp_path / "3", "-k", "identity", "--wait-for-bench=2min")
        told = [" ".join(run.communicate(timeout=120)[0].split()) for run in (first, refused, waiting)]
    assert [run.returncode for run in (first, refused, waiting)] == [0, 1, 0]
    assert all("in use by first shift" in text and f"process {first.pid}" in text for text in told[1:])
    assert (only_record(tmp_path / "2")["folder"] / "bus.log").read_text() == ""
    assert only_record(tmp_path / "3")["simulated"] is True
    assert bench.farewell == "Abuse: none. Outputs on: none."


def test_a_supply_that_cannot_be_confirmed_off_is_the_last_line(tmp_path):
    impatient = bench_with(tmp_path, ('driver = "rigol_dp832"', 'driver = "rigol_dp832"\ntimeout = "0.3 s"'))
    faults = [f"--sim-set=link.{setting}" for setting in ("fault=unplug", "instrument=psu", "at=28")]
    with served(tmp_path, f"--bench={impatient}", *faults) as bench:
        run = start(bench.path, tmp_path, "-k", "power.idd")
        output = run.communicate(timeout=60)[0]
    assert output.splitlines()[-1].startswith("!!! NOT CONFIRMED OFF: vled (psu channel 2)")
    assert (run.returncode, only_record(tmp_path)["outputs_off"]) == (1, False)


def test_a_supply_with_another_serial_number_is_left_alone(tmp_path):
    with served(tmp_path) as bench:
        wrong = edited(
            bench.path, tmp_path / "wrong.toml", ('"rigol_dp832"', '"rigol_dp832"\nserial = "DP8C1"')
        )
        run = start(wrong, tmp_path, "-k", "power.idd")
        run.communicate(timeout=60)
    record = only_record(tmp_path)
    assert (run.returncode, record["verdict"], "serial number 'DP8C1'" in record["stop_reason"]) == (
        1,
        "error",
        True,
    )
    assert ":OUTP" not in (record["folder"] / "bus.log").read_text()


def test_a_bench_that_cannot_be_reached_is_an_error(tmp_path):
    with served(tmp_path) as bench:
        closed = [socket.socket() for _ in bench.instruments]  # ours, and never listening
    with_closed = []
    for end, table in zip(closed, bench.instruments.values(), strict=True):
        end.bind(("127.0.0.1", 0))
        ours = f"TCPIP::127.0.0.1::{end.getsockname()[1]}::SOCKET"
        with_closed.append(
            (
                f'"{table["resource"]}"',
                f'"{ours if "::" in table["resource"] else tmp_path / str(end.fileno())}"',
            )
        )
    run = start(edited(bench.path, tmp_path / "gone.toml", *with_closed), tmp_path)
    output = " ".join(run.communicate(timeout=60)[0].split())
    for end in closed:
        end.close()
    record = only_record(tmp_path)
    assert (run.returncode, record["verdict"]) == (1, "error")
    assert {check["verdict"] for check in record["checks"]} == {"error", "not_covered"}
    assert "Check the port" in output
    assert "Is it plugged in?" in output


def test_a_person_at_a_terminal_is_prompted_and_a_run_without_one_is_not(tmp_path):
    with served(tmp_path, f"--bench={BENCHES / 'smallest.toml'}") as bench:
        attended = edited(bench.path, tmp_path / "attended.toml", ("attended = false", "attended = true"))
        keyboard, terminal = os.openpty()
        os.write(keyboard, b"\n" * 9)
        asked = start(attended, tmp_path / "1", "-k", "link.hpd and 3.3V", stdin=terminal).communicate(
            timeout=90
        )[0]
        alone = start(attended, tmp_path / "2", "-k", "link.hpd and 3.3V").communicate(timeout=90)[0]
        os.close(keyboard)
        os.close(terminal)
    before, during, after = (
        asked.index("channel 2 to vled"),
        asked.index("channel 2 to hpd"),
        asked.rindex("channel 2 to vled"),
    )
    assert before < during < after
    assert ("Press Enter" in alone, "an operator to move probes" in alone) == (False, True)
