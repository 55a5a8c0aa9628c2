"""What a serial console prints besides the reply: log lines, a wrapped echo, and a login prompt."""

import re

from instruments.errors import BenchError

# A comment to every shell. An empty line would make U-Boot run its last command again, and would set off whatever
# a dead client had typed.
HARMLESS = "#"
# With no time stamp, a kernel line starts with a driver and its device, as in "i915 0000:00:02.0: ".
_DEVICE = (
    rb" (?:[\da-f]{4}:[\da-f:.]{7}|\d+-\d[\d.:]*|[\da-f]{6,}\.[\w-]+): "  # on PCI, on USB, or on the chip
)
# A log line may start at any moment, in the middle of a word too. Taking the whole line out mends the word.
_ANYWHERE = (
    rb"\[ *\d+\.\d{6}\]|\[ *(?:OK|FAILED|DEPEND|TIME|\*+) *\] |systemd[\w-]*\[\d+\]: "
    rb"|(?:usb|i915|amdgpu|pcieport|nvme|iwlwifi|xhci_hcd|e1000e|r8169)" + _DEVICE
)
_AT_THE_START = (
    rb"[a-z][\w-]*" + _DEVICE + rb"|\[drm[]:]|(?:(?:mmc|wlan|eth|ata)\d+|audit|ACPI|IPv6|EXT4-fs \S+): "
)
_LOGS = [
    re.compile(rb"%s(?:%s)[^\n]*\n" % each) for each in ((b"", _ANYWHERE), (rb"(?<![^\r\n])", _AT_THE_START))
]
_LOGIN = re.compile(rb"(?i)(?:\blogin|\bpassword): *$")
_LINE_END = re.compile(rb"\r*\n| \r[^\n]*\n")  # readline draws a row that is exactly full once more
_SHORTEST_LOG_LINE = 10
_FURTHEST = 8192  # bytes in which an echo is looked for


def without_logs(text: bytes) -> bytes:
    for log in _LOGS:
        text = log.sub(b"", text)
    return text


def at_login(text: bytes) -> bool:
    return bool(_LOGIN.search(text.rstrip(b"#^C\r\n")))


def refuse_login(name: str, text: bytes) -> None:
    if at_login(text):
        raise BenchError(
            f"{name}: the console stands at a login prompt. Log in there first, or set it to log in itself"
        )


def after_echo(text: bytes, line: bytes, prompt: bytes) -> int | None:
    """Where the reply starts. A shell breaks a long echo at its margin, and a log line may land inside it."""
    if whole := re.search(re.escape(line) + rb"\r*\n", text):
        return whole.end()
    if (end := _after_broken_echo(text[:_FURTHEST], line, prompt)) is not None:
        return end
    bare = re.search(re.escape(line) + rb"\r", text)  # a board that echoes the key as it came
    return bare.end() if bare else None


def _after_broken_echo(text: bytes, line: bytes, prompt: bytes) -> int | None:
    # Pairs of a place in the text, and how much of the line has been echoed by then.
    pending = [(at + 1, 1) for at, byte in enumerate(text) if byte == line[0]]
    seen, ends = set(pending), []
    while pending:
        at, done = pending.pop()
        byte, log_end, whole = text[at : at + 1], text.find(b"\n", at) + 1, done == len(line)
        if whole and (end := _LINE_END.match(text, at)):
            ends.append(end.end())
            continue
        steps = [(at + 1, done + 1)] * (not whole and byte == line[done : done + 1])
        steps += [(at + 1, done)] * (not whole and byte in (b" ", b"\r", b"\n", b"\b"))
        # readline repeats one.
        steps += [(at + 2, done)] * (text[at : at + 2] == b"\r" + line[done - 1 : done])
        is_log = log_end - at > _SHORTEST_LOG_LINE and not (prompt and prompt in text[at:log_end])
        steps += [(log_end, done)] * (is_log and not byte.isspace())
        pending += [step for step in steps if step not in seen]
        seen.update(steps)
    return min(ends, default=None)
