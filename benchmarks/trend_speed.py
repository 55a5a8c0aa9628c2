"""Time `panelhil trend` over 1,000 records, each a full simulated run with fresh noise on its values."""

import random
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from benchmarks.lot_speed import model_record, timed
from harness.records.run import load_run

RUNS, TARGET = 1000, 5.0


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        model = load_run(model_record(work))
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
            times = [timed(["trend", "runs", *exports], work)[0] for _ in range(3)]
            medians.append(sorted(times)[1])
            print(f"{medians[-1]:5.2f} s  panelhil trend runs {' '.join(exports)}")
    return int(medians[0] > TARGET)


if __name__ == "__main__":
    sys.exit(main())
