"""Which probes to record together, so that the fewest captures hold both edges of every interval."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product

from harness.bench.config.schema import Probe

Signals = frozenset[str]  # that must be in one capture
Setup = tuple[Probe, ...]  # of one scope, a channel each


def setups(probes: Sequence[Probe], signals: Iterable[str]) -> list[Setup]:
    """Every way to have as many of these signals as will fit on one scope. Resting places come first."""
    wanted = set(signals)
    channels: dict[str, dict[int, list[Probe]]] = {}
    for probe in probes:
        if probe.signal in wanted:
            channels.setdefault(probe.scope, {}).setdefault(probe.channel, []).append(probe)
    return [setup for scope in channels.values() for setup in product(*scope.values())]


def holds(setup: Setup, need: Signals) -> bool:
    return need <= {probe.signal for probe in setup}


def reaches(probes: Sequence[Probe], signals: Iterable[str]) -> bool:
    """Whether these probes can put all of these signals on one scope."""
    need = frozenset(signals)
    return any(holds(setup, need) for setup in setups(probes, need))


def plan_captures(probes: Sequence[Probe], needs: Iterable[Signals]) -> list[list[Setup]]:
    """Each capture is a list of set-ups, on different scopes. Needs that no set-up holds are left out."""
    asked = set(needs)
    served: dict[tuple[str, frozenset[Signals]], Setup] = {}
    for setup in setups(probes, (signal for need in asked for signal in need)):
        served.setdefault((setup[0].scope, frozenset(need for need in asked if holds(setup, need))), setup)
    options = [
        (scope, its) for scope, its in served if its and not any(s == scope and its < o for s, o in served)
    ]
    reachable = {need for _, its in options for need in its}

    def captures(choice: Sequence[tuple[str, frozenset[Signals]]]) -> int:
        return max((sum(scope == other for other, _ in choice) for scope, _ in choice), default=0)

    best: Sequence[tuple[str, frozenset[Signals]]] = options
    scopes = len({scope for scope, _ in options})
    for size in range(len(options)):
        if size > scopes * (captures(best) - 1) and size >= len(best):
            break  # no larger choice can take fewer captures
        for choice in combinations(options, size):
            better = (captures(choice), size) < (captures(best), len(best))
            if better and reachable <= {need for _, its in choice for need in its}:
                best = choice
    plan: list[list[Setup]] = [[] for _ in range(captures(best))]
    for n, (scope, its) in enumerate(best):
        turn = sum(scope == other for other, _ in best[:n])
        used = {
            probe.signal: probe
            for probe in reversed(served[scope, its])
            if any(probe.signal in need for need in its)
        }
        plan[turn].append(tuple(sorted(used.values(), key=lambda probe: probe.channel)))
    return plan
