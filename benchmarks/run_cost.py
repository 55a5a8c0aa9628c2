"""Wall time, memory, power cycles, bench time with its floor, and commands of each panel's default run.

python -m benchmarks.run_cost
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.floor import floor_and_commands
from benchmarks.simulated import PANELS

MOST = (15, 500, 8, 100, 1.5, 2000)


def cost(panel):
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-m",
            f"panel_{panel}",
            "--bench=sim",
            f"--report-dir={folder}",
        ]
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=Path(__file__).parents[1])
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            sys.exit(f"{panel} did not pass")
        record = json.loads(next(Path(folder).glob("*/run.json")).read_text())
    return seconds, usage.ru_maxrss / 1024, record["power_cycles"]


def main():
    missed = False
    for panel in PANELS:
        figures = [statistics.median(column) for column in zip(*(cost(panel) for _ in range(3)), strict=True)]
        seconds, floor, commands = floor_and_commands(panel)
        print(
            "{:10} {:5.1f} s wall {:4.0f} MB {:2.0f} power cycles".format(panel, *figures),
            f"{seconds:4.0f} s on the bench, floor {floor:3.0f} s ({seconds / floor:.2f} times), {commands} commands",
        )
        figures += [seconds, seconds / floor, commands]
        missed |= any(figure > most for figure, most in zip(figures, MOST, strict=True))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
