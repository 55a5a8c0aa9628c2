"""The command lines that a bench file gives for a source's actions."""

from collections.abc import Mapping
from string import Formatter

from instruments.roles import ACTIONS, PATTERNS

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


def fill(line: str, values: Mapping[str, float | str]) -> str:
    """Only numbers and known pattern names ever go into a command."""
    words = {name: f"{float(value):g}" for name, value in values.items() if name != "name"}
    if "name" in values:
        if values["name"] not in PATTERNS:
            raise ValueError(f"unknown pattern {values['name']!r}: use one of {', '.join(PATTERNS)}")
        words["name"] = str(values["name"])
    for fraction in ("level", "duty"):
        if fraction in values:
            words["percent"] = f"{100 * float(values[fraction]):g}"
    return line.format(**words)
