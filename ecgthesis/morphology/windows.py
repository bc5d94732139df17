"""What the delineator sees of a beat: a window at a fixed rate, free of unit, offset and polarity."""

import math
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, bridge_gaps, true_runs

RATE_HZ = 250.0
#: A window is this many steps long, and the QRS complex's centre is this many steps into it.
LENGTH, CENTRE = 320, 124
#: A beat is averaged with at most this many beats on each side.
NEIGHBOURS = 8
CHANNELS = 5
_CORE = slice(CENTRE - 25, CENTRE + 26)
_MARGIN_S = 2.0
_LONGEST_BRIDGE_S = 0.01


@dataclass(frozen=True, eq=False)
class Windows:
    """Step k of window i lies at sample ``start[i] + k * step`` of the signal."""

    #: Beats by steps by channels: the beat, the mean of like beats, the slopes of both, and `missing`.
    inputs: FloatArray
    #: Beats by steps: the mean of like beats, in QRS heights.
    mean: FloatArray
    start: FloatArray
    step: float
    #: Beats by steps: outside the record, or in a gap.
    missing: BoolArray
    #: The signal does not move near the beat.
    flat: BoolArray


def beat_windows(signal: FloatArray, fs: float, beats: IntArray) -> Windows:
    """The windows of a run of beats. Time and memory grow with the span that the beats cover."""
    first = int(beats[0]) - math.ceil(_MARGIN_S * fs)
    span_s = 4 * math.ceil(((beats[-1] - first) / fs + _MARGIN_S) / 4)
    raw, missing = excerpt(signal, first, round(span_s * fs), fs)
    filtered = _band_pass(raw, fs)
    step = raw.size / filtered.size

    centres = qrs_centres(filtered, np.rint((beats - first) / step).astype(np.int64), RATE_HZ)
    steps = centres[:, None] + np.arange(-CENTRE, LENGTH - CENTRE)
    samples = np.rint(steps * step).astype(np.int64).clip(max=raw.size - 1)
    missing = missing[samples]
    own = filtered[steps]
    own -= np.median(own, axis=1, keepdims=True)
    mean = _mean_of_like_beats(own, missing)

    core = mean[:, _CORE]
    polarity = np.where(np.sum(core * core * core, axis=1) < 0, -1.0, 1.0)
    gain = polarity / np.maximum(np.ptp(core, axis=1), 1e-12)
    levels = (np.stack([own, mean], axis=2) * gain[:, None, None]).astype(np.float32)
    slopes = np.diff(levels, axis=1, prepend=levels[:, :1])
    # The inverse sinh lets P waves show beside a QRS complex twenty times their size.
    inputs = np.concatenate([np.arcsinh(6 * levels), np.arcsinh(50 * slopes), missing[:, :, None]], axis=2)
    flat = np.ptp(raw[samples[:, _CORE]], axis=1) == 0
    return Windows(inputs, levels[:, :, 1], first + steps[:, 0] * step, step, missing, flat)


def excerpt(signal: FloatArray, first: int, length: int, fs: float) -> tuple[FloatArray, BoolArray]:
    """Samples from `first` on with gaps bridged, and which of them are off the record or in a long gap."""
    values = np.full(length, np.nan)
    inside = signal[max(first, 0) : first + length]
    values[max(-first, 0) :][: inside.size] = inside
    missing = ~np.isfinite(values)
    runs = true_runs(missing)
    lengths = runs[:, 1] - runs[:, 0]
    missing[missing] = np.repeat(lengths > _LONGEST_BRIDGE_S * fs, lengths)
    return bridge_gaps(values), missing


def qrs_centres(values: FloatArray, beats: IntArray, fs: float) -> IntArray:
    """Each beat moved to the centre of its steepest slopes, wherever in the complex it was marked."""
    reach, lag = math.ceil(0.14 * fs), math.ceil(0.008 * fs)
    offsets = np.arange(-reach, reach + 1)
    near = beats[:, None] + offsets
    slopes = values.take(near + lag, mode="clip") - values.take(near - lag, mode="clip")
    steepness = np.square(np.square(slopes / np.abs(slopes).max(axis=1, keepdims=True).clip(1e-300)))
    shift = np.zeros(len(beats))
    for _ in range(4):
        weights = steepness * np.exp(-0.5 * ((offsets - shift[:, None]) / (0.045 * fs)) ** 2)
        shift = weights @ offsets / (weights.sum(axis=1) + 1e-300)
    return beats + np.rint(shift).astype(np.int64)


def correlations(rows: FloatArray) -> FloatArray:
    """Pearson's r of each pair of rows; 0 for a constant row."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-300)
    return centred @ centred.T


def _band_pass(raw: FloatArray, fs: float) -> FloatArray:
    """0.6 to 80 Hz without mains hum or delay, at `RATE_HZ`, in a unit of its own."""
    # A line through the ends makes the excerpt periodic.
    level = raw - np.linspace(raw[0], raw[-1], raw.size)
    level /= max(np.abs(level).max(), 1e-300)
    length = round(raw.size * RATE_HZ / fs)
    spectrum = np.fft.rfft(level)[: length // 2 + 1]
    hz = np.arange(spectrum.size) * (fs / raw.size)
    response = np.expm1(-0.5 * (hz / 0.4) ** 2) ** 2 * np.exp(-((hz / 85) ** 6))
    for mains_hz in (50, 60):
        response *= -np.expm1(-0.5 * ((hz - mains_hz) / 1.5) ** 2)
    return np.fft.irfft(spectrum * response, length)


def _mean_of_like_beats(own: FloatArray, missing: BoolArray) -> FloatArray:
    """Averaging lifts P and T out of noise. Unlike complexes get no weight, and noisy beats little."""
    order = np.arange(len(own))
    apart = np.abs(order[:, None] - order)
    alike = ((correlations(own[:, _CORE]) - 0.6) / 0.3).clip(0, 1)
    weights = (alike * correlations(own).clip(0.1)) ** 2 * ((apart > 0) & (apart <= NEIGHBOURS))
    weights[order, order] = weights.max(axis=1).clip(0.2)
    known = np.where(missing, 1e-6, 1.0)
    return weights @ (own * known) / (weights @ known)
