"""What a station was started to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.bench.backend import BenchSelection
from harness.specs.panel import Panel


@dataclass(frozen=True)
class Job:
    panel: Panel
    choice: BenchSelection
    reports: Path
    operator: str | None
    meta: Mapping[str, str]
    words: Sequence[str]  # those of `panelhil run`, but for the serial

    @property
    def simulated(self) -> bool:
        """As far as the bench file tells. A run also asks the instruments."""
        return self.choice.twin or self.choice.bench.layout.simulated
