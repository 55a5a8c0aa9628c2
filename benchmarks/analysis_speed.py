"""`measure`, and every check of one signal, on a deep 8-bit record, against numpy's min and max. Exits 1 on a miss."""

import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.steady.summary import summarise
from harness.errors import NotCovered
from harness.evidence.from_files import capture_plan, capture_readings
from harness.specs.library import find_panel
from instruments.waveform import Waveform

POINTS = 12_000_000
INTERVAL = 1e-7
PERIOD = 10_000  # samples: 1 kHz
ROUNDS = 9
PANEL = find_panel("B140HTT01")
PLAN = capture_plan(PANEL)


def pwm_record(points: int) -> Waveform:
    """60 % duty, with edges of 20 samples and one code of noise."""
    period = np.interp(np.arange(PERIOD), [0, 20, 0.6 * PERIOD, 0.6 * PERIOD + 20], [40, 205, 205, 40])
    noisy = np.resize(period, points) + np.random.default_rng(1).normal(0, 1, points)
    return Waveform("pwm", np.rint(noisy).astype(np.uint8), 0.0, INTERVAL, scale=0.02, shift=-0.8)


def cycle_record(name: str, points: int) -> Waveform:
    """On, off for 600 ms, and on again, with edges of 2 ms on a rail and of 2 us on a pin."""
    edge = 2e-3 if name == "vdd" else 2e-6
    codes = np.interp(np.arange(points) * INTERVAL, np.cumsum([0.3, edge, 0.6, edge]), [205, 40, 40, 205])
    noisy = np.rint(codes + np.random.default_rng(1).normal(0, 1, points)).astype(np.uint8)
    return replace(pwm_record(1), name=name, samples=noisy)


def judged(wave: Waveform) -> int:
    """How many of the panel's limits the one signal meets. Nothing is kept from one call to the next."""
    record, met = Capture({wave.name: wave}), 0
    for planned in PLAN:
        with suppress(NotCovered):
            met += all(map(planned.limit.holds, capture_readings(planned, PANEL, [record])))
    return met


def best_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def main() -> int:
    deep, shallow = pwm_record(POINTS), pwm_record(POINTS // 10)
    floats = deep.values()
    tracemalloc.start()
    summary = summarise(deep)
    memory = tracemalloc.get_traced_memory()[1] + deep.samples.nbytes
    tracemalloc.stop()
    frequency, duty = (reading and reading.value for reading in (summary.frequency, summary.duty))
    if not (frequency and duty and abs(frequency - 1000) < 1 and abs(duty - 0.6) < 0.001):
        sys.exit(f"wrong result: {frequency} Hz, duty {duty}")
    reference = best_seconds(lambda: (floats.min(), floats.max()))
    long, short = best_seconds(lambda: summarise(deep)), best_seconds(lambda: summarise(shallow))
    print(
        f"min and max {reference * 1e3:.1f} ms; analysis {long * 1e3:.1f} ms, of a tenth {short * 1e3:.1f} ms"
    )
    ratios = [
        ("time over min and max", long / reference, 12),
        ("peak memory over the float64 array", memory / floats.nbytes, 3),
        ("time for ten times the points", long / short, 12),
    ]
    for wave, limits in ((cycle_record("vdd", POINTS), 5), (cycle_record("enable", POINTS), 2), (deep, 3)):
        if judged(wave) < limits:
            sys.exit(f"wrong result: {wave.name} meets {judged(wave)} limits, not {limits}")
        seconds = best_seconds(lambda wave=wave: judged(wave))
        ratios.append((f"every check of {wave.name}, over min and max", seconds / reference, 12))
    for name, ratio, target in ratios:
        print(f"{name}: {ratio:.2f}, at most {target}: {'met' if ratio <= target else 'MISSED'}")
    return int(any(ratio > target for _, ratio, target in ratios))


if __name__ == "__main__":
    sys.exit(main())
