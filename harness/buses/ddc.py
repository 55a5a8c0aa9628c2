"""DDC, which is plain I2C, from its clock and data lines."""

from itertools import pairwise

import numpy as np

from harness.analysis.shape.levels import find_levels
from harness.analysis.shape.phases import Phases
from harness.analysis.shape.transitions import find_transitions
from harness.buses.transaction import Answer, Transaction
from harness.errors import TooCoarse
from instruments.units import show
from instruments.waveform import Waveform

SLOWEST = 400e3  # samples a second: four in each period of DDC's 100 kHz


def transactions(scl: Waveform, sda: Waveform) -> list[Transaction]:
    clock, data, step = _line(scl), _line(sda), max(scl.interval, sda.interval)
    needed = SLOWEST
    if len(clock.changes) > 18:  # a faster clock needs more, and a slower one less, unless it is an alias
        period = float(np.median(clock.changes[2:] - clock.changes[:-2]))
        needed = max(4 / period, SLOWEST / 2)
    if step > 1.001 / needed:
        rates = (show(float(f"{each:.2g}"), "Hz") for each in (1 / step, max(needed, SLOWEST)))
        raise TooCoarse("scl is sampled at {}, and decoding DDC needs {} or more".format(*rates))
    # SDA moves while SCL is high only at a start or a stop. In the same sample as an edge of SCL, it is data.
    near = step / 2
    marks = data.changes[_is_high(clock, data.changes - near) & _is_high(clock, data.changes + near)]
    stops = _is_high(data, marks)
    rises = clock.changes[int(clock.starts_on) :: 2]
    bits = _is_high(data, rises + near)
    found = []
    for n, (start, end) in enumerate(pairwise([*marks.tolist(), np.inf])):
        first, last = np.searchsorted(rises, [start, end])
        if not stops[n] and last - first > 1:
            # One more clock sets up the stop or the next start.
            whole = end == np.inf or (last - first) % 9 == 1
            closed = bool(end < np.inf and stops[n + 1])
            if last - first >= 9 and whole:
                found.append(_message(start, float(rises[last - 1]), bits[first:last], closed))
            elif end < np.inf:
                found.append(Transaction(start, end, "damaged"))
    return found


def _message(start: float, end: float, bits: np.ndarray, stops: bool) -> Transaction:
    words = bits[: len(bits) // 9 * 9].reshape(-1, 9)
    head, *data = np.packbits(words[:, :8], axis=1).ravel().tolist()
    reads, refused = bool(head & 1), words[:, 8]
    taken = int(np.argmax(refused[1:])) if not reads and refused[1:].any() else None
    answer: Answer = "nack" if refused[0] else "ack"
    return Transaction(
        start,
        end,
        "i2c",
        "read" if reads else "write",
        head >> 1,
        len(data),
        bytes(data),
        answer,
        stops,
        taken,
    )


def _line(wave: Waveform) -> Phases:
    if wave.unit == "logic":
        low, high = 0.0, 1.0
    else:  # a bus is idle for most of a capture, so its low level may be too rare to count as one
        levels = find_levels(wave)
        low, high = (
            (levels.low.value, levels.high.value) if levels.swing > 1 else (0.0, max(levels.high.value, 1.5))
        )
    found = find_transitions(wave, low + 0.35 * (high - low), low + 0.6 * (high - low))
    starts_high = not found.rising[0] if len(found) else wave.values(0, 1)[0] > (low + high) / 2
    return Phases(found.times(wave, (low + high) / 2), bool(starts_high))


def _is_high(line: Phases, times: np.ndarray) -> np.ndarray:
    return np.asarray(np.searchsorted(line.changes, times, "right") % 2 != line.starts_on)
