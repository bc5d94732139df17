"""The change of sampling rate that the published detectors start with."""

from fractions import Fraction

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, bridge_gaps


def resample(signal: FloatArray, fs: float, target_hz: float) -> tuple[FloatArray, float]:
    """The signal near `target_hz`, with no delay and with gaps bridged, and the exact rate that it has now."""
    from scipy.signal import resample_poly

    values = bridge_gaps(signal).astype(np.float64, copy=False)
    if values.size:
        # An offset would come out of the polyphase filter as a ripple.
        values = values - np.median(values[:: max(1, values.size // 1000)])
    ratio = Fraction(target_hz / fs).limit_denominator(max(400, round(fs / target_hz)))
    if ratio == 1 or values.size < 2:
        return values, fs
    return resample_poly(values, ratio.numerator, ratio.denominator, padtype="edge"), fs * float(ratio)


def to_own_rate(samples: IntArray, rate_hz: float, fs: float, n_samples: int) -> IntArray:
    """Sample numbers at `rate_hz` as distinct sample numbers of the original signal."""
    return np.unique(np.rint(samples * (fs / rate_hz)).astype(np.int64).clip(0, max(0, n_samples - 1)))
