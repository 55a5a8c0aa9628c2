"""What `sign` and `verify` share: the run or the lot that they are pointed at."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.lot import seal as of_a_lot
from harness.lot.gather import choose
from harness.lot.reading import read_runs
from harness.lot.wording import of_the_filter
from harness.records.meta import parse_meta
from harness.records.signoff import LOT_SIGNOFF, SIGNOFF
from harness.reports.archive import find_runs
from harness.signoff import seal as of_a_run
from harness.signoff.folder import Verification


@dataclass(frozen=True)
class Signable:
    folder: Path
    is_a_lot: bool
    meta: dict[str, str]

    @property
    def place(self) -> Path:
        """The folder that holds its sign-off."""
        return of_a_lot.signoff_folder(self.folder, self.meta) if self.is_a_lot else self.folder

    @property
    def signed(self) -> bool:
        return (self.place / SIGNOFF).exists()

    def left_out(self) -> list[str]:
        """What a signer must know of the runs beside the lot that --meta has chosen."""
        return of_the_filter(choose(read_runs(find_runs([self.folder])), self.meta)) if self.meta else []

    def verify(self, allowed_signers: Path | None = None, seal: str | None = None) -> Verification:
        if self.is_a_lot:
            return of_a_lot.verify(self.folder, allowed_signers, seal, self.meta)
        return of_a_run.verify(self.folder, allowed_signers, seal)


def add_signable(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="RUN|LOT", type=Path, help="a run's folder, or a folder of runs")
    add("--meta", metavar="KEY=VALUE", action="append", default=[], help="the lot is the runs that have this")


def signable(arguments: argparse.Namespace) -> Signable:
    folder = arguments.folder.parent if arguments.folder.name == "run.json" else arguments.folder
    if folder.name.startswith(LOT_SIGNOFF) and not (folder / "run.json").exists():
        raise InputError(f"{folder}: this is a lot's sign-off; give the folder of runs that holds it")
    found = Signable(folder, of_a_lot.is_a_lot(folder), parse_meta(arguments.meta))
    if not (found.is_a_lot or found.signed or (folder / "run.json").exists()):
        raise InputError(f"{folder}: not a run folder: it has no run.json, and no folder in it has one")
    if found.meta and not found.is_a_lot:
        raise InputError(f"{folder}: this is one run, and --meta chooses the runs of a lot")
    return found
