"""Many runs, sorted into histories that can fairly be compared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path

from harness.errors import InputError
from harness.records.meta import folded, labels
from harness.records.results import in_bulk, load_results
from harness.records.run import Check, Run
from harness.reports.archive import find_runs

Point = tuple[Run, Check]


@dataclass(frozen=True)
class History:
    """The runs of one panel on one bench, all real or all simulated, oldest first."""

    title: str
    runs: list[Run]

    @cached_property
    def series(self) -> dict[str, list[Point]]:
        """Every result of each check, by its key."""
        found: dict[str, list[Point]] = {}
        for run in self.runs:
            for check in run.checks:
                found.setdefault(check.key, []).append((run, check))
        return found

    @cached_property
    def units(self) -> dict[str, list[Run]]:
        """The runs of each serial, however it was typed. Those with none count as one unit."""
        found: dict[str, list[Run]] = {}
        for run in self.runs:
            found.setdefault(folded(run.serial or ""), []).append(run)
        return found


@dataclass(frozen=True)
class Saved:
    run: Run
    folder: Path


@dataclass
class Archive:
    saved: list[Saved] = field(default_factory=list)
    damaged: dict[Path, str] = field(default_factory=dict)  # folder: what is wrong

    @property
    def runs(self) -> list[Run]:
        return [each.run for each in self.saved]


def identity(run: Run) -> tuple[str, str | None, datetime, str, bool]:
    """A run that was copied to a second place is still one run."""
    return run.id, run.bench, run.started, run.verdict, run.simulated


def read_archive(places: Sequence[Path], load: Callable[[Path], Run] = load_results) -> Archive:
    archive = Archive()

    def unreadable(error: OSError) -> None:
        archive.damaged[Path(error.filename)] = f"{error.filename}: {error.strerror}"

    seen = set()
    with in_bulk():
        for record in find_runs(places, unreadable):
            try:
                run = load(record)
            except InputError as error:
                archive.damaged[record.parent] = str(error)
                continue
            if identity(run) not in seen:
                seen.add(identity(run))
                archive.saved.append(Saved(run, record.parent))
    return archive


def histories(runs: Sequence[Run], by_serial: bool = False, by_meta: Sequence[str] = ()) -> list[History]:
    groups: dict[tuple[bool, str, str, str, tuple[str, ...]], list[Run]] = {}
    spellings: dict[tuple[str | None, str], str] = {}

    def as_first_typed(key: str | None, value: str) -> str:
        return spellings.setdefault((key, folded(value)), value)

    for run in sorted(runs, key=lambda run: (run.started, run.id)):
        place = "from saved files" if run.origin == "files" else f"on {run.bench or 'an unnamed bench'}"
        unit = f" {as_first_typed(None, run.serial or '(no serial)')}" if by_serial else ""
        its = labels(run)
        meta = tuple(
            f", {key}={as_first_typed(key, its[key])}" if key in its else f", no {key}" for key in by_meta
        )
        groups.setdefault((run.simulated, run.panel, unit, place, meta), []).append(run)
    return [
        History(f"{panel}{unit} {place}{''.join(meta)}{' (SIMULATED)' if simulated else ''}", group)
        for (simulated, panel, unit, place, meta), group in sorted(groups.items())
    ]


def measured(points: Sequence[Point]) -> list[Point]:
    """The points that have a trustworthy value, in the unit of the newest of them."""
    valued = [point for point in points if point[1].has_a_value]
    return [point for point in valued if point[1].unit == valued[-1][1].unit]


def values_of(points: Sequence[Point]) -> list[float]:
    return [check.value for _, check in points if check.value is not None]
