"""Time `panelhil trend` over 1,000 records, each a full simulated run with fresh noise on its values."""

import random
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from harness.records.run import load_run

PANELHIL = [sys.executable, "-m", "harness"]
RUNS, TARGET = 1000, 5.0


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        options = ["--bench", "sim", "--no-plots", "--report-dir", str(work / "model")]
        subprocess.run([*PANELHIL, "run", "B140HTT01", *options], check=True, capture_output=True)
        model = load_run(next(work.glob("model/*/run.json")))
        noise = random.Random(0)
        for night in range(RUNS):
            run = model.model_copy(deep=True)
            run.id, run.started = f"night-{night}", model.started - timedelta(days=night)
            for check in run.checks:
                if check.value is not None and check.uncertainty:
                    check.value += noise.gauss(0, check.uncertainty / 4)
            (work / "runs" / run.id).mkdir(parents=True)
            (work / "runs" / run.id / "run.json").write_text(run.model_dump_json(indent=1), encoding="utf-8")
        print(f"{RUNS} runs of {len(model.checks)} checks; the median of 3 times")
        medians = []
        for exports in ([], ["--csv", "trend.csv", "--html", "trend.html"]):
            times = []
            for _ in range(3):
                start = time.perf_counter()
                subprocess.run(
                    [*PANELHIL, "trend", "runs", *exports], cwd=work, check=True, capture_output=True
                )
                times.append(time.perf_counter() - start)
            medians.append(sorted(times)[1])
            print(f"{medians[-1]:5.2f} s  panelhil trend runs {' '.join(exports)}")
    return int(medians[0] > TARGET)


if __name__ == "__main__":
    sys.exit(main())
