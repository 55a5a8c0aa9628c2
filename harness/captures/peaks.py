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
    A solid band gives its two ends by turns.
    """
    low, high = np.fmin(*pairs(column)), np.fmax(*pairs(column))
    trace, width = (low + high) / 2, high - low
    if np.isnan(width).all():
        return trace, 0.0
    # Pulses that are faster than the pairs fill one after the other from bottom to top.
    full = np.pad(width > (np.nanmax(high) - np.nanmin(low)) / 2, 1)
    band = full[1:-1] & (full[:-2] | full[2:])
    usual = 0.0 if np.isnan(width[~band]).all() else float(np.nanmedian(width[~band]))
    band &= width > 4 * usual
    padded = np.pad(trace, 1, mode="edge")
    around = (padded[:-2] + padded[2:]) / 2
    trace = np.where(width > 2 * usual, np.where(high - around >= around - low, high, low), trace)
    count = np.cumsum(band)
    nth = count - np.maximum.accumulate(np.where(band, 0, count))
    from_low = padded[np.arange(len(trace)) - nth + 1] <= trace
    trace = np.where(band, np.where((nth % 2 == 1) == from_low, high, low), trace)
    lowest, highest = np.nanargmin(low), np.nanargmax(high)
    trace[lowest], trace[highest] = low[lowest], high[highest]
    return trace, usual / 2
