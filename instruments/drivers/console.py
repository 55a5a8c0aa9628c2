"""A source board on a serial console: a line goes out, and the prompt comes back when the board is done."""

import re
from typing import ClassVar

from instruments.actions import ACTIONS
from instruments.driver import Connection, Driver
from instruments.drivers.commands import check_action, check_commands, check_questions, command_line
from instruments.errors import BenchError
from instruments.links.console_text import HARMLESS, after_echo, at_login, refuse_login, without_logs
from instruments.links.escapes import without_escapes
from instruments.links.serial_port import SerialLink
from instruments.roles import Identity

# In the words of bash, BusyBox, Zephyr, MicroPython, U-Boot and ESP-IDF, and of firmware that has words of its own.
_COMPLAINTS = (
    r"(?i)\b(\w*(error|exception)|err(or)?(\d+|_\w+)?|e(inval|io|nodev|noent|busy|perm|timedout|notsup)|traceback"
    r"|unknown|(un|not )recogni[sz]ed|undefined|invalid|illegal|wrong|bad|missing|fail(ed|s|ure)?|fatal|abort(ed)?"
    r"|killed|segmentation|denied|refused|unable|unsupported|cannot|can't|could ?n[o']t|no such|^no (?!error)\w+"
    r"|not (found|permitted|supported|allowed|ready|implemented)|timed out|time-?out(?![ :=]*\d)|out of range"
    r"|nac?k|usage|subcommands|specify a subcommand|read-only|busy)\b|^E \(\d+\)"
)
# Zephyr and ESP-IDF print these after the prompt.
_LOGGED_ERROR = re.compile(r"<err>|^E \(\d+\)", re.MULTILINE)
_BOOTING = re.compile(
    r"Booting Zephyr|MicroPython v\d|soft reboot|\brst:0x|U-Boot (SPL )?20\d\d|Linux version \d"
)
_QUIET = 0.015  # seconds of silence after a prompt, which show that it was not the start of a line
_ANSWERED = 0.2  # seconds of silence that end an answer, on a board with no prompt
_RESTART = 3.0  # seconds that a board may be deaf, since opening its port can reset it
_MOST_UNASKED = 65536
_STATUS = 'echo "status=$?"'


