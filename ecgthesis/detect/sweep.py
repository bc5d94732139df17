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
_RUNS_AT_ONCE = 1024
# A tally's rows: the last beat, the first reference beat still free, and the counts of beats and of pairs.
_LAST, _UNPAIRED, _BEATS, _PAIRS = range(4)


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
    tallies = _count(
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
    )[np.argsort(rising), :, : np.size(c_i)]
    pairs = tallies[:, _PAIRS]
    return np.stack([pairs, tallies[:, _BEATS] - pairs, reference.size - pairs], axis=-1)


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
    buffers = np.empty((3, margins.size // 2 + 1, 3), np.int64)
    # All C_i go through the runs together, in whole vectors.
    least, shortest = np.full(-(-c_i.size // _LANES) * _LANES, margins.size), c_i.min()
    least[: c_i.size] = c_i
    tallies = np.zeros((rising_k_c.size, 4, least.size), np.int64)
    tallies[:, _LAST] = -refractory - 1
    lowest_k_c = rising_k_c[0] if rising_k_c.size else 0.0
    widest = _thin(np.array([[0, margins.size, -1]]), margins, levels, lowest_k_c, shortest, buffers[2])
    # A few runs at a time go through all K_C, so that their samples stay in the processor's cache.
    for first in range(0, len(widest), _RUNS_AT_ONCE):
        alive = widest[first : first + _RUNS_AT_ONCE]
        for row, k_c in enumerate(rising_k_c):
            alive = _thin(alive, margins, levels, k_c, shortest, buffers[row % 2])
            _tally(
                alive, least, refractory, to_own_rate, n_samples, reference, excluded, window, tallies[row]
            )
    return tallies


@compiled
def _tally(
    runs: IntArray,
    least: IntArray,
    refractory: int,
    to_own_rate: float,
    n_samples: int,
    reference: IntArray,
    excluded: IntArray,
    window: int,
    tally: IntArray,
) -> None:
    """Go on with the tally of one K_C, which has a column for each C_i in `least`."""
    # The reference beats from `near` up to `far` lie within the window of the run at hand.
    start = min((runs[0, 0] - DELAY_SAMPLES) * to_own_rate, n_samples) if len(runs) else 0
    near = far = np.searchsorted(reference, int(start) - window - 1)
    for run in range(len(runs)):
        end, length = runs[run, 1] - 1, runs[run, 1] - runs[run, 0]
        place, scored = min(max(round((end - DELAY_SAMPLES) * to_own_rate), 0), n_samples - 1), True
        for span in range(len(excluded)):
            scored &= not excluded[span, 0] <= place <= excluded[span, 1]
        while near < reference.size and reference[near] < place - window:
            near += 1
        while far < reference.size and reference[far] <= place + window:
            far += 1
        for column in range(least.size):
            is_beat = (length > least[column]) & (end - tally[_LAST, column] > refractory)
            tally[_LAST, column] = end if is_beat else tally[_LAST, column]
            # On a line, taking the earliest free partner gives the most pairs.
            partner = max(tally[_UNPAIRED, column], near)
            is_paired = is_beat & scored & (partner < far)
            tally[_UNPAIRED, column] = partner + is_paired
            tally[_BEATS, column] += is_beat & scored
            tally[_PAIRS, column] += is_paired
