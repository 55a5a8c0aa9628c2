"""Whole runs through the real ssh and sshd, with a served board behind the server's shell."""

import json
import os
import signal
import sys

import pytest

from benchmarks.simulated import bench_text
from tests.bench.test_served_bench import start, until_logged
from tests.instruments import test_drivers_ssh
from tests.instruments.test_drivers_ssh import server  # noqa: F401
from tests.runs import edited, only_record, with_verdict
from tests.served import served

pytestmark = [pytest.mark.slow, test_drivers_ssh.pytestmark]

# Stands in for the board's `sh`: it types the script on the simulated console, and prints what comes back.
RELAY = r"""#!{python} -IS
import fcntl, os, re, sys
line, heard = sys.argv[2].removeprefix("exec 2>&1; "), b""
console = os.open("{console}", os.O_RDWR | os.O_NOCTTY)
fcntl.flock(console, fcntl.LOCK_EX)
os.write(console, line.encode() + b"\r")
while not re.search(rb":end \d+\s", clean := re.sub(rb"(\[ *\d+\.\d{{6}}\] )?usb 1-2:[^\n]*\n", b"", heard)):
    heard += os.read(console, 4096)
os.write(1, clean)
"""


@pytest.fixture
def over_ssh(server, tmp_path):  # noqa: F811
    (tmp_path / "adapter.toml").write_text(bench_text("own-adapter"))
    with served(tmp_path, f"--bench={tmp_path / 'adapter.toml'}") as bench:
        console = bench.instruments["board"]["resource"]
        (server.folder / "sh").write_text(RELAY.format(python=sys.executable, console=console))
        (server.folder / "sh").chmod(0o755)
        remote = f'"ssh://board"\nclient = {json.dumps(server.client())}'
        yield edited(bench.path, tmp_path / "ssh.toml", (f'"{console}"', remote))
    assert bench.farewell == "Abuse: none. Outputs on: none."


def test_a_board_is_judged_and_seen_off(over_ssh, tmp_path):
    run = start(over_ssh, tmp_path, "-k", "edid.bytes or T12 or T15")
    output = run.communicate(timeout=120)[0]
    record = only_record(tmp_path)
    assert with_verdict(record, "pass") == {"edid.bytes", "sequence.edp.T12", "sequence.backlight.T15"}, (
        output
    )
    assert (run.returncode, record["outputs_off"]) == (0, True)


def test_the_watchdog_reaches_the_board_too(over_ssh, tmp_path):
    run = start(over_ssh, tmp_path)
    until_logged(tmp_path, "max_brightness", run)
    os.killpg(run.pid, signal.SIGKILL)
    output = run.communicate(timeout=60)[0]
    after = (only_record(tmp_path)["folder"] / "bus.log").read_text().partition("the run has died")[2]
    assert ("Off" in after, "NOT CONFIRMED" in output) == (True, False)
