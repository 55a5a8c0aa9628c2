"""Simulated nights through the whole harness: a creeping HPD delay is flagged, steady nights are not."""

import random
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from harness.records.run import Run, load_run
from harness.trend.findings import Finding, findings
from harness.trend.history import History

NIGHTS, ORDERS = 30, 200


def simulate(seed: int, *options: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness", "run", "B140HTT01", "--bench", "sim", "--no-plots"]
        subprocess.run(
            [*command, "--report-dir", folder, "--sim-seed", str(seed), *options], capture_output=True
        )
        return load_run(next(Path(folder).glob("*/run.json")))


def mornings(runs: list[Run]) -> list[list[Finding]]:
    """What the trend says after each night."""
    start = runs[0].started
    dated = [run.model_copy(update={"started": start + timedelta(days=n)}) for n, run in enumerate(runs)]
    return [findings(History("", dated[:night])) for night in range(1, len(runs) + 1)]


def creep() -> bool:
    delays = range(110, 206, 2)
    runs = [simulate(ms, "--sim-set", f"panel.hpd_delay={ms}ms", "-k", "edp.T3") for ms in delays]
    in_time = True
    for start in (110, 170):
        nights = runs[delays.index(start) :]
        said = mornings(nights)
        lost = next(night for night, run in enumerate(nights) if run.verdict != "pass")
        drifting = [any(each.kind == "drift" for each in found) for found in said[:lost]]
        flagged = drifting.index(True) if any(drifting) else lost
        when = f"on night {flagged + 1}" if any(drifting) else "never"
        print(f"from {start} ms: drift flagged {when}, no longer passes on night {lost + 1}")
        in_time &= flagged < min(lost, NIGHTS) and all(said[flagged:])
    return in_time


def steady() -> bool:
    runs = [simulate(seed) for seed in range(NIGHTS)]
    alarms = [finding for found in mornings(runs) for finding in found]
    checks = sum(check.value is not None for check in runs[0].checks)
    print(f"{NIGHTS} steady nights of {checks} measured checks: {len(alarms)} findings", *alarms, sep="\n")
    # Steady nights could have come in any order, which gives many more chances of a false alarm.
    shuffler = random.Random(0)
    false = sum(bool(found) for _ in range(ORDERS) for found in mornings(shuffler.sample(runs, NIGHTS)))
    print(f"the same nights in {ORDERS} random orders: a finding on {false} of {ORDERS * NIGHTS} mornings")
    return not alarms


if __name__ == "__main__":
    sys.exit(not all([creep(), steady()]))
