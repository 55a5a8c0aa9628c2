"""Which of several files hold one acquisition. Only there do times on different channels compare."""

import re
from collections.abc import Sequence
from itertools import combinations

from harness.captures.read import CaptureFile
from harness.errors import InputError
from instruments.waveform import Waveform


def group_records(captures: Sequence[CaptureFile]) -> list[dict[str, Waveform]]:
    """One record for each acquisition, by channel name, in the order of their first files.

    A file of several channels is a whole record: scopes save either all channels or one.
    """
    alike: list[list[CaptureFile]] = []
    for capture in captures:
        group = next((group for group in alike if _may_be_one_acquisition(group[0], capture)), None)
        if group is None:
            alike.append([capture])
        else:
            group.append(capture)
    records = [record for group in alike for record in _acquisitions(group)]
    records.sort(key=lambda record: captures.index(record[0]))
    return [{wave.name: wave for capture in record for wave in capture.waveforms} for record in records]


def _may_be_one_acquisition(one: CaptureFile, other: CaptureFile) -> bool:
    if not (one.single_channel and other.single_channel) or one.trigger_time != other.trigger_time:
        return False
    if one.saved_in != other.saved_in:
        return False
    a, b = one.waveforms[0], other.waveforms[0]
    sample = max(a.interval, b.interval) * 1.001
    same_rate = a.times is not None or b.times is not None or abs(len(a) - len(b)) <= 2
    return same_rate and abs(a.start - b.start) <= sample and abs(a.end - b.end) <= sample


def _acquisitions(group: list[CaptureFile]) -> list[list[CaptureFile]]:
    """Power-up and power-down are often saved with the same settings, so their axes match too."""
    if len(_names(group)) == len(group):
        return [group]
    if len(_names(group)) == 1:
        return [[capture] for capture in group]
    for clue in (_path_without_channel, _folder):
        parts: dict[str, list[CaptureFile]] = {}
        for capture in group:
            parts.setdefault(clue(capture), []).append(capture)
        distinct = all(len(_names(part)) == len(part) for part in parts.values())
        if distinct and all(_names(a) & _names(b) for a, b in combinations(parts.values(), 2)):
            return list(parts.values())
    raise InputError(
        f"{', '.join(str(capture.path) for capture in group)}: these share a time axis and repeat a channel, "
        "so there is no telling which were captured together; put each acquisition in a folder of its own"
    )


def _names(captures: list[CaptureFile]) -> set[str]:
    return {capture.waveforms[0].name.lower() for capture in captures}


def _path_without_channel(capture: CaptureFile) -> str:
    stem = re.sub(re.escape(capture.waveforms[0].name), "", capture.path.stem, count=1, flags=re.IGNORECASE)
    return f"{_folder(capture)}/{stem}"


def _folder(capture: CaptureFile) -> str:
    return str(capture.path.absolute().parent)
