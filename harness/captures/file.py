"""What a saved capture holds, whatever its format."""

from dataclasses import dataclass
from pathlib import Path

from instruments.waveform import Waveform

SIMULATED = "(simulated)"  # how `panelhil export` marks a simulated run's waveforms, in every format


@dataclass(frozen=True)
class CaptureFile:
    path: Path
    dialect: str
    waveforms: tuple[Waveform, ...]  # in file order, and no two of one name
    assumptions: tuple[str, ...]
    trigger_time: str | None = None  # as the scope wrote it, where it did
    saved_in: Path | None = None  # the file or folder of the whole acquisition, where the format has one
    segments: int = 1  # stretches that each had a trigger of their own
    simulated: bool = False

    @property
    def single_channel(self) -> bool:
        return len(self.waveforms) == 1
