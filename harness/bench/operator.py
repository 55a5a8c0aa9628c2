"""The person at the terminal, and a person who rehearses on the simulator."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from instruments.errors import BenchError
from instruments.roles import Operator, Request


class Person:
    def __init__(self, terminal: Callable[[], AbstractContextManager[object]] = nullcontext) -> None:
        """Within `terminal`, standard input and output are the user's own."""
        self._terminal = terminal

    def ask(self, request: Request) -> None:
        with self._terminal():
            try:
                input(f"\n{request.text}\nPress Enter when it is done. ")
            except EOFError:
                raise BenchError("the operator's terminal has closed") from None

    def present(self) -> bool:
        """A run with no terminal never waits for input."""
        with self._terminal():
            return bool(sys.stdin and sys.stdin.isatty())


class Rehearsal:
    """The person is asked, and the simulated operator then does it."""

    def __init__(self, person: Operator, simulated: Operator) -> None:
        self._person, self._simulated = person, simulated

    def ask(self, request: Request) -> None:
        self._person.ask(request)
        self._simulated.ask(request)
