"""The dissertation's classifier Rh2: class histograms over two weighted sums of features (section 3.5)."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import CLASSES, FloatArray, IntArray, StrArray
from ecgthesis.classify.features import beat_features
from ecgthesis.errors import EcgThesisError

__all__ = ["PRINTED_WEIGHTS", "classify", "feature_space"]

#: Formula 3.23. q1 to q3 make W_len, and q4 to q8 make W_form.
PRINTED_WEIGHTS = (0.405, 0.314, 0.281, 0.096, 0.074, 0.389, 0.249, 0.192)
LENGTH_FEATURES, FORM_FEATURES = slice(0, 3), slice(3, 8)
GRID_BINS = 20
MODEL_FILE = "thesis.npz"
MODEL_VERSION = 1


def feature_maxima(features: FloatArray) -> FloatArray:
    """The largest magnitude of each feature, since q3, q4 and q8 have a sign; 1 if it is always 0."""
    maxima = np.abs(features).max(axis=0)
    return np.where(maxima > 0, maxima, 1.0)


def weighted_sums(
    features: FloatArray, maxima: FloatArray, weights: ArrayLike = PRINTED_WEIGHTS
) -> FloatArray:
    """W_len and W_form (3.23), beats by 2."""
    scaled = np.asarray(weights) / maxima
    return np.column_stack([features[:, part] @ scaled[part] for part in (LENGTH_FEATURES, FORM_FEATURES)])


def grid_cells(points: FloatArray, low: FloatArray, high: FloatArray, bins: int) -> IntArray:
    """The cell of each point along each axis. A point outside the grid takes the nearest cell."""
    span = high - low
    return ((points - low) / np.where(span > 0, span, 1) * bins).clip(0, bins - 1).astype(np.int64)


def feature_space(signal: ArrayLike, fs: float, beats: ArrayLike) -> FloatArray:
    """W_len and W_form of each beat, beats by 2, with the printed weights and the maxima of MIT-BIH DS1.

    Departs from the dissertation by taking q4 as a share of the median peak, so that any unit will do.
    """
    return weighted_sums(beat_features(signal, fs, beats, unit_free=True), _shipped_model()["maxima"])


def classify(signal: ArrayLike, fs: float, beats: ArrayLike) -> StrArray:
    """For each beat, the class that was commonest in its cell among the beats of MIT-BIH DS1.

    The grid spans the central 99.8 % of each sum, and a cell that held no beat answers N.
    """
    model = _shipped_model()
    cells = grid_cells(feature_space(signal, fs, beats), model["low"], model["high"], GRID_BINS)
    return np.array(CLASSES)[model["histograms"].argmax(axis=-1)[cells[:, 0], cells[:, 1]]]


@cache
def _shipped_model() -> dict[str, np.ndarray]:
    with files("ecgthesis.classify").joinpath(MODEL_FILE).open("rb") as file, np.load(file) as stored:
        model = dict(stored)
    if model["version"] != MODEL_VERSION:
        raise EcgThesisError(f"{MODEL_FILE} has version {model['version']}, not {MODEL_VERSION}; reinstall")
    return model
