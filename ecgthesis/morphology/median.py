"""The median of a lead's beats of the commonest shape."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.morphology.windows import correlations, qrs_centres

_BEFORE_S, _AFTER_S, _CORE_S = 0.7, 1.0, 0.1
_MOST_BEATS, _MOST_SAMPLES = 200, 2_000_000
# Beats that agree less than this are noise.
_LEAST_CORRELATION = 0.4


@dataclass(frozen=True, eq=False)
class MedianBeat:
    #: NaN where no beat had a sample.
    values: FloatArray
    #: The sample of `values` at which the beats were marked.
    mark: int
    n_beats: int


def median_beat(signal: FloatArray, fs: float, beats: IntArray) -> MedianBeat | None:
    """Level, align and take the median of up to 200 beats from all over the record; None if none repeats."""
    core = np.arange(-math.ceil(_CORE_S * fs), math.ceil(_CORE_S * fs) + 1)
    offsets = np.arange(-math.ceil(_BEFORE_S * fs), math.ceil(_AFTER_S * fs))
    chosen = _usable(signal, beats, core, min(_MOST_BEATS, _MOST_SAMPLES // offsets.size))
    if not chosen.size:
        return None
    drift = _drift(signal, fs, beats, chosen, offsets)
    rows = _samples(signal, beats[chosen, None] + offsets) - drift
    mark = -int(offsets[0])

    filled = np.nan_to_num(rows / np.nanmax(np.abs(rows)))
    marks = mark + offsets.size * np.arange(len(rows))
    centres = qrs_centres(filled.ravel(), marks, fs)
    likeness = correlations(filled.ravel()[centres[:, None] + core])
    typical = likeness[np.sum(likeness.clip(0) ** 4, axis=1).argmax()]
    agreement = np.quantile(np.sort(typical)[:-1], 0.75) if len(rows) > 2 else 1.0
    if agreement < _LEAST_CORRELATION:
        return None
    alike = typical >= 0.85 * agreement
    shifts = _aligned(filled.ravel(), centres[alike], core, math.ceil(0.016 * fs)) - marks[alike]
    shifts -= np.sort(shifts)[len(shifts) // 2]
    steps = (np.arange(offsets.size) + shifts[:, None]).clip(0, offsets.size - 1)
    return MedianBeat(_nan_median(np.take_along_axis(rows[alike], steps, axis=1)), mark, len(shifts))


def _samples(signal: FloatArray, at: IntArray) -> FloatArray:
    values = signal[at.clip(0, signal.size - 1)].astype(np.float64)
    return np.where((at >= 0) & (at < signal.size) & np.isfinite(values), values, np.nan)


def _usable(signal: FloatArray, beats: IntArray, core: IntArray, most: int) -> IntArray:
    """Which beats to take: evenly spread, whole and not flat."""
    tried = np.arange(len(beats))[:: max(1, len(beats) // (5 * most))]
    usable = tried[np.ptp(_samples(signal, beats[tried, None] + core), axis=1) > 0]
    return usable[np.linspace(0, len(usable) - 1, min(most, len(usable))).astype(np.int64)]


def _drift(signal: FloatArray, fs: float, beats: IntArray, chosen: IntArray, offsets: IntArray) -> FloatArray:
    """Straight lines from the level just before each chosen beat to that before each of its neighbours."""
    lead_in = np.arange(-math.ceil(0.1 * fs), -math.floor(0.06 * fs) + 1)
    three = beats[(chosen + np.array([[-1], [0], [1]])).clip(0, len(beats) - 1)]
    previous, own, following = _samples(signal, three[..., None] + lead_in).mean(axis=2)
    before = np.nan_to_num((own - previous) / np.maximum(three[1] - three[0], 1))
    after = np.nan_to_num((following - own) / np.maximum(three[2] - three[1], 1))
    distance = offsets - lead_in.mean()
    return own[:, None] + distance * np.where(distance < 0, before[:, None], after[:, None])


def _aligned(values: FloatArray, centres: IntArray, core: IntArray, reach: int) -> IntArray:
    """Each centre moved, by `reach` at most, to where its complex best matches the mean complex."""
    mean = values[centres[:, None] + core].mean(axis=0)
    wider = values[centres[:, None] + np.arange(core[0] - reach, core[-1] + reach + 1)]
    match = np.einsum("blk,k->bl", sliding_window_view(wider, core.size, axis=1), mean - mean.mean())
    return centres + match.argmax(axis=1) - reach


def _nan_median(rows: FloatArray) -> FloatArray:
    """Unlike numpy's, it is quick and does not warn of an empty column."""
    known = np.isfinite(rows).sum(axis=0)
    middle = np.stack([np.maximum(known - 1, 0) // 2, known // 2])
    return np.take_along_axis(np.sort(rows, axis=0), middle, axis=0).mean(axis=0)
