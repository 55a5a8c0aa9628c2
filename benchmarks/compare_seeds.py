"""How often `panelhil compare` sees a change that is not there, and how small a change it sees.

python -m benchmarks.compare_seeds [SEEDS]
"""

import sys
import tempfile
from itertools import combinations
from pathlib import Path

from benchmarks.simulated import in_parallel, simulate
from harness.compare.comparison import compare
from harness.compare.sides import Side
from harness.records.run import load_run
from harness.trend.history import Saved

# A setting, and the check that must show it. The simulator's own are 600 ms, 16 ms, 1 kHz and 3.2 W.
MOVED = (
    ("source.off_time=550ms", "sequence.edp.T12"),
    ("source.off_time=599.7ms", "sequence.edp.T12"),
    ("source.pwm_to_enable=16.05ms", "sequence.backlight.T15"),
    ("source.pwm_frequency=1001Hz", "pwm.frequency"),
    ("panel.led_power=3.5W", "backlight.power"),
)


def one_run(job):
    seed, settings = job
    with tempfile.TemporaryDirectory() as scratch:
        return Saved(load_run(simulate("B140HTT01", *settings, seed=seed, into=scratch)["folder"]), Path())


def changed(a, b):
    return [row.check for row in compare(Side("A", list(a)), Side("B", list(b))).changed]


def main():
    seeds = int(sys.argv[1]) if sys.argv[1:] else 12
    jobs = [(seed, ()) for seed in range(seeds)]
    jobs += [(seeds + n, (setting,)) for n, (setting, _) in enumerate(MOVED)]
    runs = list(in_parallel(one_run, jobs))
    same, moved = runs[:seeds], runs[seeds:]
    measured = sum(check.value is not None for check in same[0].run.checks)
    halves = [(half, [each for each in same if each not in half]) for half in (same[::2], same[: seeds // 2])]
    thirds = [(same[:3], three) for three in combinations(same[3:], 3)]
    pairs = [([a], [b]) for a, b in combinations(same, 2)]
    missed = False
    for name, sides in (("pairs of runs", pairs), ("pairs of groups", halves + thirds)):
        found = [check.key for a, b in sides for check in changed(a, b)]
        print(f"{len(sides)} {name}, {measured} checks each: {len(found)} changed", *sorted(set(found)))
        missed |= bool(found)
    for (setting, check_id), other in zip(MOVED, moved, strict=True):
        found = [{check.id for check in changed([each], [other])} for each in same]
        seen = sum(check_id in ids for ids in found)
        print(
            f"{setting}: {check_id} changed in {seen} of {seeds}; also",
            *sorted(set().union(*found) - {check_id}),
        )
        missed |= seen < seeds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
