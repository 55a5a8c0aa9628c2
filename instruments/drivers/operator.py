"""A person as the source: each action is a prompt."""

from typing import ClassVar

from instruments.actions import ACTIONS, is_the_labs
from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_action
from instruments.errors import BenchError
from instruments.roles import Identity, Request


def prompted_actions() -> list[str]:
    return [name for name, action in ACTIONS.items() if action.prompt]


class OperatorSource(Driver):
    role = "source"
    OPTIONS: ClassVar = {
        "actions": prompted_actions(),
        "prompts": {},  # for the actions of the lab's own
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        actions, possible = self.options["actions"], prompted_actions()
        required = [name for name in possible if ACTIONS[name].required]
        if any(name not in possible for name in actions) or any(name not in actions for name in required):
            optional = ", ".join(name for name in possible if name not in required)
            raise ValueError(f"actions: must hold {' and '.join(required)}, and may hold {optional}")
        self._prompts: dict[str, str] = self.options["prompts"]
        for name, text in self._prompts.items():
            if not is_the_labs(name):
                raise ValueError(f"prompts.{name}: the name of a lab's own action starts with lab_")
            if not isinstance(text, str) or not text.strip() or not text.isprintable():
                raise ValueError(f"prompts.{name}: must be one line of text")

    def identify(self) -> Identity:
        if self.connection.operator is None:
            raise BenchError(f"{self.name}: the source is an operator, and this run is unattended")
        return Identity("", "operator")

    def close(self) -> None:
        """There is no port."""

    def can(self, action: str) -> bool:
        return action in self.options["actions"] or action in self._prompts

    def do(self, action: str, **values: float | str) -> None:
        declared = check_action(self, action, values)
        self.identify()
        assert self.connection.operator
        text = self._prompts.get(action) or declared.prompt.format(**values)
        self.connection.operator.ask(Request(text, action, values))
