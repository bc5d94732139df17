"""One lead at the working rate: low-passed, free of mains hum, and with its gaps bridged."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, bridge_gaps

#: The true rate is within a few percent of this, so that a block is a whole number of input samples.
RATE_HZ = 100.0
#: Working samples in a block, which is also the length of the low-pass filter.
BLOCK = 16
#: Working samples added at either end, so that no window runs off the trace.
MARGIN = 192

_CUTOFF_HZ = 38.0
_KAISER_BETA = 5.0
_MAINS_HZ = (50.0, 60.0)
# Hum that a slow converter folds below this lies among the QRS's own frequencies.
_LOWEST_NOTCH_HZ = 28.0
_SAMPLES_AT_ONCE = 65_536


@dataclass(frozen=True, eq=False)
class Trace:
    """A lead at `rate_hz`, in an arbitrary unit. The input's first sample is ``values[MARGIN]``."""

    values: FloatArray
    rate_hz: float
    #: One past the last working sample that the input covers.
    end: int
    #: For each block, whether most of its input is missing.
    missing: BoolArray

    def time_s(self, places: FloatArray | IntArray) -> FloatArray:
        return (places - MARGIN) / self.rate_hz


def make_trace(lead: NDArray, fs: float) -> Trace:
    """Resample a lead of any real type and stride, a piece at a time, without copying it whole."""
    step = round(BLOCK * fs / RATE_HZ)
    offset, scale = _offset_and_scale(lead)
    early, late = _filter_matrices(fs, step) / np.float32(scale)
    n_blocks = -(-lead.size // step)
    # Whole groups of 64 samples, which the envelope is pooled over.
    values = np.empty(-(-(2 * MARGIN + n_blocks * BLOCK) // 64) * 64, np.float32)
    missing = np.zeros(values.size // BLOCK, bool)
    at_once = max(1, _SAMPLES_AT_ONCE // step)
    buffer = np.empty((min(at_once, n_blocks) + 1) * step, np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, n_blocks, at_once):
            count = min(at_once, n_blocks - first)
            piece, start = buffer[: (count + 1) * step], first * step - step // 2
            before, source = max(0, -start), lead[max(0, start) : start + piece.size]
            known = piece[before : before + source.size]
            np.subtract(source, offset, out=known, casting="unsafe")
            if not np.isfinite(known @ known):
                lost = ~np.isfinite(known)
                blocks = (np.flatnonzero(lost) + max(0, start)) // step + MARGIN // BLOCK
                missing |= np.bincount(blocks, minlength=missing.size) >= step / 2
                known[:] = bridge_gaps(known)
            if before:
                piece[:before] = _continuation(known[::-1], before, fs)[::-1]
            if after := piece.size - before - known.size:
                piece[-after:] = _continuation(known, after, fs)
            rows = piece.reshape(-1, step)
            filtered = values[MARGIN + first * BLOCK :][: count * BLOCK].reshape(-1, BLOCK)
            np.matmul(rows[:-1], early, out=filtered)
            filtered += rows[1:] @ late
    end = MARGIN + -(-lead.size * BLOCK // step)
    values[:MARGIN], values[end:] = values[MARGIN], values[end - 1]
    return Trace(values, fs * BLOCK / step, end, missing)


def _offset_and_scale(lead: NDArray) -> tuple[np.floating, float]:
    """Rough values, which only keep the trace within the range and precision of float32."""
    some = lead[:: max(1, lead.size // 500)].astype(np.float64)
    some = np.sort(some[np.isfinite(some)]) if np.isfinite(some).any() else np.zeros(1)
    spread = some[-1 - some.size // 20] - some[some.size // 20]
    offset = some[some.size // 2]
    return np.float32(offset) if lead.dtype == np.float32 else offset, float(
        np.clip(spread, 1e-30, 1e30) if spread else 1
    )


def _hum_basis(time_s: FloatArray, fs: float) -> FloatArray:
    """A constant, and a cosine and a sine for each mains frequency, along a new last axis."""
    mains_hz = [hz for hz in _MAINS_HZ if abs(hz - fs * round(hz / fs)) >= _LOWEST_NOTCH_HZ]
    phase = 2 * np.pi * time_s[..., None] * mains_hz
    return np.concatenate([np.ones((*time_s.shape, 1)), np.cos(phase), np.sin(phase)], axis=-1)


@lru_cache(maxsize=16)
def _filter_matrices(fs: float, step: int) -> FloatArray:
    """Two matrices that take two consecutive rows of `step` input samples to one block.

    Each column is a Kaiser-windowed sinc, changed as little as it takes to pass a constant and no hum.
    """
    lag = np.arange(2 * step) - step // 2 - np.arange(BLOCK)[:, None] * step / BLOCK
    inside = 1 - (2 * lag / step) ** 2
    window = np.where(inside > 0, np.i0(_KAISER_BETA * np.sqrt(inside.clip(0))), 0)
    taps = window * np.sinc(2 * min(_CUTOFF_HZ / fs, 0.48) * lag)
    taps /= taps.sum(axis=1, keepdims=True)
    basis = _hum_basis(lag / fs, fs)
    excess = taps[:, None] @ basis - np.eye(basis.shape[-1])[0]
    weighted = (window[..., None] * basis).transpose(0, 2, 1)
    taps -= (excess @ np.linalg.pinv(weighted @ basis, 1e-9) @ weighted)[:, 0]
    return np.ascontiguousarray(taps.T.reshape(2, step, BLOCK), np.float32)


def _continuation(known: FloatArray, count: int, fs: float) -> FloatArray:
    """`count` samples that hold the last value but carry the hum on: cut off, it would look like a beat."""
    tail = known[-round(0.1 * fs) :]
    basis, fit = _hum_fit(fs, tail.size)
    hum = _hum_basis(np.arange(1, count + 1) / fs, fs) - basis[-1]
    return tail[-1] + hum @ (fit @ (tail - tail[-1]))


@lru_cache(maxsize=16)
def _hum_fit(fs: float, count: int) -> tuple[FloatArray, FloatArray]:
    basis = _hum_basis(np.arange(1 - count, 1) / fs, fs)
    return basis, np.linalg.pinv(basis, 1e-2)
