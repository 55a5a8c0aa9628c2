"""A root shell on a serial console, among its echo, its prompts and the kernel's messages."""

import re

from instruments.driver import Connection
from instruments.links.escapes import without_escapes
from instruments.links.framing import Framed
from instruments.links.serial_port import SerialLink

# The kernel prints at any moment, in the middle of a word too. Taking the whole line out mends the word.
_KERNEL = re.compile(rb"\[ *\d+\.\d{6}\][^\n]*\n")


class Shell(SerialLink):
    def __init__(self, connection: Connection, baud: int) -> None:
        super().__init__(connection, self._interrupt, baudrate=baud)

    def run(self, script: str) -> tuple[int, str]:
        """The exit status and the output. Call it inside `exchange`."""
        framed = Framed(script)

        def reply(data: bytes) -> tuple[int, str] | None:
            return framed.reply(without_escapes(_KERNEL.sub(b"", data)))

        self.write(f"{framed.line}\r".encode())
        found = reply(self.read_until(reply))
        assert found
        return found

    def _interrupt(self) -> None:
        """Ctrl-C drops a half-typed line, and ends what a dead client left running."""
        self.write(b"\x03")
        self._connection.clock.sleep(0.05)  # a shell discards what is typed while it takes the signal
