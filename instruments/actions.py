"""What a source may be told to do. The drivers, the bench file's check and schema, and the guard all read this."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from instruments.roles import PATTERNS

Values = Mapping[str, float | str]
OF_THE_LAB = r"lab_[a-z0-9_]+"  # the prefix keeps a misspelt action an error
_NUMBER = r"\d[\d.e+-]*"


@dataclass(frozen=True)
class Argument:
    name: str
    wanted: str  # ends the sentence "it must be ..."
    fits: Callable[[float | str], bool]
    written: str = _NUMBER  # a regular expression for it in a command line
    as_percent: bool = False  # a command line may give it as {percent}

    @property
    def placeholders(self) -> tuple[str, ...]:
        return (self.name, "percent") if self.as_percent else (self.name,)


@dataclass(frozen=True)
class Action:
    name: str
    meaning: str
    arguments: tuple[Argument, ...] = ()
    prompt: str = ""  # for an operator; empty where a person cannot do it
    required: bool = False  # of every source
    # The guard has a method and rules for it. Any other action goes through `Guard.do`, on a lit panel.
    managed: bool = False

    @property
    def placeholders(self) -> dict[str, Argument]:
        return {name: argument for argument in self.arguments for name in argument.placeholders}

    def objection(self, values: Values) -> str | None:
        """Why these values cannot be sent, if they cannot."""
        names = [argument.name for argument in self.arguments]
        if set(values) != set(names):
            return f"{self.name} takes {' and '.join(names) or 'no value'}"
        for argument in self.arguments:
            if not argument.fits(value := values[argument.name]):
                return f"{self.name} with {argument.name} = {value!r}; it must be {argument.wanted}"
        return None


def _fraction(name: str) -> Argument:
    return Argument(name, "from 0 to 1", lambda it: not isinstance(it, str) and 0 <= it <= 1, as_percent=True)


_HERTZ = Argument("hertz", "above 0", lambda it: not isinstance(it, str) and 0 < it < math.inf)
_STATE = Argument("state", "true or false", lambda it: it in (0, 1))
_PATTERN = Argument("name", f"one of {', '.join(PATTERNS)}", lambda it: it in PATTERNS, "|".join(PATTERNS))

ACTIONS = {
    action.name: action
    for action in (
        Action(
            "on",
            "The whole power-up sequence",
            prompt="Switch the display on, and wait for the picture.",
            required=True,
            managed=True,
        ),
        Action(
            "off",
            "The whole power-down sequence; harmless when already off",
            prompt="Switch the display off.",
            required=True,
            managed=True,
        ),
        Action(
            "cycle",
            "The source's own fastest off-on cycle",
            prompt="Switch the display off and on again, as fast as the source allows.",
            managed=True,
        ),
        Action("logic_on", "VDD alone, with no backlight", managed=True),
        Action(
            "brightness",
            "0 is the dimmest setting that is still lit, and 1 the brightest; kept over a cycle",
            (_fraction("level"),),
            prompt="Set the brightness to {level:.0%} of its range (0% is the dimmest that is still lit).",
            managed=True,
        ),
        Action(
            "pattern",
            "Show a pattern on the whole screen",
            (_PATTERN,),
            prompt="Show the {name} pattern on the whole screen.",
            managed=True,
        ),
        Action("pwm", "Set the PWM frequency and duty", (_HERTZ, _fraction("duty")), managed=True),
        Action("enable", "Set the backlight's enable pin alone", (_STATE,), managed=True),
        Action(
            "handover", "1 lets go of PWM and enable, for a generator to drive them", (_STATE,), managed=True
        ),
        Action(
            "adapter",
            "1 steps VLED from battery to adapter level, as a hot plug does",
            (_STATE,),
            managed=True,
        ),
    )
}


def is_the_labs(name: str) -> bool:
    return bool(re.fullmatch(OF_THE_LAB, name))


def find_action(name: str) -> Action | None:
    """An action of the lab's own needs no declaration, and takes no value."""
    return Action(name, "An action of the lab's own") if is_the_labs(name) else ACTIONS.get(name)
