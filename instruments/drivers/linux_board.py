"""A Linux or Android board: the source, and the way to the panel's EDID and DPCD."""

import re
from shlex import quote
from typing import ClassVar

from instruments.driver import Connection
from instruments.drivers.commands import check_action, check_commands, check_questions, command_line
from instruments.drivers.linux_i2c import LinuxI2c
from instruments.errors import BenchError


class LinuxBoard(LinuxI2c):
    role = "source"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-BOARD"
    OPTIONS: ClassVar = {
        **LinuxI2c.OPTIONS,
        "sysfs": "/sys",
        "backlight": "intel_backlight",
        "connector": "card0-eDP-1",
        "framebuffer": "fb0",
        "dimmest": 1,  # the lowest value of `brightness` that is still lit: 0 is dark on many boards
        "version": "",  # a command to use in place of the kernel's release and the BIOS version
        "delays": "",  # a command to use in place of i915's panel timings
        "commands": {},
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        options = self.options
        if options["dimmest"] < 0:
            raise ValueError("dimmest: cannot be negative")
        self._commands: dict[str, str] = options["commands"]
        check_commands(self._commands)
        check_questions(options)
        if ("on" in self._commands) != ("off" in self._commands):
            raise ValueError("commands: give both on and off, or neither")
        self.replies: dict[str, str] = {}  # the last to each of the lab's own command lines
        self._backlight = f"{options['sysfs']}/class/backlight/{options['backlight']}"
        self._connector = f"{options['sysfs']}/class/drm/{options['connector']}"
        self._blank = f"{options['sysfs']}/class/graphics/{options['framebuffer']}/blank"

    def can(self, action: str) -> bool:
        # Blanking would bypass the lab's own sequence.
        if action in ("cycle", "logic_on") and "on" in self._commands:
            return action in self._commands
        return action in ("on", "off", "cycle", "logic_on", "brightness", *self._commands)

    def do(self, action: str, **values: float | str) -> None:
        declared = check_action(self, action, values)
        if action in self._commands:
            line = command_line(declared, self._commands[action], values)
            self.replies[line] = self._run(line, str)
        elif action == "brightness":
            self._dim(float(values["level"]))
        else:
            self._switch(action)

    def describe(self, question: str) -> str:
        sysfs = self.options["sysfs"]
        if line := self.options[question]:
            return self._ask(line)
        if question == "version":
            kernel = self._ask("uname -sr")
            status, bios = self._try(_cat(f"{sysfs}/class/dmi/id/bios_version"))  # most Arm boards have none
            return f"{kernel}, BIOS {bios}" if bios and not status else kernel
        card, _, connector = self.options["connector"].removeprefix("card").partition("-")
        timings = self._ask(_cat(f"{sysfs}/kernel/debug/dri/{card}/{connector}/i915_panel_timings"))
        return re.sub(r"(?m)(: \d+)\s*$", r"\1 ms", timings)  # the kernel prints no unit

    def _try(self, script: str) -> tuple[int, str]:
        return self._shell.exchange(script, lambda: self._shell.run(script), repeat=True)

    def _ask(self, script: str) -> str:
        status, text = self._try(script)
        if status or not text:
            raise BenchError(
                f"{self.name}: {script!r} ended with status {status}: {text[:200] or 'no output'}"
            )
        return text

    def _switch(self, action: str) -> None:
        # Under a compositor the write to `blank` succeeds and does nothing. Only the connector tells.
        state = _cat(f"{self._connector}/dpms", f"{self._connector}/enabled")
        steps, wanted = [], []
        if action in ("off", "cycle"):
            steps += [_put(4, self._blank), state]
            wanted += ["Off (en|dis)abled|On disabled"]
        power = f"{self._backlight}/bl_power"  # 0 is on, and 4 is off
        if action == "logic_on":  # some drivers light the backlight with the picture, whatever it was set to
            steps += [_put(4, power), _put(0, self._blank), _put(4, power), state, _cat(power)]
            wanted += ["On enabled 4"]
        if action in ("on", "cycle"):  # the backlight last, so that it never lights an unpowered panel
            steps += [_put(0, self._blank), _put(0, power), state, _cat(power)]
            wanted += ["On enabled 0"]
        found = " ".join(self._run(" && ".join(steps), _states))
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

    def _failure(self, complaint: str) -> BenchError:
        """The backlight and the AUX channel vanish with the connector, so any command may be the one to fail."""
        # A board with its own on and off may have no such connector even when all is well.
        if "on" in self._commands or self._shell.run(f"test -d {quote(self._connector)}")[0] == 0:
            return super()._failure(complaint)
        return BenchError(
            f"{self.name}: the connector {self._connector} does not exist. An Intel board that boots while "
            "the panel has no VDD disables eDP until its next boot. Run `panelhil bench hold --panel P` and "
            f"reboot the board meanwhile, or correct the option `connector`. What failed: {complaint}"
        )


def _states(output: str) -> list[str]:
    """Each stands alone on its line. Lines of several words are the console's log."""
    return [words[0] for line in output.splitlines() if len(words := line.split()) == 1]


def _put(value: int, file: str) -> str:
    return f"echo {value} > {quote(file)}"


def _cat(*files: str) -> str:
    return " ".join(["cat", *map(quote, files)])
