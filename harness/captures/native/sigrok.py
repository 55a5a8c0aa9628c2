"""A sigrok session (`.sr`): a zip of `version`, `metadata` and chunks of samples."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.analysis.events import CURRENTS
from harness.captures.file import SIMULATED, CaptureFile
from harness.captures.native.channels import MOST_EDGES, TOO_MANY_EDGES, analog, assumptions, logic, printable
from harness.captures.options import ReadOptions
from harness.captures.progress import progress
from instruments.waveform import Waveform

# Zip can pack a thousand bytes into one, so the file's own size bounds nothing.
MOST_LOGIC_BYTES = 2 << 30
MOST_ANALOG_SAMPLES = 100_000_000
_MOST_CHANNELS = 256
_BLOCK = 1 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OverflowError)
# sigrok itself writes such a rate in kHz or MHz.
_OUR_EXPORT = re.compile(
    rb"\[global]\nsigrok version=0\.5\.2\n\n\[device 1]\nsamplerate=\d{4,} Hz\ntotal analog="
)


def recognises(path: Path, start: bytes) -> bool:
    """The list of a zip's members is at its end, so one that was cut short is known by its first member."""
    if not start.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return {"version", "metadata"} <= set(archive.namelist())
    except (*_DAMAGE, ValueError):
        return start[30:].startswith((b"version", b"metadata", b"logic-1", b"analog-1"))


def read(path: Path, options: ReadOptions) -> CaptureFile:
    notes: list[str] = []
    try:
        with zipfile.ZipFile(path) as archive:
            waves = _waveforms(archive, options, notes)
            simulated = f"# panelhil {SIMULATED}".encode() in _text(archive, "metadata")
    except (*_DAMAGE, UnicodeDecodeError) as error:
        raise ValueError(f"a sigrok session that is damaged or cut short: {str(error)[:100]}") from None
    assumed = assumptions(waves, notes)
    return CaptureFile(
        path, "sigrok-sr", tuple(waves), assumed, saved_in=path.absolute(), simulated=simulated
    )


def _waveforms(archive: zipfile.ZipFile, options: ReadOptions, notes: list[str]) -> list[Waveform]:
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in archive.filelist):
        raise ValueError("its members are packed in a way that sigrok does not use; save it again")
    if (version := printable(_text(archive, "version"))) not in ("1", "2"):
        raise ValueError(
            f"a sigrok session of version {version[:20]!a}; only 1 and 2 are read, so export it as VCD"
        )
    metadata = _text(archive, "metadata")
    if len(re.findall(rb"(?m)^\[device ", metadata)) > 1:
        raise ValueError("metadata: it describes several devices; save each in a session of its own")
    pairs = (line.partition(b"=") for line in metadata.splitlines())
    settings = {printable(key): printable(value) for key, _, value in pairs}
    interval = _interval(settings, options)
    waves = _logic(archive, settings, interval)
    ours = bool(_OUR_EXPORT.match(metadata))
    chunks = {name: _chunks(archive, f"analog-1-{n}") for n, name in _channels(settings, "analog").items()}
    if sum(chunk.file_size for each in chunks.values() for chunk in each) > 4 * MOST_ANALOG_SAMPLES:
        raise ValueError(f"it has over {MOST_ANALOG_SAMPLES:,} analog samples; save a shorter capture")
    if len(chunks) < len(_channels(settings, "analog")):
        raise ValueError("metadata: two analog channels have one name; give each a name of its own")
    for name, each in chunks.items():
        if not each:
            notes.append(f"{name} holds no samples and was left out")
            continue
        wave = Waveform(name, _floats(archive, each), 0.0, interval)
        waves.append(_as_exported(wave, notes) if ours else analog(wave, notes))
    if not ours and (volts := [wave.name for wave in waves if wave.unit == "V"]):
        notes.append(f"the file states no unit for {', '.join(volts)}; assumed: volts")
    return waves


