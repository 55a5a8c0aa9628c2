"""A script between two markers, so that its output and exit status can be told from everything else."""

import re
import secrets
import shlex


class Framed:
    def __init__(self, script: str) -> None:
        # A new marker each time, so no older reply can match; typed in halves, so an echo cannot either.
        marker = secrets.token_hex(4)
        self._begin = f"{marker}:begin".encode()
        self._whole = re.compile(rf"{marker}:begin\s(.*){marker}:end (\d+)\s".encode(), re.DOTALL)
        # In a shell of its own with no input, a script can neither end ours nor swallow the next line.
        self.line = f"echo {marker}':begin'; sh -c {shlex.quote(script)} </dev/null; echo {marker}':end' $?"

    def began(self, data: bytes) -> bool:
        return self._begin in data

    def reply(self, data: bytes) -> tuple[int, str] | None:
        """The exit status and the output, once the script has ended."""
        found = self._whole.search(data)
        return (int(found[2]), found[1].decode("utf-8", "replace").strip()) if found else None
