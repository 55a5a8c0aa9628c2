"""A probe on the link in place of a marker of valid video, and what that can and cannot show."""

from dataclasses import replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.shape.levels import find_levels
from harness.errors import NotCovered
from harness.reading import Reading
from instruments.waveform import Waveform

NAME = "link activity"
_BLOCK = 8
_QUIETEST = 0.04  # volts RMS; a link that is never silent is not told from noise below this
_SHORTEST_SILENCE = 0.005  # seconds. A link cannot stop and train again in less: the scope has only missed it
_BRIEF = 11  # points
_CONTRAST = 2.2  # busy over silent; with less, the scope shows too little of the link to time it


def activity(wave: Waveform) -> Waveform:
    """The scope is far too slow to follow the data, but its samples scatter while there is any."""
    blocks = wave.values(0, len(wave) // _BLOCK * _BLOCK).reshape(-1, _BLOCK)
    start, interval = wave.start + 3.5 * wave.interval, _BLOCK * wave.interval
    scatter = blocks.std(axis=1)
    smooth = _of_nine(scatter) / 9
    levels = find_levels(Waveform(wave.name, smooth, start, interval))
    quiet, loud = np.quantile(smooth, (0.02, 0.98))
    if levels.swing:
        quiet, loud = levels.low.value, levels.high.value
    if loud > _CONTRAST * max(quiet, _QUIETEST / 4):
        threshold = min((quiet + loud) / 2, max(_QUIETEST, 2.5 * quiet))
    else:
        threshold = _QUIETEST if quiet > 2 * _QUIETEST else np.inf
    # Data can hold still for a block, and noise can have a bad one: a majority of nine decides.
    steady = _of_nine((scatter > threshold).astype(np.int8)) >= 5
    busy = steady[::3].astype(np.uint8)
    # At either end of the record, a state too brief to be told from such a spell is no edge.
    for end in (busy[:_BRIEF], busy[-_BRIEF:]):
        end[:] = np.median(end) >= 0.5
    seen = np.flatnonzero(busy)
    gaps = np.diff(seen)
    for n in np.flatnonzero((gaps > 1) & (gaps * 3 * interval < _SHORTEST_SILENCE)).tolist():
        busy[seen[n] : seen[n + 1]] = 1
    return Waveform(NAME, busy, start, 3 * interval, "logic", accuracy=wave.accuracy)


def is_activity(capture: Capture) -> bool:
    return "video" in capture.waves and capture.waves["video"].name == NAME


def check_seen(capture: Capture) -> None:
    if not capture.waves["video"].samples.any():
        raise NotCovered("needs a scope and probe that can see the link: the video channel shows no activity")


def one_sided(reading: Reading, start: Event, end: Event) -> Reading:
    """The link is busy before valid video starts and after it ends, so an interval on it is only a bound."""
    reading = reading.noting("timed on link activity, not on valid video")
    video, other = (start, end) if start.signal == "video" else (end, start)
    if other.signal == "video":
        return replace(reading, bound="at most" if start.rising else "at least")
    if (video is start) == video.rising:
        return replace(reading, bound="at most")
    if other.signal == "vdd" and (reading.value or 0) < -reading.uncertainty:
        return replace(reading, fault=reading.fault or "the link is driven while VDD is not up")
    return replace(reading, bound="at least")


def _of_nine(values: np.ndarray) -> np.ndarray:
    return np.convolve(np.pad(values, 4, mode="reflect"), np.ones(9, values.dtype), "valid")
