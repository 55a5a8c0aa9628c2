"""A person as the source: each action is a prompt."""

from typing import ClassVar

from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_action
from instruments.errors import BenchError
from instruments.roles import Identity, Request

_PROMPTS = {
    "on": "Switch the display on, and wait for the picture.",
    "off": "Switch the display off.",
    "cycle": "Switch the display off and on again, as fast as the source allows.",
    "brightness": "Set the brightness to {level:.0%} of its range (0% is the dimmest that is still lit).",
    "pattern": "Show the {name} pattern on the whole screen.",
}


class OperatorSource(Driver):
    role = "source"
    OPTIONS: ClassVar = {"actions": list(_PROMPTS)}

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        actions = self.options["actions"]
        if any(action not in list(_PROMPTS) for action in actions) or not {"on", "off"} <= set(actions):
            raise ValueError(f"actions: must hold on and off, and may hold {', '.join(list(_PROMPTS)[2:])}")

    def identify(self) -> Identity:
        if self.connection.operator is None:
            raise BenchError(f"{self.name}: the source is an operator, and this run is unattended")
        return Identity("", "operator")

    def close(self) -> None:
        """There is no port."""

    def can(self, action: str) -> bool:
        return action in self.options["actions"]

    def do(self, action: str, **values: float | str) -> None:
        check_action(self, action, values)
        self.identify()
        assert self.connection.operator
        self.connection.operator.ask(Request(_PROMPTS[action].format(**values), action, values))
