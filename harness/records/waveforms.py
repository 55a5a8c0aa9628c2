"""A run's waveforms: one compressed numpy archive a record, with its description as JSON inside."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.record import Record, Take
from harness.errors import InputError
from harness.files import write_atomically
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
            return about["occasion"], Take(Record(waves), about["whole"], about.get("capture"))
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a saved record: {error}") from None
