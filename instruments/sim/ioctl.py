"""Puts a simulated adapter under smbus2, by replacing the `ioctl` that it calls."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from instruments.sim.faults import Faults

_ERRORS = {"unplug": errno.ENODEV, "drop": errno.EPROTO, "nack": errno.ENXIO, "late": errno.EAGAIN}


@contextmanager
def plugged_in(device: Any, faults: Faults) -> Iterator[str]:
    """Yields the path to open. Calls on any other file go where they went before."""
    library: Any = import_module("smbus2.smbus2")
    before = library.ioctl
    with tempfile.TemporaryDirectory() as folder:
        node = Path(folder, "i2c-simulated")
        node.touch()

        def ioctl(fd: int, request: int, argument: Any) -> Any:
            if not os.path.samestat(os.fstat(fd), node.stat()):
                return before(fd, request, argument)
            with device.world.lock:
                fault = faults.strike(device.slot.name, i2c=True)
                if fault and fault != "garbage":
                    code = _ERRORS.get(fault, errno.ETIMEDOUT)
                    raise OSError(code, os.strerror(code))
                device.ioctl(request, argument, faults.garble if fault else bytes)
                seconds, device.busy = device.busy, 0.0
            device.world.clock.sleep(seconds)
            return 0

        library.ioctl = ioctl
        try:
            yield str(node)
        finally:
            library.ioctl = before
