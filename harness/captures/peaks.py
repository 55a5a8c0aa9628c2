"""Peak-detect exports, which give each time twice: with its lowest and with its highest value."""

import numpy as np

from instruments.waveform import Floats


def is_peak_detect(ticks: Floats, channels: list[Floats]) -> bool:
    if len(ticks) < 4 or ticks[0] != ticks[1] or not np.array_equal(*pairs(ticks)):
        return False
    # Times rounded to half their rate pair up too, but then the values keep no order.
    ordered = [(not np.any(low > high), not np.any(low < high)) for low, high in map(pairs, channels)]
    return all(rising for rising, _ in ordered) or all(falling for _, falling in ordered)


def pairs(column: Floats) -> tuple[Floats, Floats]:
    return column[: len(column) // 2 * 2 : 2], column[1::2]


def merge_pairs(column: Floats) -> tuple[Floats, float]:
    """One trace, and half the usual width of its envelope.

    The middle of each pair would hide the spikes and dips that peak detect is there to catch. So an
    unusually wide pair gives the end that stands out from its neighbours, and the extremes are kept.
    """
    low, high = np.fmin(*pairs(column)), np.fmax(*pairs(column))
    trace, width = (low + high) / 2, high - low
    if np.isnan(width).all():
        return trace, 0.0
    usual = float(np.nanmedian(width))
    padded = np.pad(trace, 1, mode="edge")
    around = (padded[:-2] + padded[2:]) / 2
    trace = np.where(width > 2 * usual, np.where(high - around >= around - low, high, low), trace)
    lowest, highest = np.nanargmin(low), np.nanargmax(high)
    trace[lowest], trace[highest] = low[lowest], high[highest]
    return trace, usual / 2
