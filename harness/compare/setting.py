"""What differs between the two sides besides their results: what was tested, and on what."""

from dataclasses import dataclass

from harness.compare.sides import Side
from harness.records.run import Run
from harness.reports.wording import lab_cases

_NOTHING = "(none)"


@dataclass(frozen=True)
class Difference:
    what: str
    a: list[str]  # each value that the side's runs have
    b: list[str]


def differences(a: Side, b: Side) -> list[Difference]:
    found = []
    for read in (_tested, _bench):
        first, second = ([read(run) for run in side.runs] for side in (a, b))
        for what in dict.fromkeys(what for facts in (*first, *second) for what in facts):
            ours, theirs = (
                sorted({facts.get(what) or _NOTHING for facts in side}) for side in (first, second)
            )
            if ours != theirs:
                found.append(Difference(what, ours, theirs))
    return found + _delays(a, b)


def _tested(run: Run) -> dict[str, str | None]:
    return {
        "panel": run.panel,
        "simulated or real": "simulated" if run.simulated else "real",
        "serial": run.serial,
        "source's version": run.source_says.version if run.source_says else None,
        **{f"meta.{key}": value for key, value in run.meta.items()},
    }


def _bench(run: Run) -> dict[str, str | None]:
    files: dict[str, list[str]] = {}
    for file in run.files:
        files.setdefault(file.kind, []).append(f"{file.name} ({file.sha256[:8]})")
    # A simulated instrument's serial number only follows the seed.
    instruments = {
        each.name: (each.model or each.driver, None if run.simulated else each.serial)
        for each in run.instruments
    }
    return {
        "judged from": "saved files" if run.origin == "files" else "a bench",
        "extent": "partial" if run.partial else "whole",
        "bench": run.bench,
        "simulator's settings": " ".join(sorted(run.sim_settings)),
        "lab's test cases": lab_cases(run) if run.lab_cases else None,
        "panelhil": run.harness_version,
        **{f"{kind} file": " and ".join(names) for kind, names in files.items()},
        **{f"instrument {name}": " ".join(filter(None, words)) for name, words in instruments.items()},
    }


def _delays(a: Side, b: Side) -> list[Difference]:
    """Only the lines that the other side lacks, and only if both sources answered."""
    ours, theirs = (
        dict.fromkeys(line for run in side.runs if run.source_says for line in run.source_says.delays)
        for side in (a, b)
    )
    if not (ours and theirs) or ours == theirs:
        return []
    only_a = [line for line in ours if line not in theirs]
    only_b = [line for line in theirs if line not in ours]
    return [Difference("source's delays", only_a or [_NOTHING], only_b or [_NOTHING])]
