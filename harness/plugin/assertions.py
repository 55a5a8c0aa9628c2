"""Which of a lab's own `assert` statements ran and held. pytest tells that only of files that it has not cached."""

import ast
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any


@contextmanager
def watching(test_file: Path, root: Path, held: list[str]) -> Iterator[None]:
    """Adds to `held` each one in the test's file, or in another of the lab's files under `root`."""
    seen: dict[str, bool] = {}
    other: Any = sys.gettrace()  # a debugger's or a coverage tool's, which is called as well

    @cache
    def statements(file: str, package: str) -> dict[int, str]:
        path = Path(file)
        lab = path.is_relative_to(root) and "site-packages" not in path.parts
        return (
            _asserts(path) if path == test_file or (lab and package not in ("harness", "instruments")) else {}
        )

    def enter(frame: FrameType, event: str, argument: Any) -> Any:
        theirs = other and other(frame, event, argument)
        sys.settrace(enter)  # coverage puts its own back when it is called
        lines = statements(frame.f_code.co_filename, str(frame.f_globals.get("__name__")).partition(".")[0])
        if not lines:
            return theirs

        def step(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal theirs
            theirs = theirs and (theirs(frame, event, argument) or theirs)
            if (text := lines.get(frame.f_lineno)) and event in ("line", "exception"):
                seen[text] = event == "line" and seen.get(text, True)
            return step

        return step

    sys.settrace(enter)
    try:
        yield
    finally:
        if sys.gettrace() is enter:
            sys.settrace(other)
        held += [text for text, holds in seen.items() if holds]


def _asserts(path: Path) -> dict[int, str]:
    """By line. `if x: assert y` on one line is left out, since that line can run without its assert."""
    try:
        nodes = list(ast.walk(ast.parse("".join(linecache.getlines(str(path))))))
    except (SyntaxError, ValueError):
        return {}
    branches = {node.lineno for node in nodes if isinstance(node, ast.If | ast.For | ast.While)}
    found = [node for node in nodes if isinstance(node, ast.Assert) and node.lineno not in branches]
    return {
        number: f"{path.name}:{node.lineno}: assert {ast.unparse(node.test)}"
        for node in found
        for number in range(node.test.lineno, (node.test.end_lineno or 0) + 1)
    }
