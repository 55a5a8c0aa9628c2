"""A source board's console. Its firmware knows the commands that the bench file lists."""

import re
from collections.abc import Mapping

from instruments.roles import PATTERNS
from instruments.sim.device import Device


def understand(commands: Mapping[str, str], line: str) -> tuple[str, dict[str, float | str]] | None:
    """The action and values that a typed line stands for."""
    for action, template in commands.items():
        pattern = ""
        for piece in re.split(r"(\{\{|\}\}|\{\w+\})", template):
            name = re.fullmatch(r"\{(\w+)\}", piece)
            takes = "|".join(PATTERNS) if piece == "{name}" else r"\d[\d.e+-]*"
            if name:
                pattern += f"(?P={name[1]})" if f"<{name[1]}>" in pattern else f"(?P<{name[1]}>{takes})"
            else:
                pattern += re.escape(piece[0] if piece in ("{{", "}}") else piece)
        if match := re.fullmatch(pattern, line):
            values: dict[str, float | str] = dict(match.groupdict())
            if "percent" in values:
                values["duty" if action == "pwm" else "level"] = float(values.pop("percent")) / 100
            return action, values
    return None


class Simulated(Device):
    TRANSPORT = "serial"

    def take(self, pending: bytearray) -> bytes | None:
        match = re.match(rb"([^\r\n]*)(\r\n|\r|\n)", bytes(pending))
        if match:
            del pending[: match.end()]
        return match[1] if match else None

    def handle(self, message: bytes) -> bytes:
        options, line, now = (
            self.slot.options,
            message.decode("utf-8", "replace").strip(),
            self.world.clock.now(),
        )
        if not self.world.board.awake(now):
            return b""
        self.busy += 0.002
        if not line:
            answer = ""
        elif line == options["identify"]:
            answer = f"{self.slot.model or 'panel-source'} {self.serial}\r\n"
        elif understood := understand(options["commands"], line):
            self.busy += self.world.board.do(now, *understood) - now
            answer = "ok\r\n"
        else:
            answer = "error: unknown command\r\n"
        return (message + b"\r\n" if options["echo"] else b"") + f"{answer}{options['prompt']}".encode()
