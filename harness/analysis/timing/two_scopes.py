"""Two scopes' records of one cycle, put on one time axis by a signal that both have."""

from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture

_AGREEMENT = 1e-3  # seconds within which the two must agree on every edge that both saw


def join(first: Capture, second: Capture) -> Capture | None:
    """Good enough to say what one signal did while another was off. No interval is timed across the two."""
    if (shift := offset(first, second)) is None:
        return None
    moved = {name: wave.later(shift) for name, wave in second.waves.items()}
    return replace(first, waves={**moved, **first.waves}, whole=first.whole and second.whole)


def offset(first: Capture, second: Capture) -> float | None:
    """What must be added to the second's times, to put them on the first's axis."""
    shared = sorted(first.waves.keys() & second.waves.keys() - {"pwm", "idd", "iled"})
    return next((shift for signal in shared if (shift := _shift(first, second, signal)) is not None), None)


def _shift(first: Capture, second: Capture, signal: str) -> float | None:
    ours, theirs = first.phases(signal), second.phases(signal)
    count = min(len(ours.changes), len(theirs.changes))
    if not count or ours.starts_on != theirs.starts_on or first.doubt(signal) or second.doubt(signal):
        return None
    shifts = ours.changes[:count] - theirs.changes[:count]
    return float(shifts.mean()) if np.ptp(shifts) < _AGREEMENT else None
