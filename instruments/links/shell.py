"""A root shell on a serial console, among its echo, its prompts and the kernel's messages."""

import re
import secrets
import shlex

from instruments.driver import Connection
from instruments.links.escapes import without_escapes
from instruments.links.serial_port import SerialLink

# The kernel prints at any moment, in the middle of a word too. Taking the whole line out mends the word.
_KERNEL = re.compile(rb"\[ *\d+\.\d{6}\][^\n]*\n")


class Shell(SerialLink):
    def __init__(self, connection: Connection, baud: int) -> None:
        super().__init__(connection, self._interrupt, baudrate=baud)

    def run(self, script: str) -> tuple[int, str]:
        """The exit status and the output. Call it inside `exchange`."""
        # A new marker each time, so no older reply can match; typed in halves, so the echo cannot either.
        marker = secrets.token_hex(4)
        whole = re.compile(rf"{marker}:begin\s(.*){marker}:end (\d+)\s".encode(), re.DOTALL)

        def reply(data: bytes) -> re.Match[bytes] | None:
            return whole.search(without_escapes(_KERNEL.sub(b"", data)))

        # In a shell of its own with no input, a script can neither end ours nor swallow the next line.
        line = f"echo {marker}':begin'; sh -c {shlex.quote(script)} </dev/null; echo {marker}':end' $?\r"
        self.write(line.encode())
        found = reply(self.read_until(reply))
        assert found
        return int(found[2]), found[1].decode("utf-8", "replace").strip()

    def _interrupt(self) -> None:
        """Ctrl-C drops a half-typed line, and ends what a dead client left running."""
        self.write(b"\x03")
        self._connection.clock.sleep(0.05)  # a shell discards what is typed while it takes the signal
