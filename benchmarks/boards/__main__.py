"""Good boards with blemishes, and boards with one fault, through `panelhil check`.

    python -m benchmarks.boards [FILES [FIRST SEED]]

A record has the margin if it is sampled normally, at least every 50 us and twice in the panel's fastest PWM period.
A fault must also lie clear of its limit: by 10 % for a level, 25 % for a rise or a fall, and three samples.
"""

import sys
from collections import Counter

from benchmarks.boards.campaign import try_one
from benchmarks.simulated import in_parallel


def main():
    given = [int(word) for word in sys.argv[1:]]
    count, first = (*given, *(2000, 0)[len(given) :])
    outcomes = []
    for outcome in in_parallel(try_one, range(first, first + count)):
        outcomes.append(outcome)
        doubted = outcome.has_margin and outcome.verdict == "inconclusive"
        if outcome.miss or doubted:
            print(
                f"{outcome.miss or 'inconclusive'}: seed {outcome.seed}, {outcome.fault}, {outcome.details}",
                flush=True,
            )
    for faulty in (False, True):
        for margin in (True, False):
            group = [each for each in outcomes if (bool(each.fault), each.has_margin) == (faulty, margin)]
            name = f"{'With a fault' if faulty else 'Good'}, {'with' if margin else 'without'} the margin"
            print(f"{name}: {len(group)} files, {dict(Counter(each.verdict for each in group))}")
    held, values = (sum(column) for column in zip(*(each.values for each in outcomes), strict=True))
    misses = Counter(each.miss for each in outcomes if each.miss)
    print(f"{held} of {values} intervals hold the truth. Misses: {dict(misses) or 'none'}")
    clear = [each.verdict for each in outcomes if each.has_margin]
    return int(bool(misses) or clear.count("inconclusive") >= 0.05 * len(clear))


if __name__ == "__main__":
    sys.exit(main())
