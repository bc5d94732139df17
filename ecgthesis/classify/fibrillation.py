"""Recognise atrial fibrillation."""

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray


def in_fibrillation(signal: FloatArray, fs: float, beats: IntArray) -> BoolArray:
    """For each beat, whether the intervals around it are irregularly irregular."""
    if len(beats) < 8:
        return np.zeros(len(beats), bool)
    log_rr = np.log(np.diff(beats))
    change = np.minimum(np.abs(log_rr[2:] - log_rr[1:-1]), np.abs(log_rr[2:] - log_rr[:-2]))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(change, (17, 16), "symmetric"), 31)
    return np.median(windows, axis=1) > 0.06
