"""A run's waveforms: one compressed numpy archive a capture, with its description as JSON inside."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.capture import Capture, Take
from harness.errors import InputError
from harness.files import file_within, write_atomically
from instruments.waveform import Accuracy, Waveform

FORMAT = 1
_PLAIN = [field.name for field in fields(Waveform) if field.name not in ("samples", "times", "accuracy")]


def save_record(path: Path, occasion: str, take: Take) -> None:
    arrays: dict[str, Any] = {}
    channels = {}
    for signal, wave in take.record.waves.items():
        channels[signal] = {
            **{name: getattr(wave, name) for name in _PLAIN},
            "accuracy": asdict(wave.accuracy),
        }
        arrays[signal] = wave.samples
        if wave.times is not None:
            arrays[f"{signal}.times"] = wave.times
    about = {
        "format": FORMAT,
        "occasion": occasion,
        "whole": take.whole,
        "capture": take.capture,
        "simulated": take.simulated,
        "channels": channels,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("about.json", json.dumps(about))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def load_record(path: Path) -> tuple[str, Take]:
    """The occasion, and what was taken on it."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            about = json.loads(archive["about.json"])
            if about["format"] != FORMAT:
                raise ValueError(f"format {about['format']} is not one that this panelhil reads")
            waves = {
                signal: Waveform(
                    samples=archive[signal],
                    times=archive.get(f"{signal}.times"),
                    **{**channel, "accuracy": Accuracy(**channel["accuracy"])},
                )
                for signal, channel in about["channels"].items()
            }
            for signal, wave in waves.items():
                _check(signal, wave)
            if not waves:
                raise ValueError("it holds no waveform")
            return str(about["occasion"]), Take(
                Capture(waves), about["whole"], about.get("capture"), bool(about.get("simulated"))
            )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        cause = error if zipfile.is_zipfile(path) else "it is damaged, or no .npz archive"
        raise InputError(f"{path}: not a waveform file of a run: {cause}") from None


def _check(signal: str, wave: Waveform) -> None:
    numbers = wave.samples.ndim == 1 and wave.samples.dtype.kind in "iuf" and len(wave) > 1
    timed = wave.times is None or wave.times.shape == wave.samples.shape
    if not (numbers and timed and np.isfinite(wave.samples).all()):
        raise ValueError(f"{signal} is not a row of finite samples")
    if not (wave.interval > 0 and wave.scale > 0 and np.isfinite([wave.end, wave.scale, wave.shift]).all()):
        raise ValueError(f"{signal} has no usable scale")


def load_named(folder: Path, name: str) -> tuple[str, Take]:
    """A file that a check names."""
    if not (path := file_within(folder, name)):
        raise InputError(f"{folder / name}: the record names this file, and it is not in the run's folder")
    return load_record(path)
