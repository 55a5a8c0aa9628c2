"""The file for a bug report: each instrument's results and every byte, without serial numbers and addresses."""

import base64
import json
import platform
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from harness.bench.config.bench import Bench
from harness.errors import InputError
from harness.files import read_bytes, write_atomically
from harness.selftest.suite import Result
from harness.version import version
from instruments.buslog import BusLog
from instruments.clock import Clock

FORMAT = 1
_LONGEST_TEXT = 1024  # bytes; a longer reply is a waveform, and is packed
_LARGEST = 200_000_000
_PRIVATE_OPTIONS = ("client", "visa_library", "sysfs", "dev")
# Where each kind of instrument gives its serial number, even if its driver could not use the reply.
_SERIAL = re.compile(
    r"(?m)^[A-Za-z][^,]*,[^,]+, *([^,]+),[^,]+$|SN:(\w+)|\[i2cdriver\w (\w+)|,Ver[\w.]*,(\w+),"
)
_OCTET = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
_ADDRESSES = {
    rf"(?<![\w.])(?:{_OCTET}\.){{3}}{_OCTET}(?!\w|\.\w)": "0.0.0.0",
    r"(?i)\b(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}\b": "00:00:00:00:00:00",
    r"(?i)\b[0-9a-f]{4}:(?:[0-9a-f]{0,4}:){2,6}[0-9a-f]{1,4}\b": "::",
    r"(?i)(?<![\w:])(?:[0-9a-f]{1,4}:)+(?::[0-9a-f]{1,4})+(?![\w:])": "::",
    r"(\x1b\[[\d;]*m)?[A-Za-z_][\w.-]*@[A-Za-z][\w.-]+": r"\1user@host",  # a prompt may be in colour
}
_NO_SECRET = re.compile(
    r"(?i)(tcpip|usb|gpib|asrl|inst|hislip)\d*|instr|socket|name|serial|by-id|root|\d{1,5}|0x\w+"
)


@dataclass
class Exchange:
    seconds: float
    sent: bytes
    reply: bytes = b""


class Recorder(BusLog):
    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.exchanges: dict[str, list[Exchange]] = defaultdict(list)

    def sent(self, name: str, data: bytes) -> None:
        self.exchanges[name].append(Exchange(round(self._clock.now() - self._began, 4), data))

    def received(self, name: str, data: bytes) -> None:
        if self.exchanges[name]:
            self.exchanges[name][-1].reply += data


class Tried(BaseModel):
    """One instrument."""

    driver: str
    options: dict[str, Any] = {}
    channels: list[int] = []
    results: list[Result]
    exchanges: list[tuple[float, str, str | dict[str, str]]]  # seconds, what was sent, and the reply

    def recorded(self) -> list[Exchange]:
        return [
            Exchange(seconds, sent.encode("latin-1"), _unpacked(reply))
            for seconds, sent, reply in self.exchanges
        ]


def write_transcript(
    path: Path,
    bench: Bench,
    results: dict[str, list[Result]],
    log: Recorder,
    secrets: Iterable[str],
    simulated: bool,
) -> None:
    texts = [
        each.reply.decode("latin-1")
        for its in log.exchanges.values()
        for each in its
        if len(each.reply) <= _LONGEST_TEXT
    ]
    found = [word for text in texts for match in _SERIAL.findall(text.strip()) for word in match]
    hide = _Hiding([*secrets, *found, *_secrets_of(bench)])
    instruments = {}
    for name, its in results.items():
        entry = bench.layout.instruments[name]
        exchanges = log.exchanges[name]
        instruments[name] = hide(
            {
                "driver": entry.driver,
                "options": {
                    key: value for key, value in entry.options.items() if key not in _PRIVATE_OPTIONS
                },
                "channels": channels_of(bench, name),
                "results": [asdict(result) for result in its],
            }
        ) | {
            "exchanges": [
                (e.seconds, hide(e.sent.decode("latin-1")), _packed(e.reply, hide)) for e in exchanges
            ]
        }
    versions = {"panelhil": version()} | {
        name: metadata.version(name) for name in ("pyvisa", "pyvisa-py", "pyserial")
    }
    about = {
        "format": FORMAT,
        "simulated": simulated,
        "system": platform.system(),
        "python": platform.python_version(),
    }
    write_atomically(
        path, json.dumps({**about, "versions": versions, "instruments": instruments}, indent=1, default=str)
    )


def read_transcript(path: Path) -> dict[str, Tried]:
    try:
        whole = json.loads(read_bytes(path, _LARGEST))
        if whole["format"] != FORMAT:
            raise ValueError(f"format {whole['format']} is not one that this panelhil reads")
        instruments = {name: Tried(**each) for name, each in whole["instruments"].items()}
        for each in instruments.values():
            each.recorded()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, zlib.error) as error:
        raise InputError(f"{path}: not a transcript of `panelhil bench test`: {error}") from None
    return instruments


def channels_of(bench: Bench, name: str) -> list[int]:
    """The outputs that the bench file names. No other is touched."""
    return sorted({channel for its, channel in bench.terminals.values() if its == name})


class _Hiding:
    def __init__(self, secrets: Iterable[str]) -> None:
        """One of three characters or fewer tells nothing, and would be found in many a number."""
        self._secrets = sorted(
            {each.strip() for each in secrets if len(each.strip()) > 3}, key=len, reverse=True
        )

    def __call__(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: each if key == "driver" else self(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self(each) for each in value]
        if isinstance(value, str):
            for secret in self._secrets:  # the length stays, since some replies have a fixed one
                value = re.sub(
                    rf"(?<![A-Za-z0-9]){re.escape(secret)}(?![A-Za-z0-9])", "X" * len(secret), value
                )
            for pattern, stand_in in _ADDRESSES.items():
                value = re.sub(pattern, stand_in, value)
        return value


def _secrets_of(bench: Bench) -> list[str]:
    entries = bench.layout.instruments.values()
    networked = [e.resource for e in entries if re.match(r"(?i)tcpip|usb|\w+://", e.resource)]
    parts = [part for resource in networked for part in re.split(r"[:/@,\[\]]+", resource)]
    whole = [text for entry in entries for text in (entry.resource, entry.serial or "")]
    return [*whole, *(part for part in parts if not _NO_SECRET.fullmatch(part)), platform.node()]


def _packed(reply: bytes, hide: _Hiding) -> str | dict[str, str]:
    if len(reply) > _LONGEST_TEXT and re.match(rb"[ -~]{0,32}#\d", reply):
        return {"zlib": base64.b64encode(zlib.compress(reply)).decode()}
    return str(hide(reply.decode("latin-1")))


def _unpacked(reply: str | dict[str, str]) -> bytes:
    if isinstance(reply, str):
        return reply.encode("latin-1")
    return zlib.decompressobj().decompress(base64.b64decode(reply["zlib"]), _LARGEST)
