"""Turning a probe on the link into a logic marker that is high while the link is busy."""

import numpy as np

from harness.analysis.levels import find_levels
from instruments.waveform import Waveform

_BLOCK = 8
_QUIETEST = 0.04  # volts RMS; a link that swings less than this is not told from noise


def activity(wave: Waveform) -> Waveform:
    """The scope is far too slow to follow the data, but its samples scatter while there is any."""
    blocks = wave.values(0, len(wave) // _BLOCK * _BLOCK).reshape(-1, _BLOCK)
    scatter = Waveform(
        wave.name, blocks.std(axis=1), wave.start + 3.5 * wave.interval, _BLOCK * wave.interval
    )
    levels = find_levels(scatter)
    quiet = levels.low.value if levels.swing else 0.0
    busy = scatter.samples > max(_QUIETEST, 2.5 * quiet)
    # Data can hold still for a block, and noise can have a bad one: a majority of nine decides.
    steady = np.convolve(np.pad(busy, 4, mode="edge").astype(np.int8), np.ones(9, np.int8), "valid") >= 5
    return Waveform(
        "link activity",
        steady[::3].astype(np.uint8),
        scatter.start,
        3 * scatter.interval,
        "logic",
        accuracy=wave.accuracy,
    )
