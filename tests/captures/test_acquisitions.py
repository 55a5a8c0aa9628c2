from pathlib import Path

import numpy as np
import pytest

from harness.captures.acquisitions import group_records
from harness.captures.read import CaptureFile
from harness.errors import InputError
from instruments.waveform import Waveform


def saved(path, *names, start=0.0, interval=1e-6, trigger=None):
    waves = tuple(Waveform(name, np.zeros(100), start, interval) for name in names)
    return CaptureFile(Path(path), "plain", waves, (), trigger)


def grouped(*captures):
    """For each record, the places in the argument list of the files that it was made from."""
    places = {id(wave): n for n, capture in enumerate(captures) for wave in capture.waveforms}
    return [sorted({places[id(wave)] for wave in record.values()}) for record in group_records(captures)]


def test_channels_of_one_acquisition_are_joined():
    (record,) = group_records([saved("a.csv", "C1"), saved("b.csv", "C2", start=48e-12)])
    assert list(record) == ["C1", "C2"]


@pytest.mark.parametrize(
    "other",
    [
        saved("b.csv", "C1"),
        saved("b.csv", "C2", start=3e-6),
        saved("b.csv", "C2", interval=2e-6),
        saved("b.csv", "C2", trigger="21:19:14"),
        saved("b.csv", "C2", "C3"),
    ],
)
def test_separate_captures_stay_apart(other):
    assert grouped(saved("a.csv", "C1"), other) == [[0], [1]]


@pytest.mark.parametrize(
    "paths",
    [
        ("F0003CH1.CSV", "F0004CH1.CSV", "F0004CH2.CSV", "F0003CH2.CSV"),
        ("up/1.csv", "down/1.csv", "down/2.csv", "up/2.csv"),
    ],
)
def test_paths_pair_up_captures_with_equal_settings(paths):
    assert grouped(*map(saved, paths, ["CH1", "CH1", "CH2", "CH2"])) == [[0, 3], [1, 2]]


def test_an_ambiguous_pairing_is_refused():
    with pytest.raises(InputError, match=r"1\.csv, 2\.csv, 3\.csv: .*folder of its own"):
        group_records([saved("1.csv", "CH1"), saved("2.csv", "CH2"), saved("3.csv", "CH1")])
