"""The default classifier: small networks that judge each beat against its own recording.

The method and its figures are in docs/classification.md.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import CLASSES, BoolArray, FloatArray, IntArray, StrArray
from ecgthesis.classify.default.features import describe
from ecgthesis.classify.default.network import load_committee
from ecgthesis.classify.default.timing import around

# A long recording is judged in stretches, which bounds the memory. Each sees some beats beyond its ends.
_STRETCH_BEATS = 4000
_OVERLAP_BEATS = 200
_FIBRILLATION_REACH = 12
_FEWEST_FOR_FIBRILLATION = 6


@dataclass(frozen=True, eq=False)
class Judgement:
    """A row for each beat."""

    #: The chances of N, V and S, and of fibrillation.
    beliefs: FloatArray

    @property
    def labels(self) -> StrArray:
        return np.array(CLASSES)[self.beliefs[:, :3].argmax(axis=1)]

    @property
    def fibrillation(self) -> BoolArray:
        """Whether the beat is in atrial fibrillation. That is a rhythm, so its neighbours share the vote."""
        if len(self.beliefs) < _FEWEST_FOR_FIBRILLATION:
            return np.zeros(len(self.beliefs), bool)
        return around(self.beliefs[:, 3], _FIBRILLATION_REACH, _FIBRILLATION_REACH).mean(axis=1) > 0.5


def judge(signal: FloatArray, fs: float, beats: IntArray, weights: str = "shipped") -> Judgement:
    """Classes and fibrillation in one pass, for checked arguments.

    `weights` is "shipped", trained on DS1 and half of svdb, or "ds1", trained on DS1 for comparison with
    published work.
    """
    committee = load_committee(weights)
    beliefs = np.empty((beats.size, 4), np.float32)
    edges = np.linspace(0, beats.size, -(-beats.size // _STRETCH_BEATS) + 1).astype(int)
    for start, end in pairwise(edges):
        first = max(0, start - _OVERLAP_BEATS)
        features = describe(signal, fs, beats[first : end + _OVERLAP_BEATS])
        beliefs[start:end] = committee.beliefs(features[start - first : end - first])
    return Judgement(beliefs)


def classify(signal: FloatArray, fs: float, beats: IntArray) -> StrArray:
    return judge(signal, fs, beats).labels
