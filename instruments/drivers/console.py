"""A source board on a serial console: a line goes out, and the prompt comes back when the board is done."""

import re
from typing import ClassVar

from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_action, check_commands, fill
from instruments.errors import BenchError
from instruments.links.escapes import without_escapes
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
        self._prompt: bytes = self.options["prompt"].encode()
        if not self.options["newline"]:
            raise ValueError("newline: must not be empty")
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
        check_action(self, action, values)
        line = fill(self._commands[action], values)
        if action == "off" and not self._link.greeted:
            self._judge(line, self._link.exchange(line, lambda: self._say_regardless(line), greet=False))
        else:
            self._run(line, repeat=False)

    def _run(self, line: str, repeat: bool) -> str:
        return self._judge(line, self._link.exchange(line or "the prompt", lambda: self._say(line), repeat))

    def _judge(self, line: str, reply: str) -> str:
        if self._error.search(reply):
            raise BenchError(f"{self.name}: {line!r} answered {reply[:200]!r}")
        return reply

    def _say(self, line: str) -> str:
        echo = re.escape(line.encode()) + rb"[\r\n]" if line and self.options["echo"] else b""
        # A prompt ends the first word of a line. The arrow in "VDD -> on" is none.
        whole = re.compile(echo + rb"((?:.*?[\r\n])??\S*?)" + re.escape(self._prompt), re.DOTALL)

        def reply(data: bytes) -> re.Match[bytes] | None:
            text = without_escapes(data)
            return (whole.search if echo else whole.match)(text) if self._prompt in text else None

        self._link.drain()
        self._type(line)
        found = reply(self._link.read_until(reply))
        assert found
        return found[1].decode().strip()  # noise, which could hide the word "error", is no UTF-8

    def _say_regardless(self, line: str) -> str:
        """A board that is busy with a dead client's command must still be told to switch off."""
        try:
            self._get_in_step()
        except TimeoutError:
            self._type(line)
            # It owes three prompts: for what keeps it busy, for the empty line, and for this one.
            data = self._link.read_until(lambda data: without_escapes(data).count(self._prompt) >= 3)
            return without_escapes(data).split(self._prompt)[-2].replace(line.encode(), b"").decode()
        return self._say(line)

    def _type(self, line: str) -> None:
        self._link.write((line + self.options["newline"]).encode())

    def _get_in_step(self) -> None:
        """End any half-typed line. Only silence shows that the prompt was ours, and not an older one."""
        self._link.drain()
        self._type("")
        self._link.read_until(lambda data: self._prompt in without_escapes(data))
        self._link.drain(0.04 if self.options["echo"] else 0.2)
