"""The dissertation's detector as the device runs it (``firmware/core/thesis.c``).

Its settings are for 1000 Hz, so each sample becomes four by linear interpolation. It reports nothing in
its first 5 s, from which it takes its threshold.
"""

from math import isqrt

import numpy as np

from ecgthesis.arrays import BoolArray, IntArray, true_runs
from ecgthesis.device.filters import HISTORY, Filtered
from ecgthesis.device.streaming import THRESHOLD, Candidates

# In steps of 1 ms.
_LEARNING, _SEARCH, _REFRACTORY = 5000, 40, 200
# In samples. A beat is held back until the end of its complex has been sampled.
_DECISION_DELAY, _REPORT_DELAY = 11, 40
_SURE = THRESHOLD + 2048


def _next_true(mask: BoolArray) -> IntArray:
    """For each place, and two beyond the end, the first later place where `mask` holds."""
    places = np.where(np.append(mask[1:], [False] * 3), np.arange(1, mask.size + 3), mask.size)
    return np.minimum.accumulate(places[::-1])[::-1]


class IntegerThesisDetector:
    def __init__(self, k_c_thousandths: int, c_i: int, lobes: int) -> None:
        self._k_c_thousandths, self._c_i, self._lobes = k_c_thousandths, c_i, lobes
        self._counts = np.empty(0, np.int64)
        self._learning = np.empty(0, np.int64)
        self._threshold = self._hits = self._step = self._rested_at = 0
        self._unjudged = np.zeros(_SEARCH, np.int64)
        self._due: list[int] = []

    def feed(self, filtered: Filtered) -> Candidates:
        first_sample = self._step // 4
        y1 = self._filter(filtered.counts[HISTORY:])
        self._step += y1.size
        y1 = self._learn(y1)
        for end in self._ends_of_long_runs(y1) + self._step - y1.size:
            if end >= self._rested_at:
                self._rested_at = end + _REFRACTORY + 1
                self._due.append(end // 4 + _REPORT_DELAY - _DECISION_DELAY)
        decided_at = np.array([due for due in self._due if due < self._step // 4], np.int64) - first_sample
        del self._due[: decided_at.size]
        scores = np.full(decided_at.size, _SURE)
        return Candidates(
            decided_at, decided_at - _REPORT_DELAY, scores, np.empty((scores.size, 0), np.int64)
        )

    def _filter(self, counts: IntArray) -> IntArray:
        """(3.9) and (3.10) of the interpolated signal, times 4."""
        counts = np.concatenate([self._counts if self._counts.size else np.full(3, counts[0]), counts])
        self._counts = counts[-3:]
        s = np.convolve(np.repeat(counts, 4), np.ones(4, np.int64), "valid")
        y0 = s[4:] - s[:-4]
        return np.convolve(y0, [1, 4, 6, 4, 1], "valid")[1:]

    def _learn(self, y1: IntArray) -> IntArray:
        """``C = K_C rms(y1)`` (3.11), again if the line was flat. Returns what is left of `y1`."""
        while y1.size and not self._threshold:
            taken, y1 = np.split(y1, [_LEARNING - self._learning.size])
            self._learning = np.concatenate([self._learning, taken])
            if self._learning.size == _LEARNING:
                rms = isqrt(int(np.sum(self._learning**2)) // _LEARNING)
                self._threshold, self._learning = self._k_c_thousandths * rms // 1000, self._learning[:0]
        return y1

    def _ends_of_long_runs(self, y1: IntArray) -> IntArray:
        """The steps at which a run of more than C_i hits (3.12) is seen to have ended."""
        if not y1.size:
            return y1
        values = np.concatenate([self._unjudged, y1])
        self._unjudged = values[-_SEARCH:]
        above = values > self._threshold
        last_lobe = _next_true(values < -self._threshold)
        if self._lobes == 3:
            last_lobe = _next_true(above)[last_lobe]
        hits = above[: y1.size] & (last_lobe[: y1.size] - np.arange(y1.size) <= _SEARCH)
        runs = true_runs(np.concatenate([np.ones(self._hits, bool), hits])) - self._hits
        is_open = runs[:, 1] == y1.size
        self._hits = int(np.sum(np.diff(runs[is_open])))
        return runs[~is_open & (runs[:, 1] - runs[:, 0] > self._c_i), 1]
