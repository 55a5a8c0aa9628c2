"""Finding the runs that a command was pointed at."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from harness.errors import InputError


def find_runs(places: Sequence[Path], unreadable: Callable[[OSError], None]) -> list[Path]:
    """The `run.json` of every run at or below these places, once each."""
    records: dict[Path, Path] = {}
    for place in places:
        if not place.exists():
            raise InputError(f"{place}: no such file or folder")
        found = [] if place.is_dir() else [place]
        for folder, below, files in os.walk(place, onerror=unreadable) if place.is_dir() else ():
            below.sort()
            if "run.json" in files or "allure-results" in below:
                found.append(Path(folder, "run.json"))
                below.clear()
        if not found:
            raise InputError(f"{place}: no run there: no folder in it holds a run.json")
        records |= {record.resolve(): record for record in found}
    return list(records.values())
