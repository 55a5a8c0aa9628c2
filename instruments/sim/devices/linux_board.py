"""A Linux board's serial console: a small shell over sysfs, i2ctransfer and the AUX node."""

import math
import re
import shlex

from instruments.sim.chips import Bus, read_dpcd
from instruments.sim.device import Device
from instruments.sim.devices.console import understand
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_PROMPT = "\x1b[?2004h\x1b]0;root@board: ~\x07\x1b[01;32mroot@board\x1b[00m:~# "
_MOST = 19200  # max_brightness


class _Failed(Exception):
    """A command's complaint."""


class Simulated(Device):
    TRANSPORT = "serial"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self.compositor = False  # one that holds the display makes blanking do nothing
        options = slot.options
        self._backlight = f"{options['sysfs']}/class/backlight/{options['backlight']}/"
        self._connector = f"{options['sysfs']}/class/drm/{options['connector']}/"
        self._blank = f"{options['sysfs']}/class/graphics/{options['framebuffer']}/blank"
        self._light = {"max_brightness": _MOST, "brightness": _MOST // 2, "bl_power": 0}
        self._status = 0
        self._rested = -math.inf  # when the panel may be powered again

    def take(self, pending: bytearray) -> bytes | None:
        match = re.match(rb"[^\r\n\x03]*[\r\n\x03]", bytes(pending))
        if match:
            del pending[: match.end()]
        return match[0] if match else None

    def handle(self, message: bytes) -> bytes:
        if message.endswith(b"\x03"):
            return f"^C\r\n{_PROMPT}".encode()
        line = message.decode("utf-8", "replace").strip()
        output = self._script(line)
        if self.rng.random() < 0.3:  # the kernel does not wait for the end of a line
            at = int(self.rng.integers(len(output) + 1))
            news = f"[{self.world.clock.now():12.6f}] usb 1-2: new device, error -71 (0x47)\n"
            output = output[:at] + news + output[at:]
        reply = f"{line}\n\x1b[?2004l\r{output}{_PROMPT}".replace("\n", "\r\n").encode()
        self.busy += 10 * len(reply) / self.slot.options["baud"]
        return reply

    def _script(self, text: str) -> str:
        if understood := understand(self.slot.options["commands"], text):
            self._act(*understood)
            self._status = 0
            return ""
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
            match words:
                case ["sh", "-c", script, *_]:
                    return self._script(script)
                case ["echo", value, ">", file] if value.isdecimal():
                    self._write(file, int(value))
                    return ""
                case ["echo", *rest]:
                    return " ".join(rest) + "\n"
                case ["cat", *files]:
                    return "".join(f"{self._read(file)}\n" for file in files)
                case ["uname", "-snr"]:
                    return f"Linux {self.serial} 6.12.0\n"
                case ["i2ctransfer", *rest]:
                    return self._transfer(rest)
                case ["dd", *operands, "|", "od", "-An", "-v", "-tx1"]:
                    return self._dump({key: value for key, _, value in (o.partition("=") for o in operands)})
        except (_Failed, ValueError, LookupError) as complaint:
            self._status = 1
            return f"{complaint}\n"
        self._status = 127
        return f"sh: {words[0]}: not found\n"

    def _act(self, action: str, values: dict[str, float | str]) -> None:
        now = self.world.clock.now()
        self.busy = self.world.board.do(now + self.busy, action, values) - now

    def _shown(self) -> bool:
        return self.world.board.video.at(self.world.clock.now() + self.busy) > 0.5

    def _show(self, on: bool) -> None:
        """The kernel's panel driver waits out its off time before it powers up."""
        s, now, was_on = self.world.settings, self.world.clock.now(), self._shown()
        if on:
            self.busy = max(self.busy, self._rested - now)
        self._act("on" if on else "off", {})
        if was_on and not on:  # less the board's 2 ms at each end, and VDD's way up to 10 %
            self._rested = now + self.busy + s["source.off_time"] - 0.004 - s["source.vdd_rise"] / 8

    def _read(self, file: str) -> object:
        shown = self._shown()
        files: dict[str, object] = {self._backlight + name: value for name, value in self._light.items()}
        files |= {self._connector + "dpms": "On" if shown else "Off", self._connector + "enabled": "enabled"}
        if file not in files:
            raise _Failed(f"cat: {file}: No such file or directory")
        return files[file]

    def _write(self, file: str, value: int) -> None:
        if file == self._blank:
            if not self.compositor:
                self._show(not value)
        elif file == self._backlight + "bl_power":
            if value != self._light["bl_power"]:
                self._act("enable", {"state": not value})
            self._light["bl_power"] = value
        elif file != self._backlight + "brightness":
            raise _Failed(f"sh: cannot create {file}: Directory nonexistent")
        elif value > _MOST:
            raise _Failed("sh: write error: Invalid argument")
        else:
            self._light["brightness"] = value
            if value:
                self._act("brightness", {"level": (value - 1) / (_MOST - 1)})
            else:
                self._act("pwm", {"duty": 0.0})

    def _transfer(self, arguments: list[str]) -> str:
        name, *words = (word for word in arguments if word not in ("-y", "-f"))
        reached = [each for each in ("edid", "touch") if self.slot.options[f"{each}_bus"] == name]
        if not reached:
            raise _Failed("Error: I2C bus name doesn't match any bus present!")
        bus = Bus(self.world, tuple(each for each in reached if each in self.slot.buses))
        output, address = "", 0
        while words:
            head, _, at = words.pop(0).partition("@")
            count, address = int(head[1:]), int(at, 0) if at else address
            if address == 0x10 and "-f" not in arguments:
                raise _Failed("Error: Could not set address to 0x10: Device or resource busy")
            if head[0] == "w":
                answered = bus.write(address, bytes(int(words.pop(0), 0) for _ in range(count)))
            else:
                answered = (data := bus.read(address, count)) is not None
                output += " ".join(f"0x{byte:02x}" for byte in data or b"") + "\n"
            if not answered:
                raise _Failed("Error: Sending messages failed: Remote I/O error")
        return output

    def _dump(self, operands: dict[str, str]) -> str:
        node, size = operands["if"], int(operands["bs"])
        if node != self.slot.options["aux"] or "dpcd" not in self.slot.buses:
            return f"dd: failed to open '{node}': No such file or directory\n"
        data = read_dpcd(self.world, size * int(operands["skip"]), size * int(operands["count"]))
        if data is None:
            return f"dd: error reading '{node}': Connection timed out\n"
        return "".join(f" {data[at : at + 16].hex(' ')}\n" for at in range(0, len(data), 16))
