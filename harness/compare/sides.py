"""The two sides of a comparison: which runs each holds."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from harness.errors import InputError
from harness.records.meta import labels, matches, parse_meta
from harness.records.run import Run, load_run
from harness.reports.wording import a_few, plain, verdict_of
from harness.trend.history import Saved, identity, read_archive


@dataclass(frozen=True)
class Side:
    """Runs of one panel, all real or all simulated, oldest first."""

    name: str  # as it was typed
    saved: list[Saved]
    untagged: Sequence[Run] = ()  # beside them, that did not pass and lack the key by which they were chosen

    @property
    def runs(self) -> list[Run]:
        return [each.run for each in self.saved]


def read_sides(names: Sequence[str], within: Path, wanted: Callable[[Run], bool]) -> list[Side]:
    """A name is a path, or else KEY=VALUE, which picks among the runs `within` a folder."""
    read = cache(_read)
    sides = []
    for name in names:
        untagged = []
        if is_a_selection(name):
            saved, key = _selected(name, within, read(within)), name.partition("=")[0].strip()
            runs = (each.run for each in read(within) if wanted(each.run))
            untagged = [run for run in runs if key not in labels(run) and verdict_of(run) != "pass"]
        elif name:
            saved = read(Path(name))
        else:
            raise InputError("A and B must each name a run, a folder of runs, or KEY=VALUE")
        if not (saved := [each for each in saved if wanted(each.run)]):
            raise InputError(plain(f"{name}: no run fits the options"))
        _refuse_a_mixture(name, [each.run for each in saved])
        sides.append(Side(name, sorted(saved, key=lambda each: (each.run.started, each.run.id)), untagged))
    return sides


def is_a_selection(name: str) -> bool:
    return "=" in name and not os.path.lexists(name)


def apart(a: Side, b: Side) -> tuple[Side, Side, list[str]]:
    """A run on both sides would hide its own difference. It stays only on a side that has nothing else."""
    of_a = {identity(run): run for run in a.runs}
    shared = {identity(run) for run in b.runs if of_a.get(identity(run)) == run}
    sides, notes = [], []
    for letter, side in (("A", a), ("B", b)):
        own = [each for each in side.saved if identity(each.run) not in shared]
        sides.append(replace(side, saved=own or side.saved))
        if own and shared:
            notes.append(
                f"Left out of {letter}, since both sides hold them: {a_few(sorted(run for run, *_ in shared))}."
            )
    if shared and not notes:
        notes.append("A and B are the same runs.")
    if untagged := [run.id for side in (a, b) for run in side.untagged]:
        notes.append(
            f"These runs did not pass, and are on neither side because they lack the key: {a_few(untagged)}."
        )
    return sides[0], sides[1], notes


def _read(place: Path) -> list[Saved]:
    archive = read_archive([place], load_run)  # whole, since the page draws their waveforms
    if archive.damaged:  # a comparison that left a run out could be green for want of it
        raise InputError(plain(next(iter(archive.damaged.values()))))
    return archive.saved


def _selected(name: str, within: Path, saved: list[Saved]) -> list[Saved]:
    wanted = parse_meta([name], "the group")
    if found := [each for each in saved if matches(each.run, wanted)]:
        return found
    (key,) = wanted
    values = [its[key] for each in saved if key in (its := labels(each.run))]
    cause = f"there, {key} is {a_few(values)}" if values else f"no run there has the key {key}"
    raise InputError(plain(f"{name}: no such file or folder, and no run in {within} has this meta; {cause}"))


def _refuse_a_mixture(name: str, runs: list[Run]) -> None:
    if len(panels := sorted({run.panel for run in runs})) > 1:
        raise InputError(plain(f"{name}: holds runs of {a_few(panels)}; choose one panel with --panel"))
    if len({run.simulated for run in runs}) > 1:
        raise InputError(
            plain(f"{name}: holds both simulated and real runs; --real leaves the simulated out")
        )
