"""The default detector: for now Pan-Tompkins on the first lead, with a quality from the kurtosis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgthesis.arrays import FloatArray, IntArray, bridge_gaps, true_runs
from ecgthesis.detect import pan_tompkins


@dataclass(frozen=True, eq=False)
class SignalQuality:
    time_s: FloatArray
    quality: FloatArray
    unreadable: IntArray


def _first_lead(signal: NDArray) -> FloatArray:
    return (signal if signal.ndim == 1 else signal[:, 0]).astype(float)


def detect(signal: NDArray, fs: float) -> IntArray:
    return pan_tompkins.detect(_first_lead(signal), fs)


def quality(signal: NDArray, fs: float) -> SignalQuality:
    lead = bridge_gaps(_first_lead(signal))
    time_s = np.arange(np.ceil(lead.size / fs)) + 0.5
    values = np.zeros(time_s.size)
    for second, centre in enumerate(time_s):
        slope = np.diff(lead[max(0, int((centre - 1.5) * fs)) : int((centre + 1.5) * fs)])
        if slope.any():
            values[second] = min(1, np.mean(slope**4) / np.mean(slope**2) ** 2 / 8)
    spans = np.rint(true_runs(values < 0.5) * fs).astype(np.int64).clip(max=lead.size)
    return SignalQuality(time_s, values, spans)
