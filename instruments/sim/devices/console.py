"""A source board's console. Its firmware knows the commands that the bench file lists."""

import math
import re
from collections.abc import Mapping

from instruments.actions import find_action
from instruments.drivers.commands import line_pattern
from instruments.questions import QUESTIONS
from instruments.sim.device import Device
from instruments.sim.settings import Settings
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_COLUMNS = 80
_LOG_LINES = (
    b"[   71.503311] usb 1-2: device descriptor read/64, error -71",
    b"i915 0000:00:02.0: [drm] Failed to load DMC firmware",
    b"[FAILED] Failed to start Network Time Synchronization.",
)
_PROGRAMMED = (
    "video_to_vled",
    "vled_to_pwm",
    "pwm_to_enable",
    "enable_to_pwm_off",
    "pwm_to_vled_off",
    "vled_to_video_off",
    "video_to_vdd_off",
    "off_time",
)


def describe(slot: Slot, settings: Settings, line: str) -> list[str] | None:
    """The answer, if the line is the bench file's command for the version or the delays."""
    asked = next((each for each in QUESTIONS if line and line == slot.options.get(each)), None)
    if asked is None or asked == settings.text("source.lacks"):
        return None
    if asked == "version":
        return [settings.text("source.firmware")]
    return [f"{name}: {1000 * settings[f'source.{name}']:g} ms" for name in _PROGRAMMED]


def understand(commands: Mapping[str, str], line: str) -> tuple[str, dict[str, float | str]] | None:
    """The action and values that a typed line stands for."""
    for name, template in commands.items():
        if (action := find_action(name)) and (match := re.fullmatch(line_pattern(action, template), line)):
            values: dict[str, float | str] = dict(match.groupdict())
            if "percent" in values:
                values[action.placeholders["percent"].name] = float(values.pop("percent")) / 100
            return name, values
    return None


class Login:
    """A getty that takes any line for a name, and the next for a wrong password."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._asked = False

    def handle(self, line: str) -> bytes:
        if self._asked or not line:
            self._asked = False
            return b"\r\nLogin incorrect" * bool(line) + b"\r\nboard login: "
        self._asked = True
        self.names.append(line)
        return line.encode() + b"\r\nPassword: "


class Simulated(Device):
    """It has a bad habit of each kind of console: U-Boot's, a shell's, the kernel's and an Arduino's."""

    TRANSPORT = "serial"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self.login = Login()
        self._last, self._deaf = "", -math.inf

    def admits(self, raw: bool) -> bool:
        self._deaf = self.world.clock.now() + self.world.settings["source.reset_time"]
        return True

    def take(self, pending: bytearray) -> bytes | None:
        match = re.match(rb"([^\r\n]*)(\r\n|\r|\n)", bytes(pending))
        if match:
            del pending[: match.end()]
        return match[1] if match else None

    def handle(self, message: bytes) -> bytes:
        options, now = self.slot.options, self.world.clock.now()
        line = message.decode("utf-8", "replace").strip()
        if not self.world.board.awake(now) or now < self._deaf:
            return b""
        if self.world.settings.flag("source.at_login"):
            return self.login.handle(line)
        self.busy += 0.002
        self._last = line or self._last  # an empty line repeats the last command
        answer = self._answer(self._last, now)
        return self._echo(message) * bool(options["echo"]) + f"{answer}{options['prompt']}".encode()

    def _answer(self, line: str, now: float) -> str:
        options, settings, board = self.slot.options, self.world.settings, self.world.board
        if not line or line.startswith("#"):
            return ""
        if line == options["identify"]:
            return f"{self.slot.model or 'panel-source'} {self.serial}\r\n"
        if answer := describe(self.slot, settings, line):
            return "".join(f"{each}\r\n" for each in answer)
        understood = understand(options["commands"], line)
        if not understood or understood[0] == settings.text("source.lacks"):
            return f"sh: {line.split()[0]}: command not found\r\n"
        if board.stuck(understood[0]) and settings.text("source.stuck_on") == "complains":
            return "ERR 16\r\n"
        self.busy += board.do(now, *understood) - now
        return f"{_satisfying(options.get('ok', ''))}\r\n"

    def _echo(self, message: bytes) -> bytes:
        room = _COLUMNS - len(self.slot.options["prompt"])
        echo = message[:room] + b" \r" * (len(message) > room) + message[room:]
        if self.rng.random() < 0.2:
            at = int(self.rng.integers(len(echo) + 1))
            echo = echo[:at] + _LOG_LINES[self.rng.integers(len(_LOG_LINES))] + b"\r\n" + echo[at:]
        return echo + b"\r\n"


def _satisfying(pattern: str) -> str:
    """The twin's firmware says what the bench file expects of a good reply, where that is plain enough."""
    plain = re.sub(r"\(\?\w+\)|\\b|[()^$\\]|\.\*", "", pattern).split("|")[0]
    return plain if plain and not re.search(pattern, "ok") else "ok"
