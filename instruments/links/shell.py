"""A root shell on a serial console, among its echo, its prompts and the kernel's messages."""

import re

from instruments.driver import Connection
from instruments.links.console_text import HARMLESS, at_login, refuse_login, without_logs
from instruments.links.escapes import without_escapes
from instruments.links.framing import Framed
from instruments.links.serial_port import SerialLink

_PROMPT = re.compile(rb"#[\r\n].*[#$>%] $", re.DOTALL)  # any usual one, after the echo of the greeting


class Shell(SerialLink):
    def __init__(self, connection: Connection, baud: int) -> None:
        super().__init__(connection, self._interrupt, baudrate=baud)

    def run(self, script: str) -> tuple[int, str]:
        """The exit status and the output. Call it inside `exchange`."""
        framed = Framed(script)

        def reply(data: bytes) -> tuple[int, str] | None:
            return framed.reply(_plain(data))

        self.write(f"{framed.line}\r".encode())
        found = reply(self.read_until(reply))
        assert found
        return found

    def _interrupt(self) -> None:
        """Ctrl-C drops a half-typed line, and ends what a dead client left running."""
        self.write(b"\x03")
        self._connection.clock.sleep(0.05)  # a shell discards what is typed while it takes the signal
        self.write(f"{HARMLESS}\r".encode())
        self._connection.clock.sleep(0.01)
        heard = self.listen(
            lambda data: _PROMPT.search(_plain(data)) or at_login(_plain(data)),
            min(self._connection.timeout / 2, 1),
        )
        refuse_login(self._connection.name, _plain(heard))


def _plain(data: bytes) -> bytes:
    return without_logs(without_escapes(data))
