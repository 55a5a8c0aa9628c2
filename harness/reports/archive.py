"""Finding the runs that a command was pointed at."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from harness.errors import InputError

_A_RUNS_OWN = ("allure-results", "attachments", "plots", "waveforms")


def _stop(error: OSError) -> None:
    # A report that left a run out could be green for want of it.
    raise error


def find_runs(places: Sequence[Path], unreadable: Callable[[OSError], None] = _stop) -> list[Path]:
    """The `run.json` of every run at or below these places, once each."""
    records: dict[Path, Path] = {}
    for place in places:
        if not place.exists():
            raise InputError(f"{place}: no such file or folder")
        found = list(records_below(place, unreadable)) if place.is_dir() else [place]
        if not found:
            raise InputError(f"{place}: no run there: no folder in it holds a run.json")
        for record in found:
            records.setdefault(record.resolve(), record)
    return list(records.values())


def records_below(place: Path, unreadable: Callable[[OSError], None] = _stop) -> Iterator[Path]:
    """Links are followed last, so that a run which has a link to it, such as `latest`, keeps its own name."""
    # A link to a folder above this place would bring in all that lies beside it.
    tops, seen = [place], set(place.resolve().parents)
    for top in tops:
        for name, below, files in os.walk(top, onerror=unreadable):
            folder = Path(name)
            if (real := folder.resolve()) in seen:
                below.clear()
                continue
            seen.add(real)
            below.sort()
            if "run.json" in files or "allure-results" in below:
                yield folder / "run.json"
                # The other folders are searched, since another run may have been moved in.
                below[:] = [each for each in below if each not in _A_RUNS_OWN]
            tops += [folder / each for each in below if (folder / each).is_symlink()]
