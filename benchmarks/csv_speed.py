"""`panelhil measure` against a process that only calls numpy.loadtxt. Exits 1 on a missed target."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROWS = 1_200_000
ROUNDS = 9
TARGET = 1.5
# Shorter numbers are quicker for loadtxt, and so leave less time for everything else.
FORMATS: dict[str, str | list[str]] = {"scientific": "%.6e", "short": ["%.6f"] + ["%.2f"] * 4}


def write_capture(path: Path, number_format: str | list[str]) -> None:
    """A power-up as an 8-bit scope would save it: two rails, an enable and 1 kHz PWM."""
    seconds = np.arange(ROWS) * 1e-6
    signals = [
        (np.interp(seconds, [0.1, 0.102], [0, 3.3]), 0.02),
        (np.interp(seconds, [0.3, 0.305], [0, 12]), 0.08),
        (3.3 * (seconds > 0.45), 0.02),
        (3.3 * (seconds > 0.4) * (np.arange(ROWS) % 1000 < 600), 0.02),
    ]
    random = np.random.default_rng(1)
    columns = [np.rint(volts / step + random.normal(0, 0.7, ROWS)) * step for volts, step in signals]
    header = "Time (s),VDD,VLED,EN,PWM"
    np.savetxt(path, np.column_stack([seconds, *columns]), number_format, ",", header=header, comments="")


def timed(*arguments: str) -> tuple[float, bytes]:
    start = time.perf_counter()
    output = subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - start, output


def compare(name: str, path: Path) -> bool:
    loadtxt = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
    # The two take turns, so that a busy spell on the machine slows both.
    rounds = [
        (timed("-c", loadtxt, str(path)), timed("-m", "harness", "measure", str(path), "--json"))
        for _ in range(ROUNDS)
    ]
    (reference, _), (seconds, output) = (min(runs) for runs in zip(*rounds, strict=True))
    pwm = json.loads(output)["channels"][3]
    if pwm["samples"] != ROWS or abs(pwm["frequency_hz"] - 1000) > 1 or abs(pwm["duty"] - 0.6) > 0.001:
        sys.exit(f"wrong result: {pwm}")
    met: bool = seconds / reference <= TARGET
    print(
        f"{name}, {path.stat().st_size / 1e6:.0f} MB: loadtxt {reference:.3f} s, measure {seconds:.3f} s; "
        f"ratio {seconds / reference:.2f}, at most {TARGET}: {'met' if met else 'MISSED'}"
    )
    return met


def main() -> int:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "capture.csv"
        for name, number_format in FORMATS.items():
            write_capture(path, number_format)
            results.append(compare(name, path))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
