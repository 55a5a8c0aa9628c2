"""The command lines of `ssh` and `adb` for a resource, and what to do about their complaints."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# No name may start with '-' or hold a shell's characters: ssh pastes names into a ProxyCommand.
_NAME = r"\w[\w.-]*"
_IPV6 = rf"[0-9a-f.]*:[0-9a-f:.]+(?:%{_NAME})?"
_SSH = re.compile(
    rf"ssh://(?:(?P<user>{_NAME})@)?(?:(?P<host>{_NAME})|\[(?P<ipv6>{_IPV6})\])(?::(?P<port>\d{{1,5}}))?",
    re.ASCII | re.IGNORECASE,
)
_ADB = re.compile(rf"adb://(\w[\w.:-]*|\[{_IPV6}\]:\d+)", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Client:
    words: tuple[str, ...]  # the command for the board follows them, as one word
    package: str  # what to install
    remedies: Mapping[str, str]  # by a pattern of the complaint; the first that matches is given

    def advice(self, complaint: str) -> str | None:
        matching = (text for sign, text in self.remedies.items() if re.search(sign, complaint, re.IGNORECASE))
        return next(matching, None)


def client_for(resource: str, program: Sequence[object]) -> Client | None:
    """None for a serial port. `program`, unless it is empty, replaces the word `ssh` or `adb`."""
    words = [word for word in program if isinstance(word, str) and word and word.isprintable()]
    if len(words) != len(program):
        raise ValueError('client: must be a list of words, such as ["ssh", "-F", "lab_config"]')
    match resource.strip().lower().partition(":"):
        case ("ssh", ":", _):
            return _ssh(resource, words or ["ssh"])
        case ("adb", ":", _):
            return _adb(resource, words or ["adb"])
    return None


def _ssh(resource: str, program: list[str]) -> Client:
    found = _SSH.fullmatch(resource)
    if not found or not 0 < int(found["port"] or 22) < 65536:
        # The resource is not repeated here, since it may hold a password.
        raise ValueError(
            "resource: write ssh://USER@HOST:PORT, where USER and PORT are optional and an IPv6 address "
            "stands in brackets. Names have only letters, digits and . _ -, and do not start with . or -. "
            "A password cannot be given: use a key"
        )
    where = [
        *(["-l", found["user"]] if found["user"] else []),
        *(["-p", found["port"]] if found["port"] else []),
    ]
    host = found["host"] or found["ipv6"]
    by_hand = " ".join([*program, *where, host])
    remedies = {
        "identification has changed": "The board's host key has changed. If you know why, such as a new "
        "image, remove the old key with `ssh-keygen -R` and connect once by hand",
        "host key verification failed": f"Run `{by_hand}` once by hand, and accept the host key if it is the "
        "board's",
        r"permission denied \(|too many authentication": "The board refused your key, and nothing can ask for "
        "a password or a passphrase here. Install the key with ssh-copy-id, and load it with ssh-add",
        "closed by remote|broken pipe|reset by": "The connection was cut, and the command may or may not have run",
        "could not resolve": "Check the host name, or its Host entry in your ssh configuration",
        "refused|no route|unreachable|timed out": "Check that the board has booted, is on the network and "
        "runs an SSH server on that port",
    }
    return Client((*program, "-T", "-o", "BatchMode=yes", *where, "--", host), "OpenSSH's client", remedies)


def _adb(resource: str, program: list[str]) -> Client:
    found = _ADB.fullmatch(resource)
    if not found:
        raise ValueError("resource: write adb://SERIAL, with the serial number as `adb devices` lists it")
    serial = found[1]
    attach = (
        f"Run `adb connect {serial}`" if ":" in serial else "Check the cable and that USB debugging is on"
    )
    remedies = {
        "unauthorized|still authorizing": "Allow USB debugging from this computer on the board's screen",
        "offline": "Wait until the board has booted or woken, or run `adb reconnect offline`",
        "permissions": "Add a udev rule that gives you access to the board's USB device",
        "device .*not found|no devices": f"{attach}, and compare the serial number with `adb devices`",
    }
    return Client((*program, "-s", serial, "shell"), "Android's platform tools", remedies)
