"""Replies that carry no check of their own."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def twice(read: Callable[[], T]) -> T:
    """Noise in raw bytes looks like data. Raises ValueError, which a link takes for a fault on the line."""
    first = read()
    if read() != first:
        raise ValueError("two reads in a row differ")
    return first
