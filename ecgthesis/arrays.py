"""Array types, and the checks that public functions run on their arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgthesis.errors import EcgThesisError

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
StrArray = NDArray[np.str_]
Seed = int | np.random.Generator | None

CLASSES = ("N", "V", "S")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a float, if it is finite and within ``low`` to ``high``, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise EcgThesisError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise EcgThesisError(f"{name} must be {allowed}, not {number:g}")
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise EcgThesisError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def check_fs(fs: object, lowest_hz: float = 0.0) -> float:
    """The sampling rate in Hz, if it is positive and at least `lowest_hz`."""
    rate = check_number("the sampling rate fs", fs)
    if rate <= 0:
        raise EcgThesisError(f"the sampling rate fs must be above 0 Hz, not {rate:g}")
    if rate < lowest_hz:
        raise EcgThesisError(f"{rate:g} Hz is too slow to hold a QRS complex; {lowest_hz:g} Hz is the least")
    return rate


def check_signal(signal: ArrayLike, *, many_leads: bool = False) -> FloatArray:
    """One lead as a float array; with `many_leads`, samples by leads is accepted too.

    Float arrays are not copied. Masked samples become NaN.
    """
    try:
        if np.iscomplexobj(signal):
            raise TypeError
        if isinstance(signal, np.ma.MaskedArray):
            signal = np.ma.filled(signal.astype(np.float64), np.nan)
        values = np.asarray(signal)
        if values.dtype not in (np.float32, np.float64):
            values = values.astype(np.float64)
    except (TypeError, ValueError):
        raise EcgThesisError("the signal must be an array of real numbers") from None
    if values.ndim == 2 and 1 in values.shape:
        values = values.reshape(-1)
    if values.ndim == 2 and many_leads:
        if values.shape[1] > values.shape[0] > 0:
            raise EcgThesisError(f"the signal must be samples by leads; transpose shape {values.shape}")
    elif values.ndim != 1:
        raise EcgThesisError(f"the signal must be one lead, a 1-D array, not of shape {values.shape}")
    return values


def check_beats(beats: ArrayLike, n_samples: int) -> IntArray:
    """Beats as rising sample numbers inside a signal of `n_samples`."""
    values = np.asarray(beats)
    if values.ndim == 1 and values.size == 0:
        return np.empty(0, np.int64)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.array_equal(values, np.round(values)):
        raise EcgThesisError("beats must be a 1-D array of whole sample numbers")
    if values.min() < 0 or values.max() >= n_samples:
        outside = values.min() if values.min() < 0 else values.max()
        raise EcgThesisError(f"the beat at sample {outside:.0f} is outside the signal's {n_samples} samples")
    samples = values.astype(np.int64)
    if np.any(np.diff(samples) <= 0):
        raise EcgThesisError("beats must be in rising order, with no repeats")
    return samples


def make_generator(seed: Seed) -> np.random.Generator:
    if not (
        seed is None or isinstance(seed, np.random.Generator) or (isinstance(seed, Integral) and seed >= 0)
    ):
        raise EcgThesisError(f"the seed must be a whole number from 0 or a numpy Generator, not {seed!r}")
    return np.random.default_rng(seed)


def true_runs(mask: BoolArray) -> IntArray:
    """Start and end (exclusive) of each run of True, a row for each."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.astype(np.int64).reshape(-1, 2)


def bridge_gaps(signal: FloatArray) -> FloatArray:
    """The signal with straight lines across samples that are not finite; no copy if there are none."""
    known = np.isfinite(signal)
    if known.all():
        return signal
    if not known.any():
        return np.zeros_like(signal)
    bridged = signal.copy()
    missing = np.flatnonzero(~known)
    borders = np.unique(np.clip(np.concatenate([missing - 1, missing + 1]), 0, signal.size - 1))
    borders = borders[known[borders]]
    bridged[missing] = np.interp(missing, borders, signal[borders])
    return bridged
