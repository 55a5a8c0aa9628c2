"""Whether a command may write the files that it was told to. It is asked before any work is done."""

from collections.abc import Iterable
from pathlib import Path

from harness.errors import InputError
from harness.records.signoff import refuse_inside_a_run, refuse_inside_a_seal

_A_RUNS_OWN = ("run.json", "bus.log", "edid.bin", "report.html", "junit.xml")


def check_outputs(*paths: Path | None, inputs: Iterable[Path] = (), makes_folders: bool = False) -> None:
    """None stands for an option that was not given."""
    read, written = {path.resolve() for path in inputs}, set()
    for path in filter(None, paths):
        if path.is_dir() or not (makes_folders or path.parent.is_dir()):
            raise InputError(f"{path}: name a file in a folder that exists")
        place = path.resolve()
        refuse_inside_a_seal(path)
        if place.name in _A_RUNS_OWN:
            refuse_inside_a_run(path)
        if place.parent.name == "waveforms":
            refuse_inside_a_run(place.parent)
        if place in read:
            raise InputError(f"{path}: the command reads this file, so it will not write over it")
        if place in written:
            raise InputError(f"{path}: two options name the same file")
        written.add(place)