class Console(Driver):
    role = "source"
    EXAMPLE_RESOURCE = "/dev/serial/by-id/YOUR-BOARD"
    OPTIONS: ClassVar = {
        "baud": 115200,
        "prompt": "> ",  # empty if the board prints none: a reply then ends with a line that `ok` or `error` matches
        "newline": "\r",
        "echo": True,  # the board repeats what is typed, which ties each reply to its command
        "error": _COMPLAINTS,
        "ok": "",  # what every good reply to an action holds
        "ignore": "",  # lines of the board's own log
        "exit_status": True,  # at a shell's prompt, a command must also end with status 0
        "identify": "",  # a command that prints the board's name and serial number
        "version": "",  # a command that prints its firmware's version
        "delays": "",  # a command that prints its programmed delays, one on each line
        "commands": {},
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._commands: dict[str, str] = self.options["commands"]
        check_commands(self._commands)
        check_questions(self.options)
        for action in (name for name, each in ACTIONS.items() if each.required):
            if action not in self._commands:
                raise ValueError(
                    f"commands.{action}: missing; a source must be able to switch the panel {action}"
                )
        if not (self.options["prompt"] or self.options["ok"]):
            raise ValueError("prompt: may be empty only if `ok` says what a good reply is")
        self._prompt: bytes = self.options["prompt"].encode()
        if not self.options["newline"]:
            raise ValueError("newline: must not be empty")
        self._error, self._ok, self._ignore = map(self._pattern, ("error", "ok", "ignore"))
        self._shell = self._prompt.rstrip()[-1:] in (b"#", b"$")
        self._has_status = self._shell and self.options["exit_status"]
        self._link = SerialLink(connection, self._get_in_step, baudrate=self.options["baud"])
        self._unasked = b""  # what it has printed between commands
        self._gives_status = False
        self.replies: dict[str, str] = {}  # the last to each command line

    def identify(self) -> Identity:
        line = self.options["identify"]
        self._link.greeted &= bool(line)  # with no command to ask, the greeting shows that it is there
        reply = self._link.exchange(line or "the prompt", lambda: self._say(line, any_line=True), repeat=True)
        words = self._judge(line, reply).split() if line else []
        return Identity("", words[0] if words else "console", " ".join(words[1:]))

    def describe(self, question: str) -> str:
        if not (line := self.options[question]):
            return ""

        def work() -> tuple[str, int]:
            self._listen()
            earlier = self._unasked
            reply = self._say(line, any_line=True)
            # With no prompt, only silence shows that an answer of several lines has ended.
            if not self._prompt:
                reply += "\n" + self._lines(without_logs(without_escapes(self._link.drain(_ANSWERED))))
            status = self._exit_status()
            self._link.drain(_QUIET)
            # A complaint that it logs about the question must not fail the next action.
            self._unasked = earlier
            return reply, status

        reply, status = self._link.exchange(line, work, repeat=True)
        if status or not reply.strip() or (self._error and self._error.search(reply)):
            raise BenchError(f"{self.name}: {line!r} answered {reply[:200]!r}")
        return reply

    def close(self) -> None:
        self._link.close()

    def can(self, action: str) -> bool:
        return action in self._commands

    def do(self, action: str, **values: float | str) -> None:
        declared = check_action(self, action, values)
        line = command_line(declared, self._commands[action], values)

        if action != "off":
            self.check_log()

        def work() -> tuple[str, int]:
            if not self._link.greeted:
                self._greet_or_say(line)
            return self._say(line), self._exit_status()

        reply, status = self._link.exchange(line, work, greet=action != "off")
        self._judge(line, reply)
        if _BOOTING.search(reply):
            raise BenchError(f"{self.name}: the board restarted during {line!r}: {reply[:200]!r}")
        if status:
            raise BenchError(f"{self.name}: {line!r} ended with status {status}: {reply[:200]!r}")
        if self._ok and not self._ok.search(reply):
            raise BenchError(f"{self.name}: {line!r} answered {reply[:200]!r}, which `ok` does not match")

    def check_log(self) -> None:
        if self._link.greeted:
            self._link.exchange("listening", self._listen, greet=False)
        logged, self._unasked = self._unasked, b""
        text = self._lines(without_escapes(logged).decode("ascii", "replace").encode())
        if _BOOTING.search(text) or (_LOGGED_ERROR.search(text) and self._error and self._error.search(text)):
            raise BenchError(f"{self.name}: after its last reply, the board printed {text[:200]!r}")

    def _listen(self) -> None:
        self._unasked = (self._unasked + self._link.drain())[-_MOST_UNASKED:]

    def _pattern(self, key: str) -> re.Pattern[str] | None:
        try:
            return re.compile(self.options[key], re.MULTILINE) if self.options[key] else None
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"{key}: not a regular expression: {error}") from None

    def _judge(self, line: str, reply: str) -> str:
        self.replies[line] = reply
        if self._error and self._error.search(reply):
            raise BenchError(f"{self.name}: {line!r} answered {reply[:200]!r}")
        return reply

    def _exit_status(self) -> int:
        """Not every prompt that looks like a shell's is one. Such a console is asked only once."""
        found = re.search(r"status=(\d+)", self._say(_STATUS, any_line=True)) if self._has_status else None
        if self._gives_status and not found:
            raise ValueError("it gave no exit status")
        self._has_status = self._gives_status = bool(found)
        return int(found[1]) if found else 0

    def _say(self, line: str, any_line: bool = False) -> str:
        if not line:
            return ""
        self._listen()
        self._type(line)
        data, reply = b"", None

        def whole(more: bytes) -> bool:
            return self._reply(data + more, line, any_line) is not None

        while reply is None:
            data += self._link.read_until(whole)
            data += self._link.drain(_QUIET)
            reply = self._reply(data, line, any_line)
        return reply

    def _reply(self, data: bytes, line: str, any_line: bool) -> str | None:
        """None until it is whole."""
        text = without_escapes(data)
        refuse_login(self.name, text)
        if self._prompt not in text:
            return None
        start = after_echo(text, line.encode(), self._prompt) if self.options["echo"] else 0
        if start is None:
            return None
        text = without_logs(text[start:])
        if not self._prompt:
            reply = self._lines(text[: text.rfind(b"\n") + 1])
            ended = any(each and each.search(reply) for each in (self._ok, self._error))
            return reply if ended or (any_line and reply) else None
        # A prompt is the last thing printed, and ends the first word of its line: the arrow in "VDD -> on" is none.
        # A shell's may hold spaces.
        before, _, last = self._without_ignored(text.replace(b"\r", b"\n")).rpartition(b"\n")
        beside = last.removesuffix(self._prompt)
        if beside == last or not (self._shell or len(beside.split(b" ")) == 1):
            return None
        # What stands before the prompt on its line is part of it, unless a reply lacked its line end.
        return self._lines(before + b"\n" + beside * self._says_something(beside))

    def _without_ignored(self, text: bytes) -> bytes:
        """A line of the board's log may follow the prompt at once."""
        prompt, _, rest = text.rpartition(self._prompt)
        logged = rest.endswith(b"\n") and not self._lines(rest.decode("ascii", "replace").encode())
        return prompt + self._prompt if logged else text

    def _says_something(self, text: bytes) -> bool:
        words = text.decode()
        return not self._shell or any(each and each.search(words) for each in (self._ok, self._error))

    def _lines(self, text: bytes) -> str:
        lines = text.decode().splitlines()  # noise, which could hide the word "error", is no UTF-8
        return "\n".join(
            each.strip()
            for each in lines
            if each.strip() and not (self._ignore and self._ignore.search(each))
        )

    def _greet_or_say(self, line: str) -> None:
        """A board that is busy with a dead client's command must still be told to switch off."""
        try:
            self._get_in_step()
        except TimeoutError:
            self._type(line)
            raise
        self._link.greeted = True

    def _type(self, line: str) -> None:
        self._link.write((line + self.options["newline"]).encode())

    def _get_in_step(self) -> None:
        """Spoil any half-typed line. Only silence shows that the prompt was ours, and not an older one."""
        link, seconds = self._link, max(self.connection.timeout, _RESTART)
        heard, began, pause = link.drain(), self.clock.now(), 0.25

        def answered(data: bytes) -> bool:
            text = without_logs(without_escapes(data))
            return at_login(text) or (self._prompt or b"\n") in text

        while True:
            refuse_login(self.name, without_escapes(heard))
            self._type(HARMLESS)
            self.clock.sleep(0.01)
            if answered(heard := link.listen(answered, 0.1)):
                break
            self.clock.sleep(pause)
            if answered(heard := heard + link.drain()):
                break
            if self.clock.now() > began + (seconds if self._prompt else _RESTART):
                if not self._prompt:  # such a board need not answer what it does not know
                    break
                last = f"; the last heard was {heard[-60:]!r}" if heard else ""
                raise TimeoutError(f"no prompt {self._prompt.decode()!r} within {seconds:.3g} s{last}")
            pause = min(2 * pause, 1.0)
        heard += link.drain(0.04 if self.options["echo"] else 0.2)
        refuse_login(self.name, without_logs(without_escapes(heard)))
