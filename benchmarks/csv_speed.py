"""`panelhil measure` against a process that only calls numpy.loadtxt. Exits 1 on a missed target."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

ROWS = 1_200_000
ROUNDS = 9
SECONDS = np.arange(ROWS) * 1e-6
LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def pwm(samples_a_period: int) -> np.ndarray:
    return 3.3 * (np.arange(ROWS) % samples_a_period < 0.6 * samples_a_period)


def four_pwm() -> list[np.ndarray]:
    """From 20 kHz down to 1 kHz. The noise is not rounded to a converter's steps, so no digit repeats."""
    random = np.random.default_rng(1)
    return [pwm(period) + random.normal(0, 0.03, ROWS) for period in (50, 200, 500, 1000)]


def power_up() -> list[np.ndarray]:
    """As an 8-bit scope would save it: two rails, an enable and 1 kHz PWM."""
    signals = [
        (np.interp(SECONDS, [0.1, 0.102], [0, 3.3]), 0.02),
        (np.interp(SECONDS, [0.3, 0.305], [0, 12]), 0.08),
        (3.3 * (SECONDS > 0.45), 0.02),
        (pwm(1000) * (SECONDS > 0.4), 0.02),
    ]
    random = np.random.default_rng(1)
    return [np.rint(volts / step + random.normal(0, 0.7, ROWS)) * step for volts, step in signals]


# The channels, their format and the target. Shorter numbers are quicker for loadtxt, and so leave less
# time for everything else.
CASES: dict[str, tuple[Callable[[], list[np.ndarray]], str | list[str], float]] = {
    "four noisy PWM channels in %.6e": (four_pwm, "%.6e", 1.3),
    "a power-up in %.6e": (power_up, "%.6e", 1.3),
    "a power-up in short decimals": (power_up, ["%.6f"] + ["%.2f"] * 4, 1.5),
}


def timed(*arguments: str) -> tuple[float, float, bytes]:
    """Seconds on the clock, seconds of CPU time (0 on Windows), and the output."""
    start, before = time.perf_counter(), os.times()
    output = subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE).stdout
    clock, after = time.perf_counter() - start, os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return clock, cpu, output


def compare(name: str, path: Path, target: float) -> bool:
    # The two take turns, so that a busy spell on the machine slows both.
    rounds = [
        (timed("-c", LOADTXT, str(path)), timed("-m", "harness", "measure", str(path), "--json"))
        for _ in range(ROUNDS)
    ]
    last = json.loads(rounds[-1][1][2])["channels"][3]
    if last["samples"] != ROWS or abs(last["frequency_hz"] - 1000) > 1 or abs(last["duty"] - 0.6) > 0.001:
        sys.exit(f"wrong result: {last}")
    print(f"{name}, {path.stat().st_size / 1e6:.0f} MB")
    met = True
    for n, kind in enumerate(("clock", "CPU")):
        pairs = [(float(theirs[n]), float(ours[n])) for theirs, ours in rounds]
        reference, seconds = map(statistics.median, zip(*pairs, strict=True))
        if not reference:
            continue
        ratios = [ours / theirs for theirs, ours in pairs]
        ratio = statistics.median(ratios)
        met &= ratio <= target
        print(
            f"  {kind:<6}loadtxt {reference:.2f} s, measure {seconds:.2f} s; median ratio {ratio:.2f} "
            f"({min(ratios):.2f} to {max(ratios):.2f}), at most {target}: {'met' if ratio <= target else 'MISSED'}"
        )
    return met


def main() -> int:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "capture.csv"
        for name, (channels, number_format, target) in CASES.items():
            rows = np.column_stack([SECONDS, *channels()])
            np.savetxt(path, rows, number_format, ",", header="Time (s),CH1,CH2,CH3,CH4", comments="")
            results.append(compare(name, path, target))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
