"""One fault of random size and time. Each function gives it to a board, and returns the checks that may name it.

`least` is the shortest event that the record can show. A fault is drawn no shorter, since none can judge the unseen.
"""

import numpy as np

from benchmarks.boards.board import between, during, ms, us

FAULTS = []


def fault(function):
    FAULTS.append(function)
    return function


def binding(panel):
    return [
        limit for limit in panel.limits.values() if limit.events and not limit.advisory and not limit.parts
    ]


def true_interval(board, limit, cycle):
    start, end = (event.text.removeprefix("next ") for event in limit.events)
    if start not in cycle or end not in cycle:
        return None
    if limit.end.following and board.alone and cycle == board.cycles[0]:
        return min(board.alone[0] - cycle[start], cycle[end] - board.alone[3])
    return cycle[end] - cycle[start]


def _beyond(board, limit, sign, most):
    """A level outside a limit. A file's levels are good to 4 % and an offset, so it takes 10 % to be clear."""
    share = between(board.rng, 0.01, most)
    board.clear = share > 0.1
    return limit * (1 + sign * share)


def _some_cycle(board):
    return board.cycles[board.rng.integers(len(board.cycles))]


def _a_while(board, least, start, stop, shortest, longest):
    """A stretch that lies between two times."""
    seconds = min(between(board.rng, max(shortest, least), max(longest, 2 * least)), 0.9 * (stop - start))
    first = board.rng.uniform(start, stop - seconds)
    return first, first + seconds


def _while_lit(board, least, shortest, longest):
    return _a_while(
        board, least, board.cycles[-1]["enable rise"] + 12 * ms, board.end - 12 * ms, shortest, longest
    )


def _while_off(board, least, shortest, longest):
    cycle = _some_cycle(board)
    return _a_while(
        board, least, cycle["vdd rise 10%"] - 0.45, cycle["vdd rise 10%"] - 0.02, shortest, longest
    )


def _hold(board, signal, volts, stretch, combine=lambda old, new: new):
    board.changes.append((signal, lambda t, old: np.where(during(t, *stretch), combine(old, volts), old)))


@fault
def interval(board, least):
    """The last step of one interval is moved until the interval is outside, by 1 % of its limit or more."""
    rng, n = board.rng, board.rng.integers(len(board.gaps))
    board.blemishes -= {"vdd alone"}  # which would put two off times in one step
    limits = [
        limit for limit in binding(board.panel) if true_interval(board, limit, board.cycles[n]) is not None
    ]
    limit = limits[rng.integers(len(limits))]
    one_signal = len(limit.signals) == 1
    excusable = any(limit.id in other.parts for other in board.panel.limits.values())
    if limit.max and (rng.random() < 0.5 or (one_signal and not limit.min)):
        wanted = limit.max * (1 + between(rng, 0.01, 1))
    elif limit.min and not excusable and (one_signal or rng.random() < 0.7):
        wanted = limit.min * (1 - between(rng, 0.01, 0.8))
    else:
        wanted = -between(rng, 0.2 * ms, 30 * ms)
    nearest = min(
        (each for each in (limit.min, limit.max) if each is not None), key=lambda each: abs(each - wanted)
    )
    board.clear = abs(wanted - nearest) > max(
        (0.25 if one_signal else 0.01) * nearest, 0.5 * ms * (not one_signal), least
    )
    end = limit.end.text.removeprefix("next ")
    board.gaps[n][end] += wanted - true_interval(board, limit, board.cycles[n])
    return {limit.id}


@fault
def sag(board, least):
    rail = board.rng.choice(["vdd", "vled"])
    span = board.panel.rails[rail]
    _hold(
        board,
        rail,
        _beyond(board, span.min, -1, 0.45),
        _while_lit(board, least, 0.3 * ms, 40 * ms),
    )
    return {span.id}


@fault
def too_high(board, least):
    _hold(board, "vdd", _beyond(board, 3.6, 1, 0.25), _while_lit(board, least, 0.3 * ms, 80 * ms))
    return {"power.vdd"}


@fault
def over_voltage(board, least):
    cycle = _some_cycle(board)
    start = cycle["vdd rise 90%"] + board.rng.choice([1 * ms, 0.1])
    _hold(
        board,
        "vdd",
        _beyond(board, 4.0, 1, 0.25),
        (start, start + between(board.rng, max(20 * us, least), 30 * ms)),
    )
    return {"absolute_maximum.vdd"}


@fault
def back_power(board, least):
    """Something lifts VDD in its off time, or holds it up all through."""
    stretch = _while_off(board, least, 1 * ms, 0.3) if board.rng.random() < 0.6 else (-1, 99)
    _hold(board, "vdd", board.rng.uniform(0.55, 1.5), stretch, np.maximum)
    return {limit.id for limit in board.panel.off_time_limits}


@fault
def driven_while_off(board, least):
    signal = board.rng.choice(["video", "pwm", "enable"])
    volts = (
        board.volts["logic"] if signal == "video" or board.rng.random() < 0.5 else board.rng.uniform(1.0, 2.2)
    )
    _hold(board, signal, volts, _while_off(board, least, 60 * us, 0.3))
    return {f"{signal}.unpowered"}


@fault
def early_pin(board, least):
    """A pin floats or glitches with VDD on, before its turn."""
    cycle, pin = _some_cycle(board), board.rng.choice(["pwm", "enable"])
    stretch = _a_while(board, least, cycle["video rise"], cycle["vled rise 10%"] - 15 * ms, 60 * us, 50 * ms)
    _hold(board, pin, board.rng.uniform(1.0, 3.3), stretch)
    return {f"{pin}.unpowered", f"{pin}.low", "sequence."}


@fault
def weak_high(board, least):
    pin = board.rng.choice(["pwm", "enable"])
    if board.panel[f"{pin}.high"].min is None:
        return sag(board, least)
    stretch = _while_lit(board, least, 15 * ms, 0.15) if board.rng.random() < 0.6 else (-1, 99)
    _hold(board, pin, _beyond(board, 2.5, -1, 0.45), stretch, np.minimum)
    return {f"{pin}.high", f"{pin}.low"}


@fault
def pwm_stretch(board, least):
    rng, span = board.rng, board.panel["pwm.frequency"]
    start, stop = _while_lit(board, least, 0.08, 0.15)
    which = rng.integers(3)
    slow, fast = span.min * (1 - between(rng, 0.05, 0.4)), span.max * (1 + between(rng, 0.05, 0.6))
    hertz = None if which == 2 else slow if which or span.max > 5e3 else fast
    board.stretch = (start, stop - start, hertz, None if hertz else between(rng, 0.01, 0.048))
    board.clear = bool(hertz) or 0.05 - board.stretch[3] > least * board.hertz
    return {"pwm.frequency" if hertz else "pwm.duty"}


@fault
def missing_edge(board, least):
    """A signal does not go down, or does not come up, in one cycle."""
    n = board.rng.integers(len(board.gaps))
    if board.rng.random() < 0.5:
        board.stays.add((n, board.rng.choice(["video", "enable", "pwm"])))
    else:
        board.lacks.add((n, board.rng.choice([s for s in ("hpd", "video", "pwm") if s in board.signals])))
    return {"sequence."}


@fault
def unplug(board, least):
    if "hpd" not in board.signals:
        return sag(board, least)
    _hold(board, "hpd", 0.0, _while_lit(board, least, 2.5 * ms, 60 * ms))
    return {"link.hpd", "sequence.edp.T3"}


@fault
def inrush(board, least):
    board.inrush = _beyond(board, 2.0, 1, 0.7)
    return {"power.inrush"}
