"""Averages and medians, cheap enough for records of millions of points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.waveform import Floats

_MOST_BLOCKS = 1 << 17


def block_means(samples: NDArray[Any]) -> tuple[Floats, int]:
    """A deep record as the means of equal blocks, and the size of a block. A shallow one stays as it is."""
    size = max(len(samples) // _MOST_BLOCKS, 1)
    if size == 1:
        return samples.astype(np.float64), 1
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    small = samples.dtype.kind != "f" and samples.dtype.itemsize <= 2
    return np.einsum("ij->i", blocks, dtype=np.int32 if small else np.float64) / size, size


def moving_mean(values: Floats, width: int) -> Floats:
    width = min(max(width, 1), len(values))
    if width == 1:
        return values
    sums = np.cumsum(np.append(0.0, values))
    return np.asarray((sums[width:] - sums[:-width]) / width)


def median_of_five(samples: NDArray[Any]) -> NDArray[Any]:
    """Removes spikes of up to two samples and leaves a monotonic edge as it is."""
    padded = np.pad(samples, 2, mode="reflect" if len(samples) > 2 else "edge")
    a, b, c, d, e = (padded[n : n + len(samples)] for n in range(5))
    lower = np.maximum(np.minimum(a, b), np.minimum(d, e))
    upper = np.minimum(np.maximum(a, b), np.maximum(d, e))
    return np.asarray(np.maximum(np.minimum(lower, upper), np.minimum(np.maximum(lower, upper), c)))
