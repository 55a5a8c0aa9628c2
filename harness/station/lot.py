"""The lot so far: the units whose runs are in the station's report folder, as `panelhil lot` counts them."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.lot.gather import Lot, choose, refuse_a_mix
from harness.lot.units import Unit
from harness.records.run import Run, load_run
from harness.reports.archive import find_runs
from harness.reports.wording import count
from harness.station.job import Job


@dataclass(frozen=True)
class Tally:
    lot: Lot
    doubts: list[str]  # what would make `panelhil lot` refuse the folder
    command: list[str]  # for the lot's sheet, quoted for a shell

    @property
    def units(self) -> list[Unit]:
        """The one that was tested last comes first."""
        return sorted(self.lot.units, key=lambda unit: unit.runs[-1].started, reverse=True)

    def unit_of(self, run: Run) -> Unit | None:
        return next((unit for unit in self.lot.units if any(each.id == run.id for each in unit.runs)), None)


class LotSoFar:
    def __init__(self, job: Job) -> None:
        self._folder, self._panel = job.reports, job.panel.name
        self._meta = {key: value for key, value in job.meta.items() if key == "lot"}
        self._read: dict[tuple[Path, int], Run] = {}  # by file and time, so that a long lot is read once

    def tally(self, simulated: bool) -> Tally:
        unreadable = self._read_again()
        found = [(run, path) for (path, _), run in self._read.items()]
        ours = [each for each in found if (each[0].panel, each[0].simulated) == (self._panel, simulated)]
        lot, doubts = choose(ours, self._meta), []
        if foreign := len(choose(found, self._meta).found) - len(lot.found):
            other = "real" if simulated else "simulated"
            doubts.append(f"Not counted: {count(foreign, 'run')}, {other} or of another panel.")
        if unreadable:
            doubts.append(f"Not counted: {count(unreadable, 'run')} that cannot be read.")
        try:
            if lot.found:
                refuse_a_mix(lot.found)
        except InputError:
            doubts.append("These runs were not all held to the same limits.")
        options = [f"--meta={key}={value}" for key, value in self._meta.items()]
        return Tally(lot, doubts, ["panelhil", "lot", *map(shlex.quote, [str(self._folder), *options])])

    def _read_again(self) -> int:
        """Returns how many runs could not be read."""
        errors: list[Exception] = []
        known, self._read = self._read, {}
        try:
            paths = find_runs([self._folder], errors.append)
        except InputError:  # there is none yet
            paths = []
        for path in paths:
            try:
                version = path, path.stat().st_mtime_ns
                self._read[version] = known.get(version) or load_run(path)
            except (InputError, OSError) as error:
                errors.append(error)
        return len(errors)