def _text(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > _BLOCK:
        raise ValueError(f"{name}: too long to be a sigrok session's")
    with archive.open(name) as member:
        return member.read(_BLOCK)


def _interval(settings: dict[str, str], options: ReadOptions) -> float:
    stated = settings.get("samplerate", "0")
    if not (rate := re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *([kMG]?)(?:Hz)?", stated)):
        raise ValueError(f"metadata: samplerate {stated[:40]!a} is not a rate")
    if hertz := float(rate[1]) * {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}[rate[2]]:
        return 1 / hertz
    if options.sample_interval is None:
        raise ValueError("metadata: it states no samplerate; give --sample-interval")
    return options.sample_interval


def _channels(settings: dict[str, str], kind: str) -> dict[int, str]:
    keys = (re.fullmatch(rf"{kind}([1-9][0-9]{{0,3}})", key) for key in settings)
    found = {int(key[1]): settings[key[0]] or key[0] for key in keys if key}
    if len(found) > _MOST_CHANNELS:
        raise ValueError(f"metadata: it names over {_MOST_CHANNELS} channels")
    return dict(sorted(found.items()))


def _chunks(archive: zipfile.ZipFile, stem: str) -> list[zipfile.ZipInfo]:
    """One member of this name, or several that are numbered from 1."""
    pattern = re.compile(rf"{re.escape(stem)}(?:-([0-9]{{1,9}}))?")
    matches = ((pattern.fullmatch(member.filename), member) for member in archive.filelist)
    found = sorted(
        ((int(name[1] or 1), member) for name, member in matches if name), key=lambda pair: pair[0]
    )
    for due, (number, _) in enumerate(found, 1):
        if number != due:
            raise ValueError(
                f"{stem}: chunk {min(due, number)} is missing or repeated, so the samples have no times"
            )
    return [member for _, member in found]


def _blocks(
    archive: zipfile.ZipFile, chunks: list[zipfile.ZipInfo], width: int
) -> Iterator[NDArray[np.uint8]]:
    """A row for each sample, and a column for each of its bytes."""
    total, done, rest = sum(chunk.file_size for chunk in chunks), 0, b""
    with progress(f"Reading {Path(archive.filename or '').name[:60]!a}") as advance:
        for chunk in chunks:
            with archive.open(chunk) as member:
                while block := member.read(_BLOCK):
                    advance((done := done + len(block)) / total)
                    block = rest + block
                    whole = len(block) // width * width
                    rest = block[whole:]
                    if whole:
                        yield np.frombuffer(block, np.uint8, whole).reshape(-1, width)
    if rest or done != total:
        raise ValueError(f"{chunks[-1].filename}: its samples are cut short")


def _logic(archive: zipfile.ZipFile, settings: dict[str, str], interval: float) -> list[Waveform]:
    if not (probes := _channels(settings, "probe")):
        return []
    width = int(size) if re.fullmatch("[0-9]{1,2}", size := settings.get("unitsize", "")) else 0
    if 8 * width < max(probes):
        raise ValueError(f"metadata: a unitsize of {size[:20]!a} has no room for probe{max(probes)}")
    chunks = _chunks(archive, settings.get("capturefile", "logic-1"))
    total = sum(chunk.file_size for chunk in chunks)
    if total > MOST_LOGIC_BYTES:
        raise ValueError(f"its samples unpack to over {MOST_LOGIC_BYTES >> 30} GiB; save a shorter capture")
    if total < 2 * width:
        raise ValueError("its logic channels have fewer than two samples")
    first, edges = _edges(_blocks(archive, chunks, width), [n - 1 for n in probes])
    span = (0.0, (total // width - 1) * interval)
    return [
        logic(
            name,
            first[n - 1],
            np.concatenate(edges.pop(n - 1), dtype=np.float64) * interval,
            span,
            interval,
            clocked=True,
        )
        for n, name in probes.items()
    ]


def _edges(
    blocks: Iterator[NDArray[np.uint8]], bits: list[int]
) -> tuple[dict[int, bool], dict[int, list[NDArray[np.int64]]]]:
    """Each bit's first state, and the samples at which it changes. Only one block is ever unpacked."""
    first: dict[int, bool] = {}
    edges = {bit: [np.zeros(0, np.int64)] for bit in bits}
    last, passed, count = None, 0, 0
    for block in blocks:
        if last is None:
            last, first = block[0], {bit: bool(block[0, bit // 8] >> bit % 8 & 1) for bit in bits}
        for byte in {bit // 8 for bit in bits}:
            column = np.append(last[byte], block[:, byte])
            flips = (column[1:] ^ column[:-1]) & sum(1 << bit % 8 for bit in bits if bit // 8 == byte)
            at = np.flatnonzero(flips != 0)
            flips = flips[at]
            for bit in (bit for bit in bits if bit // 8 == byte and len(at)):
                edges[bit].append(passed + at[flips & (1 << bit % 8) != 0])
                if (count := count + len(edges[bit][-1])) > MOST_EDGES:
                    raise ValueError(TOO_MANY_EDGES)
        last, passed = block[-1], passed + len(block)
    return first, edges


def _floats(archive: zipfile.ZipFile, chunks: list[zipfile.ZipInfo]) -> NDArray[np.float32]:
    samples, filled = np.empty(sum(chunk.file_size for chunk in chunks) // 4, "<f4"), 0
    for block in _blocks(archive, chunks, 4):
        samples[filled : filled + len(block)] = block.view("<f4")[:, 0]
        filled += len(block)
    return samples


def _as_exported(wave: Waveform, notes: list[str]) -> Waveform:
    """`panelhil export` writes currents in amperes, and a logic channel as an analog one of 0 and 1."""
    if wave.name in CURRENTS:
        notes.append(f"{wave.name} was taken to be in amperes, as `panelhil export` writes it")
        return analog(replace(wave, unit="A"), notes)
    high = wave.samples == 1
    if not (high.any() and np.all(high | (wave.samples == 0))):
        return analog(wave, notes)
    edges = wave.time_at(np.flatnonzero(high[1:] != high[:-1]) + 1)
    return logic(wave.name, bool(high[0]), edges, (0.0, wave.end), wave.interval, clocked=True)
