"""The I2C buses and the AUX channel of a Linux machine, reached by its serial console, SSH or adb."""

import re
from collections.abc import Callable
from shlex import quote
from typing import ClassVar, TypeVar

from instruments.driver import Connection, Driver
from instruments.drivers.i2c_read import careful_read, no_answer
from instruments.eeprom import EDID_ADDRESS, SEGMENT_ADDRESS
from instruments.errors import BenchError
from instruments.links.agreement import twice
from instruments.links.clients import client_for
from instruments.links.remote_shell import RemoteShell
from instruments.links.shell import Shell
from instruments.roles import Identity
from instruments.units import quantity

T = TypeVar("T")
# ENXIO, EREMOTEIO, EIO and ETIMEDOUT: adapters differ, and so do the C libraries' words.
_NO_ANSWER = re.compile(r"No such device or address|I/O error|Input/output error|timed out")
_DPCD_SIZE = 1 << 20


class LinuxI2c(Driver):
    role = "i2c"
    EXAMPLE_RESOURCE = "ssh://root@host.invalid"
    OPTIONS: ClassVar = {
        "baud": 115200,
        "client": [],  # words that replace `ssh` or `adb`, such as ["ssh", "-F", "lab_config"]
        "edid_bus": "",  # an adapter's whole name, or its number, as `i2cdetect -l` lists them
        "touch_bus": "",
        "aux": "",  # such as /dev/drm_dp_aux0
        "aux_hold": "3.5 s",  # how long the kernel may keep the panel's VDD on after an AUX access
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        options = self.options
        for key, value in options.items():
            if isinstance(value, str) and (not value.isprintable() or value.startswith("-")):
                raise ValueError(f"{key}: must be one line of text that does not start with '-'")
        try:
            self.aux_hold = quantity(options["aux_hold"], "s")
        except ValueError as error:
            raise ValueError(f"aux_hold: {error}") from None
        if self.aux_hold < 0:
            raise ValueError("aux_hold: cannot be negative")
        self._wants_numbers = False
        client = client_for(connection.resource, options["client"])
        self._shell = RemoteShell(connection, client) if client else Shell(connection, options["baud"])

    def identify(self) -> Identity:
        def parse(text: str) -> Identity:
            system, host, release = text.split()
            return Identity("", system, host, release)

        return self._run("uname -snr", parse, repeat=True)

    def close(self) -> None:
        self._shell.close()

    def read(self, address: int, pointer: bytes, count: int, segment: int = 0) -> bytes:
        """Always from the bus. The connector's `edid` file is a copy, which outlives a change of panel."""
        return careful_read(self._shell.exchange, self._transfer, address, pointer, count, segment)

    def read_dpcd(self, address: int, count: int) -> bytes:
        if not (0 < count <= 256 and 0 <= address <= _DPCD_SIZE - count):
            raise BenchError(f"{self.name}: refused: no read of {count} DPCD bytes at {address:#x}")
        # The node takes writes too; dd opens it read-only, and with bs=1 reads no register beyond these.
        script = f"dd if={self._named('aux')} bs=1 skip={address} count={count} status=none | od -An -v -tx1"

        def read() -> bytes:
            text = self._output(script)
            if "dd:" in text:  # a pipe has only the status of its last command
                raise self._failure(f"no DPCD at {address:#05x}: {text[:200]}")
            return _hex(text, count)

        return self._shell.exchange(f"reading DPCD {address:#05x}", lambda: twice(read), repeat=True)

    def _transfer(self, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        # The kernel's own touch driver holds its address, and i2ctransfer then needs -f.
        key, force = ("edid_bus", "") if address == EDID_ADDRESS else ("touch_bus", "-f ")
        words = [f"w1@{SEGMENT_ADDRESS:#04x} {segment:#04x}"] if segment else []
        words += [f"w{len(pointer)}@{address:#04x}", *(f"{byte:#04x}" for byte in pointer), f"r{count}"]
        bus = self._number_of(key) if self._wants_numbers else self._named(key)
        status, text = self._shell.run(f"i2ctransfer -y {force}{bus} {' '.join(words)}")
        if status and "invalid number" in text and not self._wants_numbers:  # BusyBox's takes no name
            self._wants_numbers = True
            return self._transfer(address, pointer, count, segment)
        if status and _NO_ANSWER.search(text):
            raise no_answer(self.name, address)
        if status:
            raise self._failure(f"i2ctransfer ended with status {status}: {text[:200]}")
        return _hex(text.replace("0x", ""), count)

    def _number_of(self, key: str) -> str:
        """Looked up each time, since the numbers move between boots. Listing the buses puts nothing on any."""
        if (name := self.options[key]).isdecimal() or not name:
            return self._named(key)
        status, listing = self._shell.run("i2cdetect -l")
        if status:
            listing = self._output("grep -H . /sys/class/i2c-dev/*/name")
        found = re.findall(rf"(?m)i2c-(\d+)(?:/name:|\t[^\t]*\t){re.escape(name)} *(?:\t|\r?$)", listing)
        if len(found) != 1:
            raise self._failure(f"{len(found)} I2C buses are named {name!r}; `i2cdetect -l` lists them")
        return str(found[0])

    def _named(self, key: str) -> str:
        if not self.options[key]:
            raise BenchError(f"{self.name}: set its option {key} in the bench file; no bus is ever guessed")
        return quote(self.options[key])

    def _run(self, script: str, parse: Callable[[str], T], repeat: bool = False) -> T:
        return self._shell.exchange(script, lambda: parse(self._output(script)), repeat)

    def _output(self, script: str) -> str:
        status, text = self._shell.run(script)
        if status:
            raise self._failure(f"{script!r} ended with status {status}: {text[:200]}")
        return text

    def _failure(self, complaint: str) -> BenchError:
        """The error for a command that the machine ran and that failed. Call it inside an exchange."""
        return BenchError(f"{self.name}: {complaint}")


def _hex(text: str, count: int) -> bytes:
    data = bytes.fromhex(text)
    if len(data) != count:
        raise ValueError(f"{len(data)} bytes came in place of {count}")
    return data
