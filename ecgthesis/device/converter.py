"""What the device's 12-bit converter would make of a recording."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, IntArray, bridge_gaps, check_fs, check_signal
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.protocol import FS, TOP_COUNT

#: 4096 counts span 10.24 mV, the range of the MIT-BIH recordings.
COUNTS_PER_MV = 400
_LOWEST_HZ = 40.0
_TYPICAL_SWING, _LEAST_SWING = 800, 200


def resample(signal: FloatArray, fs: float) -> FloatArray:
    if fs == FS or signal.size < 2:
        return signal
    from scipy.signal import resample_poly

    ratio = Fraction(FS / fs).limit_denominator(2000)
    middle = np.median(signal)
    return resample_poly(signal - middle, ratio.numerator, ratio.denominator, padtype="edge") + middle


def quantise(millivolts: FloatArray, counts_per_mv: float = COUNTS_PER_MV) -> IntArray:
    """Counts around the middle of the range; what lies outside it is clipped."""
    return np.rint(millivolts * counts_per_mv + (TOP_COUNT + 1) // 2).clip(0, TOP_COUNT).astype(np.int64)


def to_counts(signal: ArrayLike, fs: float, unit: str | None = "mV") -> IntArray:
    """One lead as the device would sample it: at 250 Hz, from 0 to 4095.

    Millivolts get 400 counts each, and whole numbers from 0 are taken as counts and cut to 12 bits.
    Anything else is scaled so that a typical beat swings over a fifth of the range.
    """
    values: FloatArray = check_signal(signal).astype(np.float64)
    fs = check_fs(fs, _LOWEST_HZ)
    known = values[np.isfinite(values)]
    if not known.size:
        raise EcgThesisError("the recording holds no samples")
    values = resample(bridge_gaps(values), fs)
    if unit == "mV":
        return quantise(values - np.median(values))
    stretches = np.array_split(values, max(values.size // (2 * FS), 1))
    swing = np.median([np.ptp(stretch) for stretch in stretches]) or np.ptp(values) or 1.0
    if known.min() >= 0 and not np.any(known % 1):
        # Dropping bits keeps the converter's rails where the self-checks look for them.
        step = 2 ** (int(known.max()) >> TOP_COUNT.bit_length()).bit_length()
        if step == 1 or swing / step >= _LEAST_SWING:
            return np.rint(values / step).clip(0, TOP_COUNT).astype(np.int64)
    return quantise(values - np.median(values), _TYPICAL_SWING / float(swing))
