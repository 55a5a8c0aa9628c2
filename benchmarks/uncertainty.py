"""How often the true value lies within the stated uncertainty.

    python -m benchmarks.uncertainty [SEEDS]

Each seed is a whole run with other instrument errors and noise. The panels take turns; one run in four is on the
fully equipped bench; and rise and fall times are drawn between 1 and 9 ms.
"""

import random
import sys
from collections import defaultdict

from benchmarks.simulated import FULL, PANELS, in_parallel, simulate
from benchmarks.truth import truth
from harness.specs.library import find_panel


def errors(seed):
    """For each measured check: its id, whether its uncertainty holds the truth, and that uncertainty's share."""
    name, draw = PANELS[seed % len(PANELS)], random.Random(seed)
    changes = [
        f"source.{rail}_{edge}={9 ** draw.random():.3f}ms"
        for rail in ("vdd", "vled")
        for edge in ("rise", "fall")
    ]
    record, panel = (
        simulate(name, *changes, seed=seed, bench=FULL if seed % 4 == 3 else "sim"),
        find_panel(name),
    )
    rows = []
    for check in record["checks"]:
        if check["uncertainty"] and (true := truth(check, panel, changes)):
            timed = bool(check["edges"]) and true[0] >= 1e-3
            held = abs(check["value"] - true[0]) <= check["uncertainty"]
            rows.append(
                (
                    check["id"],
                    held,
                    check["uncertainty"] / true[0] if timed else 0,
                    f"{name} seed {seed}, {true[0]:.4g}",
                )
            )
    return record["verdict"], rows


def main():
    seeds = int(sys.argv[1]) if sys.argv[1:] else 200
    results = list(in_parallel(errors, range(seeds)))
    rows, by_id = [row for _, each in results for row in each], defaultdict(list)
    for name, held, *_ in rows:
        by_id[name].append(held)
    shares = sorted((sum(held) / len(held), name, len(held)) for name, held in by_id.items())
    widest = sorted(rows, key=lambda row: -row[2])[:5]
    passed = sum(verdict == "pass" for verdict, _ in results)
    print(
        f"{seeds} seeds, of which {passed} passed. {sum(row[1] for row in rows)} of {len(rows)} values hold the truth."
    )
    print("Least often:", *(f"{name} {share:.1%} of {count};" for share, name, count in shares[:5]))
    print(
        "Widest interval uncertainty:",
        *(f"{name} {share:.2%} ({where});" for name, _, share, where in widest),
    )
    return int(passed < seeds or shares[0][0] < 0.95 or widest[0][2] > 0.03)


if __name__ == "__main__":
    sys.exit(main())
