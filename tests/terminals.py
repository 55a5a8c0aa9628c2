"""A real shell at the far end of a cable between two pseudo-terminals."""

import fcntl
import os
import select
import shutil
import struct
import subprocess
import termios
import threading
from contextlib import contextmanager

import pytest
import serial


@contextmanager
def shell_on_a_cable(shell, folder, prompt="\x1b[32mboard\x1b[0m# "):
    """Yields the near end's port. The shell starts in `folder`, and looks for programs there first."""
    command = shell.split()
    if not (shutil.which(command[0]) and shutil.which("setsid")):
        pytest.skip(f"needs {command[0]} and setsid")
    (far, console), (near, port) = os.openpty(), os.openpty()
    fcntl.ioctl(console, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    process = subprocess.Popen(
        ["setsid", "--ctty", *command],
        stdin=console,
        stdout=console,
        stderr=console,
        cwd=folder,
        env={"PATH": f"{folder}:{os.defpath}", "PS1": prompt, "TERM": "vt100", "HOME": str(folder)},
    )
    done = threading.Event()
    cable = threading.Thread(target=_carry, args=(near, far, done))
    serial.Serial(os.ttyname(port)).close()  # leaves it raw, so that nothing is echoed back to the shell
    os.read(far, 1)  # the shell is up
    cable.start()
    try:
        yield os.ttyname(port)
    finally:
        done.set()
        cable.join()
        process.kill()
        process.wait()
        for end in (console, far, port, near):
            os.close(end)


def _carry(one, other, done):
    while not done.is_set():
        for end in select.select([one, other], [], [], 0.02)[0]:
            os.write(other if end == one else one, os.read(end, 4096))
