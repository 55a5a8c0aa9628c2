"""`panelhil measure` on deep captures in instruments' own formats. Exits 1 on a missed target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

POINTS, LOGIC_SAMPLES = 12_000_000, 100_000_000
ROUNDS = 5
TARGET, MOST_MEGABYTES = 0.25, 300
NATIVE = ("capture.bin", "capture.isf")


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: bytes


def write_captures(folder: Path) -> None:
    """1 kHz PWM from an 8-bit scope, in three forms; and 20 s of it from a logic analyser, beside three slow lines."""
    import numpy as np

    from tests import native_files

    codes = np.rint(
        165 * (np.arange(POINTS) % 10_000 < 6000) + np.random.default_rng(1).normal(0, 0.7, POINTS)
    )
    (folder / "capture.bin").write_bytes(native_files.keysight({"1": codes * 0.02}, 1e-7))
    isf = native_files.isf((codes - 80) * 256, XINCR=1e-7, YMULT=0.02 / 256, YOFF=-80 * 256)
    (folder / "capture.isf").write_bytes(isf)
    with (folder / "capture.csv").open("w") as file:
        file.write("Time (s),CH1\n")
        for at in range(0, POINTS, 100_000):
            rows = np.column_stack([np.arange(at, at + 100_000) * 1e-7, codes[at : at + 100_000] * 0.02])
            file.write("%.7e,%.6e\n" * len(rows) % tuple(rows.ravel().tolist()))
    lines = {"pwm": np.tile(np.arange(5000) < 3000, LOGIC_SAMPLES // 5000)}
    for n, name in enumerate(("hpd", "video", "enable"), 1):
        lines[name] = np.repeat(np.arange(10) >= n, LOGIC_SAMPLES // 10)
    (folder / "logic.sr").write_bytes(native_files.sigrok(lines, 5_000_000))


def run(*arguments: str) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(arguments)}")
    return Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, output)


def measure(path: Path, samples: int) -> Run:
    done = run("-m", "harness", "measure", str(path), "--json")
    pwm = json.loads(done.output)["channels"][0]
    if pwm["samples"] != samples or abs(pwm["frequency_hz"] - 1000) > 1 or abs(pwm["duty"] - 0.6) > 0.001:
        sys.exit(f"wrong result: {pwm}")
    return done


def report(line: str, met: bool) -> bool:
    print(f"{line}: {'met' if met else 'MISSED'}")
    return met


def main() -> int:
    loadtxt = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A child's peak memory starts from its parent's, so this process must stay small.
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_captures, [folder])
        # They take turns, so that a busy spell on the machine slows all.
        rounds = [
            [
                run("-c", loadtxt, str(folder / "capture.csv")),
                *(measure(folder / each, POINTS) for each in NATIVE),
            ]
            for _ in range(ROUNDS)
        ]
        logic = measure(folder / "logic.sr", LOGIC_SAMPLES)
    reference, *natives = (min(runs).seconds for runs in zip(*rounds, strict=True))
    results = [
        report(
            f"{each}: loadtxt {reference:.2f} s, measure {seconds:.2f} s; "
            f"ratio {seconds / reference:.2f}, at most {TARGET}",
            seconds / reference <= TARGET,
        )
        for each, seconds in zip(NATIVE, natives, strict=True)
    ]
    memory = f"logic.sr: {logic.seconds:.2f} s, {logic.megabytes:.0f} MB, under {MOST_MEGABYTES}"
    return int(not all([*results, report(memory, logic.megabytes < MOST_MEGABYTES)]))


if __name__ == "__main__":
    sys.exit(main())
