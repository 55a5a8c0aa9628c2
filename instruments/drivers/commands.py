"""The command lines that a bench file gives for a source's actions."""

import re
from collections.abc import Mapping
from string import Formatter
from typing import Any

from instruments.actions import ACTIONS, Action, Values, find_action, is_the_labs
from instruments.errors import BenchError
from instruments.questions import QUESTIONS
from instruments.roles import Source


def check_commands(commands: Mapping[str, Any]) -> None:
    for name, line in commands.items():
        if not (action := find_action(name)):
            known = f"a source has {', '.join(ACTIONS)}, and the name of a lab's own starts with lab_"
            raise ValueError(f"commands.{name}: unknown action; {known}")
        if not isinstance(line, str) or not line.strip() or not line.isprintable():
            raise ValueError(f"commands.{name}: must be one line of text")
        _check_placeholders(action, line)
    for name in filter(is_the_labs, commands):
        _check_it_hides_nothing(name, commands)


def _check_placeholders(action: Action, line: str) -> None:
    try:
        used = [(name, form or conversion) for _, name, form, conversion in Formatter().parse(line)]
    except ValueError as error:
        raise ValueError(f"commands.{action.name}: {error}; write a literal brace twice") from None
    names = {name for name, _ in used if name is not None}
    complete = all(names.intersection(argument.placeholders) for argument in action.arguments)
    if not complete or names - action.placeholders.keys() or any(form for _, form in used):
        wanted = ", ".join(f"{{{name}}}" for name in action.placeholders) or "no placeholder"
        raise ValueError(f"commands.{action.name}: takes {wanted}")


def _check_it_hides_nothing(name: str, commands: Mapping[str, str]) -> None:
    """Under a name of the lab's own, a command would escape the guard's rules for it."""
    line = " ".join(commands[name].format().split())
    for action in (each for each in ACTIONS.values() if each.managed and each.name in commands):
        pattern = line_pattern(action, " ".join(commands[action.name].split()))
        if re.search(rf"(^|[;&|] ?){pattern}( ?[;&|]|$)", line):
            raise ValueError(f"commands.{name}: sends commands.{action.name}, which only the guard may send")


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


def check_action(source: Source, action: str, values: Values) -> Action:
    declared = find_action(action)
    if not (declared and source.can(action)):
        raise BenchError(f"refused: this source has no action {action!r}")
    if objection := declared.objection(values):
        raise BenchError(f"refused: {objection}")
    return declared


def command_line(action: Action, template: str, values: Values) -> str:
    """`values` have passed `check_action`, so only numbers and known words go into a command."""
    words = {}
    for placeholder, argument in action.placeholders.items():
        value, scale = values[argument.name], 1 if placeholder == argument.name else 100
        words[placeholder] = value if isinstance(value, str) else f"{scale * float(value):g}"
    return template.format(**words)


def line_pattern(action: Action, template: str) -> str:
    """A regular expression for each line that the template can give, with a group for each placeholder."""
    pattern, seen = "", set()
    for text, name, _, _ in Formatter().parse(template):
        pattern += re.escape(text)
        if name:
            pattern += f"(?P={name})" if name in seen else f"(?P<{name}>{action.placeholders[name].written})"
            seen.add(name)
    return pattern
