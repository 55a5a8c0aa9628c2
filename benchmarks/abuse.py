"""Live runs with random source timings, negative ones too. An abused panel beside a pass is a hole in the checks.

    python -m benchmarks.abuse [RUNS [FIRST SEED]]

Each run moves one to three of the source's times, and stops at its first failure. The benches all have a probe on
video, since no other can see video driven into a panel that is off.
"""

import random
import sys
from collections import Counter

from benchmarks.simulated import BENCHES, PANELS, in_parallel, simulate

BENCH_NAMES = ("sim", "sim", f"sim:{BENCHES / 'switched-rails.toml'}", f"sim:{BENCHES / 'smallest.toml'}")
_STEPS = ("video_to_vled", "vled_to_pwm", "pwm_to_enable", "enable_to_pwm_off", "pwm_to_vled_off")
_STEPS += ("vled_to_video_off", "video_to_vdd_off", "link")
_LENGTHS = {"off_time": (50, 900), "vdd_rise": (0.3, 15), "vdd_fall": (0.5, 20), "vled_fall": (0.5, 20)}


def settings(seed, edp):
    draw, found = random.Random(seed), []
    for key in draw.sample([*_STEPS, *_STEPS, *_LENGTHS], draw.randint(1, 3)):
        if key in _LENGTHS:
            milliseconds = draw.uniform(*_LENGTHS[key])
        else:
            milliseconds = draw.choice([-1, 1]) * draw.choice([draw.uniform(0, 700), 700 ** draw.random()])
        key = key if key != "link" else "hpd_to_training" if edp else "vdd_to_video"
        found.append(f"source.{key}={milliseconds:.3f}ms")
    return found


def try_one(seed):
    panel, bench = PANELS[seed % len(PANELS)], BENCH_NAMES[seed % len(BENCH_NAMES)]
    changes = settings(seed, edp=panel in ("B140HTT01", "B140XTN01"))
    record = simulate(panel, *changes, bench=bench, seed=seed, options=["-x"])
    return record["verdict"], record["sim_abuse"], f"seed {seed}: {panel} on {bench} with {' '.join(changes)}"


def main():
    given = [int(word) for word in sys.argv[1:]]
    count, first = (*given, *(200, 0)[len(given) :])
    tally = Counter()
    for verdict, abuse, details in in_parallel(try_one, range(first, first + count)):
        tally[verdict, "abused" if abuse else "unharmed"] += 1
        if (abuse and verdict != "fail") or verdict not in ("pass", "fail"):
            print(f"{verdict}, {abuse}: {details}", flush=True)
    print(*(f"{verdict} and {state}: {n}" for (verdict, state), n in sorted(tally.items())), sep="\n")
    return int(bool(tally["pass", "abused"]))


if __name__ == "__main__":
    sys.exit(main())
