"""A Linux machine's serial console: a small shell with BusyBox's i2ctransfer, and the AUX node."""

import re
import shlex

from instruments.sim.chips import Bus, read_dpcd
from instruments.sim.device import Device
from instruments.sim.devices.console import Login
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_NUMBERS = {"edid": "14", "touch": "17"}
_PROMPT = "\x1b[?2004h\x1b]0;root@board: ~\x07\x1b[01;32mroot@board\x1b[00m:~# "


class Failed(Exception):
    """A command's complaint."""


class Simulated(Device):
    TRANSPORT = "serial"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._status = 0
        self._edp = world.settings.text("panel.link") == "edp"
        self.login = Login()

    @property
    def _has_connector(self) -> bool:
        """The panel's buses exist only with it."""
        return True

    @property
    def _buses(self) -> dict[str, str]:
        """The numbers of "edid" and "touch", as far as they exist."""
        names = {bus: self.slot.options[f"{bus}_bus"] for bus in ("edid", "touch")}
        names["edid"] *= self._has_connector
        return {bus: name if name.isdecimal() else _NUMBERS[bus] for bus, name in names.items() if name}

    def take(self, pending: bytearray) -> bytes | None:
        match = re.match(rb"[^\r\n\x03]*[\r\n\x03]", bytes(pending))
        if match:
            del pending[: match.end()]
        return match[0] if match else None

    def handle(self, message: bytes) -> bytes:
        if self.world.settings.flag("source.at_login"):
            return self.login.handle(message.decode("utf-8", "replace").strip("\r\n\x03"))
        if message.endswith(b"\x03"):
            return f"^C\r\n{_PROMPT}".encode()
        line = message.decode("utf-8", "replace").strip()
        output = self._script(line)
        if self.rng.random() < 0.3:  # the kernel does not wait for the end of a line
            at = int(self.rng.integers(len(output) + 1))
            news = f"[{self.world.clock.now():12.6f}] usb 1-2: new device, error -71 (0x47)\n"
            news = news if self.rng.random() < 0.5 else news.partition("] ")[2]
            output = output[:at] + news + output[at:]
        reply = f"{line}\n\x1b[?2004l\r{output}{_PROMPT}".replace("\n", "\r\n").encode()
        self.busy += 10 * len(reply) / self.slot.options["baud"]
        return reply

    def _script(self, text: str) -> str:
        lexer = shlex.shlex(text, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        try:
            tokens = list(lexer)
        except ValueError:
            self._status = 2
            return "sh: syntax error\n"
        output, before = "", ";"
        words: list[str] = []
        for token in [*tokens, ";"]:
            if token not in (";", "&&"):
                words.append(str(self._status) if token == "$?" else token)
                continue
            if words and (before == ";" or not self._status):
                output += self._command(words)
            words, before = [], token
        return output

    def _command(self, words: list[str]) -> str:
        self.busy += 0.002
        self._status = 0
        try:
            return self._program(words)
        except (Failed, ValueError, LookupError) as complaint:
            self._status = 1
            return f"{complaint}\n"

    def _program(self, words: list[str]) -> str:
        match words:
            case ["sh", "-c", script, *_]:
                return self._script(script)
            case ["echo", *rest]:
                return " ".join(rest) + "\n"
            case ["uname", "-snr"]:
                return f"Linux {self.serial} 6.12.0\n"
            case ["i2cdetect", "-l"]:
                names = {number: self.slot.options[f"{bus}_bus"] for bus, number in self._buses.items()}
                return "".join(f"i2c-{n}\ti2c       \t{name:32}\tI2C adapter\n" for n, name in names.items())
            case ["i2ctransfer", *rest]:
                return self._transfer(rest)
            case ["dd", *operands, "|", "od", "-An", "-v", "-tx1"]:
                return self._dump({key: value for key, _, value in (o.partition("=") for o in operands)})
        self._status = 127
        return f"sh: {words[0]}: not found\n"

    def _now(self) -> float:
        """The time that the command in hand has reached."""
        return self.world.clock.now() + self.busy

    def _prepare_aux(self) -> None:
        """This machine is not the source, so it has no hold on the panel's VDD."""

    def _transfer(self, arguments: list[str]) -> str:
        name, *words = (word for word in arguments if word not in ("-y", "-f"))
        if not name.isdecimal():
            raise Failed(f"i2ctransfer: invalid number '{name}'")
        if not (reached := [bus for bus, number in self._buses.items() if number == name]):
            raise Failed(f"i2ctransfer: can't open '/dev/i2c-{name}': No such file or directory")
        wired = tuple(each for each in reached if each in self.slot.buses)
        if self._edp and "edid" in wired:
            self._prepare_aux()
        bus = Bus(self.world, wired, self._now())
        output, address = "", 0
        while words:
            head, _, at = words.pop(0).partition("@")
            count, address = int(head[1:]), int(at, 0) if at else address
            if address == 0x10 and "-f" not in arguments:
                raise Failed("Error: Could not set address to 0x10: Device or resource busy")
            if head[0] == "w":
                answered = bus.write(address, bytes(int(words.pop(0), 0) for _ in range(count)))
            else:
                answered = (data := bus.read(address, count)) is not None
                output += " ".join(f"0x{byte:02x}" for byte in data or b"") + "\n"
            if not answered:
                raise Failed("Error: Sending messages failed: Remote I/O error")
        return output

    def _dump(self, operands: dict[str, str]) -> str:
        node, size = operands["if"], int(operands["bs"])
        if node != self.slot.options["aux"] or "dpcd" not in self.slot.buses or not self._has_connector:
            return f"dd: failed to open '{node}': No such file or directory\n"
        if self._edp:
            self._prepare_aux()
        data = read_dpcd(self.world, size * int(operands["skip"]), size * int(operands["count"]), self._now())
        if data is None:
            return f"dd: error reading '{node}': Connection timed out\n"
        return "".join(f" {data[at : at + 16].hex(' ')}\n" for at in range(0, len(data), 16))
