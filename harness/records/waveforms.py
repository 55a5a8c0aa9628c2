"""A run's waveforms: one compressed numpy archive a capture, with its description as JSON inside."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from harness.analysis.capture import Capture
from harness.conditions import Conditions
from harness.errors import InputError
from harness.files import file_within, write_atomically
from instruments.waveform import Accuracy, Waveform

FORMAT = 1
_STAMP = TypeAdapter(Conditions)
_PLAIN = [field.name for field in fields(Waveform) if field.name not in ("samples", "times", "accuracy")]


def save_capture(path: Path, label: str, capture: Capture, simulated: bool) -> None:
    arrays: dict[str, Any] = {}
    channels = {}
    for signal, wave in capture.waves.items():
        channels[signal] = {
            **{name: getattr(wave, name) for name in _PLAIN},
            "accuracy": asdict(wave.accuracy),
        }
        arrays[signal] = wave.samples
        if wave.times is not None:
            arrays[f"{signal}.times"] = wave.times
    about = {
        "format": FORMAT,
        "occasion": label,
        "whole": capture.whole,
        "capture": capture.number,
        "conditions": capture.conditions.stated(),
        "taken_for": capture.taken_for,
        "asked_by": capture.asked_by,
        "simulated": simulated,
        "channels": channels,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("about.json", json.dumps(about))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def load_capture(path: Path) -> tuple[str, Capture]:
    """Its label, such as "cycle", and the capture."""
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
            return str(about["occasion"]), Capture(
                waves,
                _STAMP.validate_python(about.get("conditions", {})),
                about["whole"],
                about.get("capture"),
                about.get("taken_for"),
                about.get("asked_by"),
                bool(about.get("simulated")),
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
        cause = (
            " ".join(str(error).split()[:40])
            if zipfile.is_zipfile(path)
            else "it is damaged, or no .npz archive"
        )
        raise InputError(f"{path}: not a waveform file of a run: {cause}") from None


def _check(signal: str, wave: Waveform) -> None:
    numbers = wave.samples.ndim == 1 and wave.samples.dtype.kind in "iuf" and len(wave) > 1
    timed = wave.times is None or wave.times.shape == wave.samples.shape
    if not (numbers and timed and np.isfinite(wave.samples).all()):
        raise ValueError(f"{signal} is not a row of finite samples")
    if not (wave.interval > 0 and wave.scale > 0 and np.isfinite([wave.end, wave.scale, wave.shift]).all()):
        raise ValueError(f"{signal} has no usable scale")


def load_named(folder: Path, name: str) -> tuple[str, Capture]:
    """A file that a check names."""
    if not (path := file_within(folder, name)):
        raise InputError(f"{folder / name}: the record names this file, and it is not in the run's folder")
    return load_capture(path)
