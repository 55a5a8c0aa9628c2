"""Rows in which every number is printed alike, as by `%.6e`. Most scopes save their deep records so.

Each digit then has a fixed place beside the `e`, so whole columns of digits can be read at once. That is
several times as fast as numpy.loadtxt, and gives the same floats.
"""

import re

import numpy as np
from numpy.typing import NDArray

from instruments.waveform import Floats

_CELL = re.compile(r"[+-]?\d\.(\d{1,14})([eE])[+-]\d\d", re.ASCII)
# Up to 15 digits and these powers of ten are exact as floats, so their product is rounded only once.
_POWERS = np.array([float(10**n) for n in range(23)])


def scientific_rows(text: str, separator: str) -> Floats | None:
    """The numbers of these whole lines, or None unless every character is where the first number has it."""
    cells = [_CELL.fullmatch(cell) for cell in text[: text.find("\n")].split(separator)]
    forms = {cell and (len(cell[1]), cell[2]) for cell in cells}
    form = forms.pop()
    if forms or form is None or not text.isascii():
        return None
    decimals, letter = form
    data = np.frombuffer(f"\n{text}".encode(), np.uint8)
    # A number's window runs from the place of its sign to the separator after it.
    size = decimals + 8
    starts = np.flatnonzero(data == ord(letter)) - decimals - 3
    if len(starts) % len(cells) or starts[-1] + size != len(data):
        return None
    windows = np.ndarray(len(data) - size + 1, f"V{size}", data.data, strides=(1,))
    places = np.ascontiguousarray(windows[starts].view(np.uint8).reshape(-1, size).T)
    ends = np.frombuffer((separator * (len(cells) - 1) + "\n").encode(), np.uint8)
    sound = (
        np.array_equal(
            np.diff(starts, prepend=1 - size) - _is_sign(places[0]), np.full(len(starts), size - 1)
        )
        and (places[-1].reshape(-1, len(cells)) == ends).all()
        and (places[2] == ord(".")).all()
        and _is_sign(places[-4]).all()
    )
    values = _values(places, decimals) if sound else None
    return None if values is None else values.reshape(-1, len(cells))


def _is_sign(characters: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return np.asarray((characters == ord("-")) | (characters == ord("+")))


def _values(places: NDArray[np.uint8], decimals: int) -> Floats | None:
    digits = places[[1, *range(3, 3 + decimals), -3, -2]] - np.uint8(ord("0"))
    if digits.max() > 9:
        return None
    whole = digits[0].astype(np.int32 if decimals < 9 else np.int64)
    for place in digits[1:-2]:
        whole *= 10
        whole += place
    power = (digits[-2] * 10 + digits[-1]).astype(np.int8) * _signs(places[-4]) - decimals
    if np.abs(power).max() >= len(_POWERS):
        return None
    values: Floats = whole / _POWERS.take(np.maximum(-power, 0))
    if power.max() > 0:
        values *= _POWERS.take(np.maximum(power, 0))
    values *= _signs(places[0])
    return values


def _signs(characters: NDArray[np.uint8]) -> NDArray[np.int8]:
    return np.asarray(1 - 2 * (characters == ord("-")).astype(np.int8))
