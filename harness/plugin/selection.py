"""`-k` with a check's id, as the table prints it. pytest's own expressions allow no "=", and take T1 for T10 too."""

import re
from collections import defaultdict

import pytest

from harness.plugin.cases import case_of, planned_checks


def translate(expression: str, items: list[pytest.Item]) -> str:
    """Each id becomes a keyword that only its own cases have. The rest of the expression is pytest's."""
    if not expression:
        return expression
    panels: dict[str, list[pytest.Item]] = defaultdict(list)
    for item in items:
        if case := case_of(item):
            panels[case.panel.name].append(item)
    named: dict[str, list[pytest.Item]] = defaultdict(list)
    for its in panels.values():
        checks = planned_checks(its)
        for item in its:
            check = checks[item.nodeid]
            for name in {check.id, check.key, check.short_key, f"{check.id}[{check.condition or ''}]"}:
                named[name].append(item)
    if not named:
        return expression
    names = "|".join(map(re.escape, sorted(named, key=len, reverse=True)))

    def keyword(found: re.Match[str]) -> str:
        word = "id:" + re.sub(r"[^\w.+\[\]]", "-", found[0]) + ":"
        for item in named[found[1] or found[2]]:
            item.extra_keyword_matches.add(word)
        return word

    # A further limit that a test case verified has that case's own id as its condition.
    return re.sub(rf"(?<![^\s(])(?:({names})|[\w.+]+\[({names})\])(?![^\s)])", keyword, expression)
