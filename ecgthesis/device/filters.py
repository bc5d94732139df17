"""The filters that every later stage reads (``firmware/core/filters.c``)."""

from typing import NamedTuple

import numpy as np

from ecgthesis.arrays import IntArray

#: At 250 Hz, a sum of 5 samples removes 50 Hz, and a sum of 4 nearly all of 60 Hz.
SMOOTHING = np.convolve(np.ones(5, np.int64), np.ones(4, np.int64))
SMOOTHING_DELAY = 3
SLOPE_LAG = 4
ENERGY_SAMPLES = 20
#: Later stages look back 256 samples at most, and the filters need a few more to settle.
HISTORY = 288


class Filtered(NamedTuple):
    """New samples, after `HISTORY` older ones."""

    counts: IntArray
    #: The signal without hum, five times as large.
    smooth: IntArray
    #: The size of the slope, summed over 80 ms.
    energy: IntArray


def apply_filters(counts: IntArray, history: IntArray | None = None) -> Filtered:
    """Filter `counts`. Without the `history` before them, the first sample is taken to have always been there."""
    padded = np.concatenate([np.full(HISTORY, counts[0]) if history is None else history, counts])
    smooth = np.convolve(padded, SMOOTHING)[: padded.size] >> 2
    slope = np.zeros_like(smooth)
    slope[SLOPE_LAG:] = smooth[SLOPE_LAG:] - smooth[:-SLOPE_LAG]
    energy = np.convolve(np.abs(slope), np.ones(ENERGY_SAMPLES, np.int64))[: padded.size]
    return Filtered(padded, smooth, energy)
