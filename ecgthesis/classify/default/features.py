"""The features of a stretch of beats, as the networks take them."""

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.classify.default.shapes import Shapes
from ecgthesis.classify.default.timing import log_intervals, sinus_features, timing_features
from ecgthesis.classify.default.waves import cut_waves


def describe(signal: FloatArray, fs: float, beats: IntArray) -> FloatArray:
    """Beats by features, for one beat at least. Memory grows with the beats, so pass some thousands at most."""
    waves = cut_waves(signal, fs, beats)
    log_rr = log_intervals(beats, fs, waves.after_gap)
    shapes = Shapes(waves, log_rr)
    features = timing_features(log_rr) | sinus_features(log_rr, shapes.normal) | shapes.features()
    return np.concatenate([group.reshape(beats.size, -1) for group in features.values()], axis=1, dtype="f")
