"""The light of a flashing picture. A slow panel is still on its way for most of each flash."""

from dataclasses import replace

import numpy as np

from harness.analysis.shape.levels import Level, find_levels
from harness.analysis.shape.pulses import find_pulses
from harness.analysis.shape.smoothing import moving_mean
from harness.analysis.steady.summary import Summary, summarise
from instruments.waveform import Waveform

_SETTLED = 0.02  # of the swing: the most that the light may move in the last tenth of a flash
_STILL_TO_COME = 3  # times that move, at most, for an exponential that has settled so far


def summarise_flashes(wave: Waveform) -> Summary:
    """Its two levels are those at which the flashes end. The commonest ones would make each edge seem shorter."""
    levels = find_levels(wave)
    found = find_pulses(wave, levels).transitions
    if len(found) < 3:
        return replace(summarise(wave), rise=None, fall=None)
    ends, moves = {}, {}
    for rising, sign in ((True, 1), (False, -1)):
        reached, moved = [], []
        for n in np.flatnonzero(found.rising[:-1] == rising).tolist():
            values = sign * wave.values(found.before[n], found.after[n + 1])
            width = max(len(values) // 10, 1)
            smooth = moving_mean(values, width)
            furthest = int(np.argmax(smooth))
            reached.append(sign * smooth[furthest])
            moved.append(smooth[furthest] - smooth[max(furthest - width, 0)])
        moves[rising] = float(np.median(moved))
        usual = levels.high if rising else levels.low
        ends[rising] = Level(
            float(np.median(reached)), usual.noise, usual.error + _STILL_TO_COME * moves[rising]
        )
    summary = summarise(wave, replace(levels, low=ends[False], high=ends[True]))
    if max(moves.values()) <= _SETTLED * levels.swing or not (summary.rise and summary.fall):
        return summary
    doubt = "the light is still changing when each flash ends; the source must flash more slowly"
    return replace(summary, rise=replace(summary.rise, doubt=doubt), fall=replace(summary.fall, doubt=doubt))
