"""Decoding AUX from 12 million points of each leg, against numpy's min and max of one. Exits 1 on a miss."""

import sys

import numpy as np

from benchmarks.analysis_speed import POINTS, best_seconds
from harness.analysis.capture import Capture
from harness.buses.traffic import traffic_in
from instruments.waveform import Waveform

INTERVAL, READS, MOST = 8e-8, 100, 30


def halves(data):
    bits = np.unpackbits(np.frombuffer(bytes(3) + data, np.uint8))
    code, mark = np.column_stack([bits, 1 - bits]).ravel() * 2.0 - 1, [1] * 4 + [-1] * 4
    return np.concatenate([code[:48], mark, code[48:], mark])


def legs():
    """A hundred reads of 16 registers, with a code of noise."""
    exchange = np.concatenate([halves(b"\x90\x00\x00\x0f"), np.zeros(12), halves(bytes(range(17)))])
    samples = exchange[(np.arange(int(len(exchange) * 0.5e-6 / INTERVAL)) * INTERVAL / 0.5e-6).astype(int)]
    state, rng = np.zeros(POINTS), np.random.default_rng(0)
    for start in np.linspace(10_000, POINTS - 20_000, READS).astype(int):
        state[start : start + len(samples)] = samples
    codes = {
        name: np.rint(128 + way * state + rng.normal(0, 1, POINTS))
        for name, way in (("aux_p", 20), ("aux_n", -20))
    }
    return {
        name: Waveform(name, each.astype(np.uint8), 0.0, INTERVAL, scale=0.008)
        for name, each in codes.items()
    }


def main():
    waves = legs()
    if [each.data for each in traffic_in(Capture(waves)).transactions] != [bytes(range(1, 17))] * READS:
        sys.exit("wrong result")
    floats = waves["aux_p"].values()
    reference = best_seconds(lambda: (floats.min(), floats.max()))
    seconds = best_seconds(lambda: traffic_in(Capture(waves)))
    print(f"min and max {reference * 1e3:.1f} ms; decoding {seconds * 1e3:.1f} ms")
    print(f"{seconds / reference:.1f} times, at most {MOST}")
    return int(seconds > MOST * reference)


if __name__ == "__main__":
    sys.exit(main())
