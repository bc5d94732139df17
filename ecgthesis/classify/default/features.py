"""The features of a stretch of beats, as the networks take them."""

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.classify.default.network import load_network
from ecgthesis.classify.default.shapes import Shapes
from ecgthesis.classify.default.timing import (
    interval_features,
    log_intervals,
    sinus_features,
    timing_features,
)
from ecgthesis.classify.default.waves import Waves


def timing_scores(log_rr: FloatArray) -> FloatArray:
    """What the intervals alone say of each beat: the log odds of V and of S against N, and of fibrillation."""
    scores = load_network("timing").scores(interval_features(log_rr))
    return np.column_stack([scores[:, 1:3] - scores[:, :1], scores[:, 3]])


def describe(waves: Waves, fs: float, beats: IntArray) -> FloatArray:
    """Beats by features, for one beat at least. Memory grows with the beats, so pass some thousands at most."""
    log_rr = log_intervals(np.diff(beats) / fs, waves.after_gap[1:])
    shapes, opinion = Shapes(waves, log_rr), timing_scores(log_rr)
    features = timing_features(log_rr) | sinus_features(log_rr, shapes.normal) | shapes.features()
    features["timing network"] = np.hstack(
        [opinion.clip(-8, 8), np.tanh(opinion / 2), np.tanh(opinion / 2 + 1)]
    )
    return np.concatenate([group.reshape(beats.size, -1) for group in features.values()], axis=1, dtype="f")
