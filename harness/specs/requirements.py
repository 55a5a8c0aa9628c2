"""A lab's test plan: the checks that a run must judge, and its standing reasons for those that it does not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from harness.errors import InputError
from harness.tomlfile import Table, read_toml, validated

FORMAT = 1


def _said(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty")
    return text.strip()


def _narrow(pattern: str) -> str:
    if not re.search(r"\w", pattern):
        raise ValueError(
            f"{pattern!r} would also excuse a check that loses its coverage; name the checks or their topic"
        )
    return pattern


_Text = Annotated[str, AfterValidator(_said)]
_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


class _NotCovered(Table):
    checks: Annotated[list[Annotated[_Text, AfterValidator(_narrow)]], _ONE_OR_MORE]
    reason: _Text


class _PlanFile(Table):
    require: Annotated[list[_Text], _ONE_OR_MORE] = Field(default_factory=list)
    not_covered: list[_NotCovered] = Field(default_factory=list)


@dataclass(frozen=True)
class Requirements:
    required: list[str] = field(default_factory=list)  # keys
    reasons: dict[str, str] = field(default_factory=dict)  # by key


def requirements(keys: Sequence[str], patterns: Sequence[str], path: Path | None) -> Requirements:
    """`keys` are all the checks that the run could have, and `patterns` those of --require."""
    plan = validated(_PlanFile, read_toml(path, FORMAT), path) if path else _PlanFile()
    excused = [pattern for each in plan.not_covered for pattern in each.checks]
    for place, given in (
        ("--require", patterns),
        (f"{path}: require:", plan.require),
        (f"{path}: not_covered:", excused),
    ):
        for pattern in (pattern for pattern in given if not any(matches(pattern, key) for key in keys)):
            close = get_close_matches(pattern, {key.partition("[")[0] for key in keys}, 1)
            hint = f"did you mean {close[0]}?" if close else "`panelhil panel coverage` lists them"
            raise InputError(f"{place} {pattern}: no check of this run has that name; {hint}")
    found = Requirements()
    for key in keys:
        # Where two of the plan's names fit, the more exact one decides. A tie goes to `require`.
        claims = [(_exactness(pattern), True, "") for pattern in plan.require if matches(pattern, key)]
        for each in plan.not_covered:
            claims += [
                (_exactness(pattern), False, each.reason) for pattern in each.checks if matches(pattern, key)
            ]
        _, required, reason = max(claims, default=(0, False, ""))
        if required or any(matches(pattern, key) for pattern in patterns):
            found.required.append(key)
        elif reason:
            found.reasons[key] = reason
    return found


def matches(pattern: str, key: str) -> bool:
    """A check's id or its key, in any letter case, with * and ?. `id[]` is the check that has no condition."""
    literal = pattern.strip().lower().replace("[", "[[]")
    return any(
        fnmatchcase(name.lower(), literal)
        for name in (key if "[" in key else f"{key}[]", key.partition("[")[0])
    )


def _exactness(pattern: str) -> int:
    return len(pattern.replace("*", ""))
