"""A Linux board on its serial console: the source, and the way to the panel's EDID and DPCD."""

import re
from collections.abc import Callable
from shlex import quote
from typing import ClassVar, TypeVar

from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_action, check_commands, fill
from instruments.drivers.i2c_read import careful_read, no_answer
from instruments.eeprom import EDID_ADDRESS, SEGMENT_ADDRESS
from instruments.errors import BenchError
from instruments.links.agreement import twice
from instruments.links.shell import Shell
from instruments.roles import Identity

T = TypeVar("T")
# ENXIO, EREMOTEIO, EIO and ETIMEDOUT: adapters differ, and so do the C libraries' words.
_NO_ANSWER = re.compile(r"No such device or address|I/O error|Input/output error|timed out")
_DPCD_SIZE = 1 << 20


class LinuxBoard(Driver):
    role = "source"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-BOARD"
    OPTIONS: ClassVar = {
        "baud": 115200,
        "sysfs": "/sys",
        "backlight": "intel_backlight",
        "connector": "card0-eDP-1",
        "framebuffer": "fb0",
        "dimmest": 1,  # the lowest value of `brightness` that is still lit: 0 is dark on many boards
        "edid_bus": "",  # an adapter's whole name, or its number, as `i2cdetect -l` lists them
        "touch_bus": "",
        "aux": "",  # such as /dev/drm_dp_aux0
        "commands": {},
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        options = self.options
        for key, value in options.items():
            if isinstance(value, str) and (not value.isprintable() or value.startswith("-")):
                raise ValueError(f"{key}: must be one line of text that does not start with '-'")
        if options["dimmest"] < 0:
            raise ValueError("dimmest: cannot be negative")
        self._commands: dict[str, str] = options["commands"]
        check_commands(self._commands)
        if ("on" in self._commands) != ("off" in self._commands):
            raise ValueError("commands: give both on and off, or neither")
        self._backlight = f"{options['sysfs']}/class/backlight/{options['backlight']}"
        self._connector = f"{options['sysfs']}/class/drm/{options['connector']}"
        self._blank = f"{options['sysfs']}/class/graphics/{options['framebuffer']}/blank"
        self._shell = Shell(connection, options["baud"])

    def identify(self) -> Identity:
        def parse(text: str) -> Identity:
            system, host, release = text.split()
            return Identity("", system, host, release)

        return self._run("uname -snr", parse, repeat=True)

    def close(self) -> None:
        self._shell.close()

    def can(self, action: str) -> bool:
        if action == "cycle" and "on" in self._commands:  # blanking would bypass the lab's own sequence
            return action in self._commands
        return action in ("on", "off", "cycle", "brightness", *self._commands)

    def do(self, action: str, **values: float | str) -> None:
        check_action(self, action, values)
        if action in self._commands:
            self._run(fill(self._commands[action], values), str)
        elif action == "brightness":
            self._dim(float(values["level"]))
        else:
            self._switch(action)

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
                raise BenchError(f"{self.name}: no DPCD at {address:#05x}: {text[:200]}")
            return _hex(text, count)

        return self._shell.exchange(f"reading DPCD {address:#05x}", lambda: twice(read), repeat=True)

    def _switch(self, action: str) -> None:
        # Under a compositor the write to `blank` succeeds and does nothing. Only the connector tells.
        state = _cat(f"{self._connector}/dpms", f"{self._connector}/enabled")
        steps, wanted = [], []
        if action in ("off", "cycle"):
            steps += [_put(4, self._blank), state]
            wanted += ["Off (en|dis)abled|On disabled"]
        if action in ("on", "cycle"):
            power = f"{self._backlight}/bl_power"  # 0 is on; set last, so it never lights an unpowered panel
            steps += [_put(0, self._blank), _put(0, power), state, _cat(power)]
            wanted += ["On enabled 0"]
        found = " ".join(self._run(" && ".join(steps), str.split))
        if not re.fullmatch(" ".join(f"({each})" for each in wanted), found):
            raise BenchError(
                f"{self.name}: after {action!r}, {self.options['connector']} reads {found[:100]!r}. "
                "Stop any compositor or modetest: while one holds the display, blanking does nothing"
            )

    def _dim(self, level: float) -> None:
        least, file = self.options["dimmest"], f"{self._backlight}/brightness"
        most = self._run(_cat(f"{self._backlight}/max_brightness"), int, repeat=True)
        if most <= least:
            raise BenchError(f"{self.name}: max_brightness is {most}, which is not above dimmest = {least}")
        value = least + round(level * (most - least))
        if (found := self._run(f"{_put(value, file)} && {_cat(file)}", int)) != value:
            raise BenchError(f"{self.name}: wrote {value} to {file}, but it reads {found}")

    def _transfer(self, address: int, pointer: bytes, count: int, segment: int) -> bytes:
        # The kernel's own touch driver holds its address, and i2ctransfer then needs -f.
        bus = self._named("edid_bus") if address == EDID_ADDRESS else f"-f {self._named('touch_bus')}"
        words = [f"w1@{SEGMENT_ADDRESS:#04x} {segment:#04x}"] if segment else []
        words += [f"w{len(pointer)}@{address:#04x}", *(f"{byte:#04x}" for byte in pointer), f"r{count}"]
        status, text = self._shell.run(f"i2ctransfer -y {bus} {' '.join(words)}")
        if status and _NO_ANSWER.search(text):
            raise no_answer(self.name, address)
        if status:
            raise BenchError(f"{self.name}: i2ctransfer ended with status {status}: {text[:200]}")
        return _hex(text.replace("0x", ""), count)

    def _named(self, key: str) -> str:
        if not self.options[key]:
            raise BenchError(f"{self.name}: set its option {key} in the bench file; no bus is ever guessed")
        return quote(self.options[key])

    def _run(self, script: str, parse: Callable[[str], T], repeat: bool = False) -> T:
        return self._shell.exchange(script, lambda: parse(self._output(script)), repeat)

    def _output(self, script: str) -> str:
        status, text = self._shell.run(script)
        if status:
            raise BenchError(f"{self.name}: {script!r} ended with status {status}: {text[:200]}")
        return text


def _put(value: int, file: str) -> str:
    return f"echo {value} > {quote(file)}"


def _cat(*files: str) -> str:
    return " ".join(["cat", *map(quote, files)])


def _hex(text: str, count: int) -> bytes:
    data = bytes.fromhex(text)
    if len(data) != count:
        raise ValueError(f"{len(data)} bytes came in place of {count}")
    return data
