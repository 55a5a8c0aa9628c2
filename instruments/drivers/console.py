"""A source board on a serial console: a line goes out, and the prompt comes back when the board is done."""

import re
from typing import ClassVar

from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_commands, fill
from instruments.errors import BenchError
from instruments.links.serial_port import SerialLink
from instruments.roles import Identity


class Console(Driver):
    role = "source"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-BOARD"
    OPTIONS: ClassVar = {
        "baud": 115200,
        "prompt": "> ",
        "newline": "\r",
        "echo": True,  # the board repeats what is typed, which ties each reply to its command
        "error": r"(?i)\b(error|unknown|invalid|fail(ed)?)\b",
        "identify": "",  # a command that prints the board's name and serial number
        "commands": {},
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._commands: dict[str, str] = self.options["commands"]
        check_commands(self._commands)
        for action in ("on", "off"):
            if action not in self._commands:
                raise ValueError(
                    f"commands.{action}: missing; a source must be able to switch the panel {action}"
                )
        if not self.options["prompt"]:
            raise ValueError("prompt: must not be empty")
        try:
            self._error = re.compile(self.options["error"])
        except re.error as error:
            raise ValueError(f"error: not a regular expression: {error}") from None
        self._link = SerialLink(connection, self._get_in_step, baudrate=self.options["baud"])

    def identify(self) -> Identity:
        words = self._run(self.options["identify"], repeat=True).split()
        return Identity("", words[0] if words else "console", " ".join(words[1:]))

    def close(self) -> None:
        self._link.close()

    def can(self, action: str) -> bool:
        return action in self._commands

    def do(self, action: str, **values: float | str) -> None:
        self._run(fill(self._commands[action], values), repeat=False)

    def _run(self, line: str, repeat: bool) -> str:
        reply = self._link.exchange(line or "the prompt", lambda: self._say(line), repeat)
        if self._error.search(reply):
            raise BenchError(f"{self.name}: {line!r} answered {reply[:200]!r}")
        return reply

    def _say(self, line: str) -> str:
        prompt, echo = self.options["prompt"].encode(), line.encode() if self.options["echo"] else b""
        self._link.drain()
        self._link.write(line.encode() + self.options["newline"].encode())
        start = re.compile(re.escape(echo) + rb"[\r\n]" if echo else b"")

        def reply(data: bytes) -> bytes | None:
            found = start.search(data)
            return data[found.end() :] if found and prompt in data[found.end() :] else None

        text = reply(self._link.read_until(reply)) or b""
        return text.partition(prompt)[0].decode("latin-1").strip()

    def _get_in_step(self) -> None:
        """End any half-typed line. With no echo, only silence shows that no older prompt is still to come."""
        self._say("")
        if not self.options["echo"]:
            self._link.drain(0.2)
