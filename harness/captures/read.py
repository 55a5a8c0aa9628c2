"""A saved capture as waveforms, whichever instrument wrote it."""

from pathlib import Path

from harness.captures.delimited import read_delimited
from harness.captures.file import CaptureFile
from harness.captures.native import read_native
from harness.captures.options import ReadOptions
from harness.errors import InputError

__all__ = ["CaptureFile", "ReadOptions", "read_capture"]

_NO_OPTIONS = ReadOptions()


def read_capture(path: Path, options: ReadOptions = _NO_OPTIONS) -> CaptureFile:
    # The modules below raise ValueError with the place and the cause; the file's name is added here.
    try:
        return read_native(path, options) or read_delimited(path, options)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except MemoryError:
        raise InputError(f"{path}: too large for this computer's memory; save a shorter capture") from None
