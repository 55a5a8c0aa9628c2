"""Signals at random moments of runs against a served bench, and how soon every output is off.

python -m benchmarks.signals [ROUNDS] [BENCH...]
"""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.simulated import BENCHES
from tests.runs import allure_statuses
from tests.served import PANELHIL, served

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL)
ALL_OFF = (b":OUTP? CH1;:OUTP? CH2;:OUTP? CH3\n", "OFF;OFF;OFF")
# How many seconds into an unattended run a signal may come, on each example bench.
LATEST = {"switched-rails": 45, "panel-alone": 60, "own-regulators": 22, "dc-input": 22}


def interrupt(job):
    """(the signal, seconds until the supply said that all was off, what went wrong)."""
    name, seed = job
    number, moment = SIGNALS[seed % 4], random.Random(seed).uniform(0, LATEST[name])
    with tempfile.TemporaryDirectory() as folder:
        with served(folder, f"--bench={BENCHES / name}.toml") as bench:
            command = [
                *PANELHIL,
                "run",
                "B140HTT01",
                f"--bench={bench.path}",
                f"--report-dir={folder}",
                "--no-plots",
            ]
            run = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True
            )
            while not any(Path(folder).glob("[!.]*/run.json")):
                time.sleep(0.02)
            time.sleep(moment)
            os.killpg(run.pid, number)
            seconds = until_off(bench.port("psu"), *ALL_OFF)
            output = run.communicate(timeout=60)[0]
        (path,) = Path(folder).glob("*/run.json")
        wrong = {
            bench.farewell: bench.farewell != "Abuse: none. Outputs on: none.",
            "not aborted": json.loads(path.read_text())["verdict"] != "aborted",
            # A run that is stopped before it has the bench has switched nothing on, and says nothing of it.
            "not confirmed off": json.loads(path.read_text())["outputs_off"] is not True and seconds > 0.1,
            "green": "broken" not in allure_statuses(path.with_name("allure-results")),
            "traceback": b"Traceback" in output,
            "too slow": number == signal.SIGKILL and seconds > 2,
        }
    return (
        number.name,
        seconds,
        [f"{name}: {number.name} at {moment:.1f} s: {what}" for what, found in wrong.items() if found],
    )


def until_off(port, question, answer):
    began = time.monotonic()
    with socket.create_connection(("127.0.0.1", port)) as line, line.makefile() as replies:
        while time.monotonic() - began < 30:
            line.sendall(question)
            if replies.readline().strip() == answer:
                break
            time.sleep(0.02)
    return time.monotonic() - began


def main():
    rounds, problems = int(sys.argv[1]) if sys.argv[1:] else 4, []
    for bench in sys.argv[2:] or LATEST:
        with ThreadPoolExecutor(4) as pool:  # the runs mostly wait
            results = list(pool.map(interrupt, [(bench, seed) for seed in range(4 * rounds)]))
        longest = {n.name: max(seconds for name, seconds, _ in results if name == n.name) for n in SIGNALS}
        times = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in longest.items())
        print(f"{bench}: {len(results)} runs, all off after at most: {times}", flush=True)
        problems += [problem for *_, wrong in results for problem in wrong]
    print(*problems, f"{len(problems)} problems", sep="\n")
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
