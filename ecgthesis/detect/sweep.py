"""Score the dissertation's detector at every K_C and C_i in one pass.

Whether a sample is a hit depends on the threshold only through one number, the largest threshold at which it
still is one. That margin is found once. Each higher K_C then only splits some runs of hits of the one before.
"""

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.compiling import compiled
from ecgthesis.detect.scoring import WINDOW_S, outside, window_samples
from ecgthesis.detect.thesis import DELAY_SAMPLES, ThesisDetector

K_C_GRID = np.arange(201) / 100
C_I_GRID = np.arange(1, 21)
_LANES = 8


def sweep(
    signal: FloatArray,
    fs: float,
    reference: IntArray,
    reading: ThesisDetector,
    k_c: ArrayLike = K_C_GRID,
    c_i: ArrayLike = C_I_GRID,
    *,
    window_s: float = WINDOW_S,
    exclude: IntArray | None = None,
) -> IntArray:
    """Found, false and missed beats, by K_C and C_i: an array of shape ``(len(k_c), len(c_i), 3)``."""
    spans = np.empty((0, 2), np.int64) if exclude is None else np.asarray(exclude, np.int64)
    reference = np.asarray(reference, np.int64)[outside(reference, spans)]
    filtered = reading.filter(signal, fs)
    coefficients = np.asarray(k_c, np.float64)
    rising = np.argsort(coefficients)
    margins = _margins(filtered.y1, reading.lobes == 3, filtered.search_samples)
    counts = np.empty((coefficients.size, np.size(c_i), 3), np.int64)
    counts[rising] = _count(
        margins,
        filtered.level,
        coefficients[rising],
        np.asarray(c_i, np.int64),
        filtered.refractory_samples,
        fs / filtered.rate_hz,
        signal.size,
        reference,
        spans,
        window_samples(window_s, fs),
    )
    return counts


@compiled
def _margins(y1: FloatArray, three_lobes: bool, search: int) -> FloatArray:
    """The threshold at which each sample stops being a hit."""
    margins, block = np.empty(y1.size), 1024
    deepest_fall, best = np.empty(block), np.empty(block)
    # The inner loop runs over samples, not over the search window, so that it vectorises.
    for first in range(0, y1.size, block):
        deepest_fall[:] = 0.0
        best[:] = 0.0
        for lag in range(1, search + 1):
            later = y1[first + lag : first + lag + block]
            for n in range(later.size):
                # Written without min and max, whose care for NaN is slow.
                fall, value = deepest_fall[n], later[n]
                both = fall if fall < value else value
                best[n] = both if both > best[n] else best[n]
                deepest_fall[n] = -value if -value > fall else fall
        for n in range(min(block, y1.size - first)):
            margins[first + n] = min(y1[first + n], best[n] if three_lobes else deepest_fall[n])
    return margins


@compiled
def _thin(
    runs: IntArray, margins: FloatArray, levels: FloatArray, k_c: float, shortest: int, out: IntArray
) -> IntArray:
    """The runs of more than `shortest` hits at a higher K_C. A run is its start, its end and its weakest sample."""
    count = 0
    for run in range(len(runs)):
        start, end, weakest = runs[run, 0], runs[run, 1], runs[run, 2]
        if weakest >= 0 and margins[weakest] > k_c * levels[weakest]:
            out[count, 0], out[count, 1], out[count, 2] = start, end, weakest
            count += 1
            continue
        for n in range(start, end + 1):
            if n < end and margins[n] > k_c * levels[n]:
                if n == start or margins[n] * levels[weakest] < margins[weakest] * levels[n]:
                    weakest = n
                continue
            if n - start > shortest:
                out[count, 0], out[count, 1], out[count, 2] = start, n, weakest
                count += 1
            start = n + 1
    return out[:count]


@compiled
def _count(
    margins: FloatArray,
    levels: FloatArray,
    rising_k_c: FloatArray,
    c_i: IntArray,
    refractory: int,
    to_own_rate: float,
    n_samples: int,
    reference: IntArray,
    excluded: IntArray,
    window: int,
) -> IntArray:
    counts = np.empty((rising_k_c.size, c_i.size, 3), np.int64)
    buffers = np.empty((2, margins.size // 2 + 1, 3), np.int64)
    alive, shortest = np.array([[0, margins.size, -1]]), c_i.min()
    # All C_i go through the runs together, in whole vectors.
    width = -(-c_i.size // _LANES) * _LANES
    least = np.full(width, margins.size)
    least[: c_i.size] = c_i
    for row, k_c in enumerate(rising_k_c):
        alive = _thin(alive, margins, levels, k_c, shortest, buffers[row % 2])
        last, found = np.full(width, -refractory - 1), np.zeros(width, np.int64)
        unpaired, pairs = np.zeros(width, np.int64), np.zeros(width, np.int64)
        # The reference beats from `near` up to `far` lie within the window of the run at hand.
        near = far = 0
        for run in range(len(alive)):
            end, length = alive[run, 1] - 1, alive[run, 1] - alive[run, 0]
            place, scored = min(max(round((end - DELAY_SAMPLES) * to_own_rate), 0), n_samples - 1), True
            for span in range(len(excluded)):
                scored &= not excluded[span, 0] <= place <= excluded[span, 1]
            while near < reference.size and reference[near] < place - window:
                near += 1
            while far < reference.size and reference[far] <= place + window:
                far += 1
            for column in range(width):
                is_beat = (length > least[column]) & (end - last[column] > refractory)
                last[column] = end if is_beat else last[column]
                # On a line, taking the earliest free partner gives the most pairs.
                partner = max(unpaired[column], near)
                is_paired = is_beat & scored & (partner < far)
                unpaired[column] = partner + is_paired
                found[column] += is_beat & scored
                pairs[column] += is_paired
        for column in range(c_i.size):
            counts[row, column, 0] = pairs[column]
            counts[row, column, 1] = found[column] - pairs[column]
            counts[row, column, 2] = reference.size - pairs[column]
    return counts
