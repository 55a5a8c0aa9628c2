"""Which captures `--join` puts on one time axis, and what the run says of that.

Nothing is joined unasked. A board that is timed by its firmware repeats its edges to the microsecond, so two
captures of different cycles can agree as well as two of one.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from harness.analysis.capture import Capture
from harness.analysis.events import RAILS
from harness.analysis.timing.alignment import JOINABLE, align
from harness.analysis.timing.two_files import Joined
from harness.errors import InputError
from instruments.units import show


def join_on(signal: str | None, records: Sequence[Capture]) -> tuple[list[Joined], list[str]]:
    """Each pair of captures that has the signal and is the better for joining, and what was assumed."""
    pairs = [(a, b) for a, b in combinations(records, 2) if _adds_to(a, b) and _adds_to(b, a)]
    chosen = [(a, b) for a, b in pairs if signal in a.waves and signal in b.waves]
    if signal and not chosen:
        raise InputError(
            f"--join {signal}: it needs two captures that both hold {signal}, and each a signal that the other lacks; "
            + "; ".join(f"{record.name} holds {', '.join(record.waves)}" for record in records)
        )
    joined: list[Joined] = []
    notes: list[str] = []
    for a, b in chosen:
        try:
            joined.append(Joined(a, b, str(signal)))
        except ValueError as error:
            raise InputError(f"--join {signal}: {a.name} and {b.name} cannot be joined: {error}") from None
        notes += _assumed(joined[-1], str(signal))
    _refuse_repeats(joined, str(signal))
    notes += [note for a, b in pairs if (a, b) not in chosen for note in _apart(a, b)]
    for record in records:
        notes += [
            f"{record.name}: {rail} is a logic channel, which shows no 10 % or 90 % point and no voltage"
            for rail in RAILS
            if rail in record.waves and record.waves[rail].unit == "logic"
        ]
    return joined, notes


def _adds_to(one: Capture, other: Capture) -> bool:
    return any(
        name not in other.waves or (name in RAILS and other.waves[name].unit == "logic" != wave.unit)
        for name, wave in one.waves.items()
    )


def _assumed(joined: Joined, signal: str) -> Iterator[str]:
    fixed, moved = (part.name for part in joined.parts)
    found, (start, end) = joined.alignment, joined.span
    edges = "1 edge" if len(found.times) == 1 else f"{len(found.times)} edges"
    yield (
        f"{fixed} and {moved} were taken to be of one event, and joined on {edges} of {signal}. "
        f"Checks across them cover {_shown(start)} to {_shown(end)} on the time axis of {fixed}. "
        f"The joining adds {_shown(float(found.errors.min()), 2)} to {_shown(joined.error, 2)} to their uncertainty"
    )
    for part in joined.parts:
        for rail in (rail for rail in RAILS if joined.outranks(part, {rail})):
            yield f"{part.name}: no interval is timed from its {rail}, since the joined file has that in volts"


def _refuse_repeats(joined: list[Joined], signal: str) -> None:
    """Two captures of the same signals that fit the same edge of a third are two tries, and one is another event."""
    for one, other in combinations(joined, 2):
        for third in set(one.parts) & set(other.parts):
            (a,), (b,) = (set(each.parts) - {third} for each in (one, other))
            ours, theirs = (
                each.alignment.times - each.alignment.shift * (third is each.parts[1])
                for each in (one, other)
            )
            same_edge = abs(ours[:, None] - theirs).min() <= one.error + other.error
            if same_edge and not (_adds_to(a, b) and _adds_to(b, a)):
                raise InputError(
                    f"--join {signal}: {a.name} and {b.name} both fit the same edge in {third.name}; "
                    "give only the one that was captured with it"
                )


def _apart(a: Capture, b: Capture) -> list[str]:
    shared = [signal for signal in reversed(JOINABLE) if signal in a.waves and signal in b.waves]
    apart, fits = f"{a.name} and {b.name} were judged apart", {}
    for signal in shared:
        with suppress(ValueError):
            fits[signal] = float(align(a, b, signal).errors.min())
    if fits:
        best = min(fits, key=lambda signal: fits[signal])
        return [
            f"{apart}. They agree on {best}, but so could two cycles of one board. "
            f"If they were captured at the same time, add --join {best}"
        ]
    return [f"{apart}: no edge of {' or '.join(shared)} shows how they lie in time"] * bool(shared)


def _shown(seconds: float, digits: int = 4) -> str:
    return show(float(f"{seconds:.{digits}g}"), "s")
