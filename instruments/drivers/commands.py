"""The command lines that a bench file gives for a source's actions."""

import math
from collections.abc import Mapping
from string import Formatter
from typing import Any

from instruments.errors import BenchError
from instruments.questions import QUESTIONS
from instruments.roles import ACTIONS, PATTERNS, Source

PLACEHOLDERS: Mapping[str, tuple[str, ...]] = {
    "brightness": ("level", "percent"),
    "pattern": ("name",),
    "pwm": ("hertz", "duty", "percent"),
    "enable": ("state",),
    "handover": ("state",),
    "adapter": ("state",),
}


def check_commands(commands: Mapping[str, object]) -> None:
    for action, line in commands.items():
        if action not in ACTIONS:
            raise ValueError(f"commands.{action}: unknown action; a source has {', '.join(ACTIONS)}")
        if not isinstance(line, str) or not line.strip() or not line.isprintable():
            raise ValueError(f"commands.{action}: must be one line of text")
        allowed = PLACEHOLDERS.get(action, ())
        try:
            used = [(name, form or conversion) for _, name, form, conversion in Formatter().parse(line)]
        except ValueError as error:
            raise ValueError(f"commands.{action}: {error}; write a literal brace twice") from None
        names = {name for name, _ in used if name is not None}
        complete = bool(names) == bool(allowed) and (action != "pwm" or ("hertz" in names and len(names) > 1))
        if not complete or names - set(allowed) or any(form for _, form in used):
            wanted = ", ".join(f"{{{name}}}" for name in allowed) or "no placeholder"
            raise ValueError(f"commands.{action}: takes {wanted}")


def check_questions(options: Mapping[str, Any]) -> None:
    """A question is sent without the guard's knowledge, so it must not be a command that moves a signal."""
    for question in (*QUESTIONS, "identify"):
        line = options.get(question, "")
        if not line.isprintable():
            raise ValueError(f"{question}: must be one line of text")
        for action, command in options["commands"].items():
            if line.split() == command.split():
                raise ValueError(
                    f"{question}: is the same as commands.{action}; give a command that only prints"
                )


def check_action(source: Source, action: str, values: Mapping[str, float | str]) -> None:
    if not source.can(action):
        raise BenchError(f"refused: this source has no action {action!r}")
    if set(values) != set(ACTIONS[action]):
        raise BenchError(f"refused: {action} takes {' and '.join(ACTIONS[action]) or 'no value'}")
    for name, value in values.items():
        if name == "name":
            fits, wanted = value in PATTERNS, f"one of {', '.join(PATTERNS)}"
        elif name == "state":
            fits, wanted = value in (0, 1), "true or false"
        elif name == "hertz":
            fits, wanted = not isinstance(value, str) and 0 < value < math.inf, "above 0"
        else:
            fits, wanted = not isinstance(value, str) and 0 <= value <= 1, "from 0 to 1"
        if not fits:
            raise BenchError(f"refused: {action} with {name} = {value!r}; it must be {wanted}")


def fill(line: str, values: Mapping[str, float | str]) -> str:
    """`values` have passed `check_action`, so only numbers and known pattern names go into a command."""
    words = {name: f"{float(value):g}" for name, value in values.items() if name != "name"}
    if "name" in values:
        words["name"] = str(values["name"])
    for fraction in ("level", "duty"):
        if fraction in values:
            words["percent"] = f"{100 * float(values[fraction]):g}"
    return line.format(**words)
