"""A run's `waveforms/` folder, and which of its files each reading came from."""

import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness.analysis.capture import Capture
from harness.files import file_name
from harness.reading import Trace
from harness.records.run import Run, View
from harness.records.waveforms import save_capture
from instruments.waveform import Waveform


class _Place(NamedTuple):
    file: str
    start: float
    length: int
    samples: "weakref.ref[Any]"  # a deep capture is not held in memory for this


class WaveformFolder:
    def __init__(self, folder: Path, run: Run) -> None:
        self._folder, self._run = folder, run
        self.files: list[str] = []
        self._places: dict[tuple[int, str], _Place] = {}

    def keep(self, label: str, capture: Capture) -> None:
        file = f"waveforms/{len(self.files) + 1:03d}-{file_name(label)}.npz"
        save_capture(self._folder / file, label, capture, self._run.simulated)
        self.know(file, capture)

    def know(self, file: str, capture: Capture) -> None:
        """This file is in the folder already."""
        self.files.append(file)
        for wave in capture.waves.values():
            self._places[_key(wave)] = _Place(file, wave.start, len(wave), weakref.ref(_owner(wave)))

    def locate(self, figure: Trace) -> tuple[list[str], View]:
        """A waveform that was worked out from others, such as a pair's difference, gets a file of its own."""
        if derived := {wave.name: wave for wave in figure.waveforms if not self._place(wave)}:
            self.keep(f"derived {' '.join(derived)}", Capture(derived))
        places = [place for wave in figure.waveforms if (place := self._place(wave))]
        first = figure.waveforms[0]
        # It may have been moved onto another scope's time axis.
        shift = places[0].start - first.start if len(first) == places[0].length else 0.0
        view = View(
            signals=[wave.name for wave in figure.waveforms],
            window=figure.window and (figure.window[0] + shift, figure.window[1] + shift),
            cursors=[(time + shift, label) for time, label in figure.cursors],
            thresholds=list(figure.thresholds),
        )
        return list(dict.fromkeys(place.file for place in places)), view

    def _place(self, wave: Waveform) -> _Place | None:
        place = self._places.get(_key(wave))
        return place if place and place.samples() is _owner(wave) else None


def _owner(wave: Waveform) -> Any:
    """The array that a waveform shares with every part and every rescaled copy of it."""
    return wave.samples.base if isinstance(wave.samples.base, np.ndarray) else wave.samples


def _key(wave: Waveform) -> tuple[int, str]:
    return id(_owner(wave)), wave.name
