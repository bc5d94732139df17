"""Cut the P wave, the QRS complex and the T wave of each beat, at fixed times and in no unit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, bridge_gaps

#: Where each part is sampled, from the centre of the QRS complex.
P_TIMES_S = np.linspace(-0.345, -0.075, 19)
QRS_TIMES_S = np.linspace(-0.1, 0.11, 22)
T_TIMES_S = np.linspace(0.09, 0.36, 10)
#: The part of `P_TIMES_S` where a P wave usually is.
NEAR_P = P_TIMES_S > -0.23
#: On the grid of `P_TIMES_S`, and far enough back for the P wave of a long PR interval.
SEARCH_TIMES_S = np.linspace(-0.45, -0.075, 26)
_TIMES_S = np.concatenate([P_TIMES_S, QRS_TIMES_S, T_TIMES_S])
_PART_STARTS = np.cumsum([P_TIMES_S.size, QRS_TIMES_S.size])

_WORKING_HZ = 200.0
_BASELINE_HZ = 0.7
_QRS_BAND_HZ = 32.0
_SLOW_BAND_HZ = 16.0
_PIECE_S = 120.0
_MARGIN_S = 4.0
_CENTRING_TIMES_S = np.linspace(-0.15, 0.15, 38)
_CENTRING_WIDTH_S = 0.055
_ISOELECTRIC_S = np.array([-0.1])
_NOISE_TIMES_S = np.concatenate([np.linspace(-0.26, -0.11, 11), np.linspace(0.13, 0.28, 11)])
# A pacemaker's spike comes at most this long before the centre of its complex, and is this narrow.
_SPIKE_SPAN_S = (-0.17, 0.04)
_BEFORE_QRS_S = -0.045
_SPIKE_REACH_S = 0.004
_SPIKE_SEARCH_HZ = 700.0
# A shorter gap is bridged well enough by a straight line.
_LONGEST_BRIDGED_S = 0.02
_FLAT = 1e-3
_MOST_LENDERS = 200
_LARGEST = 30.0


@dataclass(frozen=True, eq=False)
class Waves:
    """A row for each beat. The usual QRS complex has a standard deviation of 1."""

    p: FloatArray
    qrs: FloatArray
    t: FloatArray
    #: Two long spans that end as `NEAR_P` does: before the beat, and halfway through the interval before it,
    #: where a beat may have been dropped.
    p_spans: FloatArray
    #: The size of fast ripple on both sides of the QRS complex.
    noise: FloatArray
    #: Of the unfiltered signal: its sharpest corner, that before the complex, its mean corner, its steepest slope.
    corners: FloatArray
    #: When the sharpest corner comes.
    corner_s: FloatArray
    #: Whether samples are missing since the beat before, so that a beat may have been lost.
    after_gap: BoolArray
    #: Whether the complex is the beat's own: recorded, and not flat.
    shown: BoolArray


def cut_waves(signal: FloatArray, fs: float, beats: IntArray) -> Waves:
    """The waves of `beats`. What a gap or an end of the signal hides is taken from a like beat."""
    starts = np.flatnonzero(np.diff((beats - beats[0]) // round(_PIECE_S * fs))) + 1
    rr_s = np.minimum(np.diff(beats, prepend=beats[0]) / fs, _MARGIN_S - 1)
    pieces = [
        _cut_piece(signal, fs, *some)
        for some in zip(np.split(beats, starts), np.split(rr_s, starts), strict=True)
    ]
    values, p_spans, noise, corners, seen, after_gap = map(np.concatenate, zip(*pieces, strict=True))

    steepness = np.abs(np.diff(np.split(values, _PART_STARTS, axis=1)[1], axis=1)).max(axis=1)
    seen &= (steepness > _FLAT * np.quantile(steepness, 0.9))[:, None]
    _fill_in(values, seen)
    qrs = np.split(values, _PART_STARTS, axis=1)[1]
    scale = float(np.median(qrs.std(axis=1))) or 1.0
    values, p_spans, noise, sizes = (
        (part / scale).clip(-_LARGEST, _LARGEST).astype(np.float32)
        for part in (values, p_spans, noise, corners[:, :-1])
    )
    p, qrs, t = np.split(values, _PART_STARTS, axis=1)
    return Waves(
        p,
        qrs - qrs.mean(axis=1, keepdims=True),
        t,
        p_spans,
        noise,
        sizes,
        corners[:, -1].astype("f"),
        after_gap,
        np.split(seen, _PART_STARTS, axis=1)[1].mean(axis=1) > 0.5,
    )


def _fill_in(values: FloatArray, seen: BoolArray) -> None:
    """Take what was not seen from the whole beat that fits the rest best, or from the median beat."""
    whole = seen.all(axis=1)
    if whole.all() or not whole.any():
        return
    lenders = values[whole][:: 1 + whole.sum() // _MOST_LENDERS]
    lenders = np.vstack([np.median(lenders, axis=0), lenders])
    partial, seen = values[~whole], seen[~whole]
    misfits = seen @ (lenders**2).T - 2 * (seen * partial) @ lenders.T
    # Without its complex a beat shows too little to choose by.
    misfits[~np.split(seen, _PART_STARTS, axis=1)[1].any(axis=1)] = 0
    values[~whole] = np.where(seen, partial, lenders[misfits.argmin(axis=1)])


def _cut_piece(
    signal: FloatArray, fs: float, beats: IntArray, rr_s: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, BoolArray, BoolArray]:
    """Values at `_TIMES_S`, the spans, the noise, the corners, which values were recorded, and the gaps."""
    margin = round(_MARGIN_S * fs)
    start = max(0, beats[0] - margin)
    piece, beats = signal[start : beats[-1] + margin], beats - start
    bridged = bridge_gaps(piece).astype(np.float64)
    bridged -= bridged[0]
    fast, slow, rate_hz, first_s = _filter(bridged, fs)

    def sample(band: FloatArray, centres_s: FloatArray, times_s: FloatArray) -> FloatArray:
        positions = ((centres_s - first_s)[:, None] + times_s) * rate_hz
        below = positions.astype(np.int64)
        return band[below] + (positions - below) * (band[below + 1] - band[below])

    centres_s = beats / fs + _centre_of_slope(sample(fast, beats / fs, _CENTRING_TIMES_S))
    values = np.hstack(
        [
            sample(slow, centres_s, P_TIMES_S),
            sample(fast, centres_s, QRS_TIMES_S),
            sample(slow, centres_s, T_TIMES_S),
        ]
    ) - sample(slow, centres_s, _ISOELECTRIC_S)
    p_spans = np.stack(
        [sample(slow, at_s, SEARCH_TIMES_S) for at_s in (centres_s, centres_s - rr_s / 2)], axis=1
    )
    noise = sample(fast - slow, centres_s, _NOISE_TIMES_S).std(axis=1)
    corners = _corners(bridged, fs, centres_s)

    samples = np.rint((centres_s[:, None] + _TIMES_S) * fs).astype(np.int64)
    seen = (samples >= 0) & (samples < piece.size)
    missing = np.flatnonzero(~np.isfinite(piece))
    if not missing.size:
        return values, p_spans, noise, corners, seen, np.zeros(beats.size, bool)
    reach = max(1, round(_LONGEST_BRIDGED_S * fs))
    seen &= (
        np.searchsorted(missing, samples + reach, "right") - np.searchsorted(missing, samples - reach)
        <= reach
    )
    return values, p_spans, noise, corners, seen, np.diff(np.searchsorted(missing, beats), prepend=0) > reach


def _corners(values: FloatArray, fs: float, centres_s: FloatArray) -> FloatArray:
    """`Waves.corners` and `Waves.corner_s`. The filters would smooth a pacemaker's spike away."""
    step = max(1, int(fs / _SPIKE_SEARCH_HZ))
    reach = max(1, round(_SPIKE_REACH_S * fs / step))
    first, last = (round(time_s * fs / step) for time_s in _SPIKE_SPAN_S)
    offsets = step * np.arange(first - reach, last + reach + 1)
    rows = values.take(np.rint(centres_s * fs).astype(np.int64)[:, None] + offsets, mode="clip")
    slopes = rows[:, reach:] - rows[:, :-reach]
    corners, times_s = np.abs(slopes[:, reach:] - slopes[:, :-reach]), offsets[reach:-reach] / fs
    early = corners[:, : np.searchsorted(times_s, _BEFORE_QRS_S)]
    sizes = (corners.max(axis=1), early.max(axis=1), corners.mean(axis=1), np.abs(slopes).max(axis=1))
    return np.column_stack([*sizes, times_s[corners.argmax(axis=1)]])


