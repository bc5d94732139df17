"""The default classifier."""

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray, bridge_gaps


def classify(signal: FloatArray, fs: float, beats: IntArray) -> StrArray:
    """V where a beat is unlike the median beat, and S where it is only early."""
    labels = np.full(beats.size, "N")
    if beats.size < 3:
        return labels
    offsets = np.rint(np.linspace(-0.1, 0.15, 32) * fs).astype(np.int64)
    shapes = bridge_gaps(signal)[(beats[:, None] + offsets).clip(0, signal.size - 1)]
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    usual = np.median(shapes, axis=0)
    rr = np.diff(beats)
    labels[1:][rr < 0.8 * np.median(rr)] = "S"
    labels[np.linalg.norm(shapes - usual, axis=1) > 0.8 * np.linalg.norm(usual)] = "V"
    return labels
