"""Who else has a serial port open. A terminal program that was left on it takes the replies."""

import os
from contextlib import suppress
from pathlib import Path


def others_on(port: str) -> str:
    """A sentence, or nothing. Only Linux shows this, and only for the processes that we may look at."""
    device, found = Path(port).resolve(), []
    for process in Path("/proc").glob("[0-9]*") if port.startswith("/dev/") else ():
        with suppress(OSError):
            files = {file.readlink() for file in (process / "fd").iterdir()}
            # Whoever made a pseudo-terminal is its far end, and no rival.
            if device in files and Path("/dev/ptmx") not in files and int(process.name) != os.getpid():
                found.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return f". The port is also open in {', '.join(found)}: close that" if found else ""