def _filter(values: FloatArray, fs: float) -> tuple[FloatArray, FloatArray, float, float]:
    """A fast and a slow band without delay, their rate, and the time of their first sample.

    One Fourier transform both filters and changes the rate. The bands run on beyond the ends of `values`.
    """
    step = max(1, int(fs / (2 * _WORKING_HZ)))
    if step > 1:
        values = np.pad(values, (0, -values.size % step), "edge").reshape(-1, step).mean(axis=1)
    rate_hz = fs / step
    before = round(_MARGIN_S / 2 * rate_hz)
    length = _quick_length(values.size + 2 * before)
    padded = np.pad(values, (before, length - before - values.size), "reflect")
    # The transform joins the two ends, so they must meet.
    padded -= np.linspace(padded[0], padded[-1], length)
    new_length = _quick_length(round(length * _WORKING_HZ / rate_hz))
    spectrum = np.fft.rfft(padded, norm="forward")[: new_length // 2]
    fast, slow = np.fft.irfft(spectrum * _gains(spectrum.size, rate_hz / length), new_length, norm="forward")
    return fast, slow, rate_hz * new_length / length, (step - 1) / (2 * fs) - before / rate_hz


@lru_cache(maxsize=4)
def _gains(count: int, step_hz: float) -> FloatArray:
    """The response of the fast and the slow band. Both leave out the baseline, and hum at 50 or 60 Hz."""
    hz = step_hz * np.arange(count)
    fast = hz**4 / (hz**4 + _BASELINE_HZ**4) * np.exp(-0.5 * np.minimum((hz / _QRS_BAND_HZ) ** 8, 60))
    return np.stack([fast, fast * np.exp(-0.5 * (hz / _SLOW_BAND_HZ) ** 2)])


def _quick_length(least: int) -> int:
    """A length from `least` up with only small prime factors."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27))


def _centre_of_slope(around: FloatArray) -> FloatArray:
    """How far in s the centre of the squared slope lies from each mark, by mean shift.

    Annotators and detectors mark different peaks of a complex; this point does not depend on their choice.
    """
    energy = np.diff(around, axis=1) ** 2
    times_s = (_CENTRING_TIMES_S[1:] + _CENTRING_TIMES_S[:-1]) / 2
    shift_s = np.zeros(len(around))
    for _ in range(3):
        weights = energy * np.exp(-0.5 * ((times_s - shift_s[:, None]) / _CENTRING_WIDTH_S) ** 2)
        shift_s = weights @ times_s / (weights.sum(axis=1) + np.finfo(float).tiny)
    return shift_s
