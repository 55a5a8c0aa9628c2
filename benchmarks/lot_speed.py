"""Time `panelhil lot` over 1,000 records, each a full simulated run with a serial and values of its own."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from harness.records.run import Run, load_run, run_verdict

PANELHIL = [sys.executable, "-m", "harness"]
RUNS, RETESTS, TARGET = 1000, 50, 5.0


def write_lot(model: Run, folder: Path) -> None:
    """The first RETESTS units fail their first test, and the last runs test them again."""
    noise = random.Random(0)
    for number in range(RUNS):
        run = model.model_copy(deep=True)
        run.id, run.serial = f"run-{number}", f"SN{number % (RUNS - RETESTS):04d}"
        run.started, run.meta = model.started + timedelta(minutes=number), {"lot": "A17"}
        for check in run.checks:
            if check.value is not None and check.uncertainty:
                check.value += noise.gauss(0, check.uncertainty / 4)
            if number < RETESTS and check.id == "sequence.edp.T3":
                check.value, check.verdict = 0.25, "fail"
        run.verdict = run_verdict(run.checks)
        (folder / run.id).mkdir(parents=True)
        (folder / run.id / "run.json").write_text(run.model_dump_json(indent=1), encoding="utf-8")


def timed(words: list[str], folder: Path) -> tuple[float, float]:
    """Seconds on the clock, and of the processor."""
    start, before = time.perf_counter(), os.times()
    subprocess.run([*PANELHIL, *words], cwd=folder, check=True, capture_output=True)
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, used


def model_record(work: Path) -> Path:
    timed(["run", "B140HTT01", "--bench=sim", "--no-plots", "--report-dir=model"], work)
    return next(work.glob("model/*/run.json"))


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        record = model_record(work)
        model = load_run(record)
        write_lot(model, work / "runs")
        size = record.stat().st_size / 1000
        print(f"{RUNS} runs of {len(model.checks)} checks, {size:.0f} kB each; the median of 5 times")
        medians = []
        for more in ([], ["--json"], ["--csv", "lot.csv"]):
            clock, processor = zip(*(timed(["lot", "runs", *more], work) for _ in range(5)), strict=True)
            medians.append(statistics.median(clock))
            used = statistics.median(processor)
            print(f"{medians[-1]:5.2f} s ({used:.2f} s of CPU)  panelhil lot runs {' '.join(more)}")
    return int(max(medians) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
