"""What all links do about faults: drop the port, retry only what is safe to repeat, and give up at last."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

from instruments.driver import Connection
from instruments.errors import BenchError, LinkError

T = TypeVar("T")
_PATIENCE = 3  # failures in a row, after which a dead instrument costs no more timeouts
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Exchanges:
    def __init__(self, connection: Connection, drop: Callable[[], None], advise: bool = True) -> None:
        """Pass `advise=False` for a link whose errors bring their own advice."""
        self._connection, self._drop, self._advise = connection, drop, advise
        self._failures = 0
        self._last = ""

    def forgive(self) -> None:
        self._failures = 0

    def run(self, what: str, work: Callable[[], T], repeat: bool, answered: bool = True) -> T:
        """`work` raises OSError for a fault on the line and ValueError for a reply that makes no sense."""
        name, log = self._connection.name, self._connection.log
        if self._failures >= _PATIENCE:
            raise LinkError(f"{name}: given up after {_PATIENCE} faults in a row; the last: {self._last}")
        try:
            result = work()
        except BenchError:
            raise
        except (OSError, ValueError) as error:
            # A reply may still be on its way. Dropping the port keeps it from answering the next question.
            self._drop()
            self._failures += 1
            self._last = f"{what}: {_advice(error, self._connection.resource) if self._advise else error}"
            log.note(name, self._last)
            if not repeat:
                raise LinkError(f"{name}: {self._last}") from None
            log.retry(name, self._last)
            return self.run(what, work, repeat=False)
        except BaseException:
            self._drop()
            raise
        if answered:
            self._failures = 0
        return result


def number(reply: str) -> float:
    """A reply as a number. NaN and the overload value 9.9E37 are not numbers."""
    if not _NUMBER.fullmatch(reply.strip()):
        raise ValueError(f"{reply[:60]!r} is not a number")
    value = float(reply)
    if not math.isfinite(value) or abs(value) >= 9e37:
        raise BenchError(f"the instrument has no reading: it sent the overload value {reply.strip()}")
    return value


def _advice(error: Exception, resource: str) -> str:
    text = str(error) or type(error).__name__
    lowered = text.lower()
    if "permission" in lowered or "access is denied" in lowered:
        return (
            f"{text}. Join the group that owns {resource} (dialout, i2c or plugdev), or close what holds it"
        )
    if "refused" in lowered:
        usual = "Rigol 5555, Tektronix 4000, others 5025"
        return f"{text}. Check the port in {resource} ({usual}) and that LAN control is on"
    if "visa library" in lowered:
        return (
            f"{' '.join(text.split())}. Correct visa_library or PYVISA_LIBRARY; @py needs nothing installed"
        )
    if "::5025::" in resource and ("reset by peer" in lowered or "broken pipe" in lowered):
        return f"{text}. Another client may hold it. On a Siglent, port 5025 can wear out: use ::INSTR"
    if "usb" in resource.lower()[:3] and any(word in lowered for word in ("pyusb", "backend", "libusb")):
        return f"{' '.join(text.split())}. USB needs `pip install panelhil[usb]`, or a maker's visa_library"
    if "no such file" in lowered or "cannot find the file" in lowered:
        return f"{text}. Is it plugged in? Port names change; /dev/serial/by-id has fixed ones"
    if "name or service" in lowered or "getaddrinfo" in lowered or "name resolution" in lowered:
        return f"{text}. Check the host name in {resource}"
    return text
