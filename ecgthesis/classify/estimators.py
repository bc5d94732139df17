"""The dissertation's four spaces as scikit-learn classifiers (sections 3.5 and 3.6).

Each takes the eight columns of `beat_features`. Rh2, R2 and RSVM reduce them to W_len and W_form; given any
other number of columns, they take those as coordinates that are already reduced.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ecgthesis.arrays import FloatArray, IntArray, check_choice, check_number
from ecgthesis.classify.features import FEATURES
from ecgthesis.classify.learners import support_vector_machine
from ecgthesis.classify.selection import search_weights
from ecgthesis.classify.thesis import GRID_BINS, PRINTED_WEIGHTS, feature_maxima, grid_cells, weighted_sums
from ecgthesis.errors import EcgThesisError

__all__ = ["R2", "R8", "RSVM", "Rh2"]

Weights = str | tuple[float, ...]


class _InSpace(ClassifierMixin, BaseEstimator):
    """A classifier that works on coordinates made from the features."""

    weights_: FloatArray | None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, classes = np.unique(labels, return_inverse=True)
        self.maxima_ = feature_maxima(features)
        self.weights_ = self._weights(features, classes) if features.shape[1] == len(FEATURES) else None
        self._fit_points(self._points(features), classes)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        return self.predict_at(self.coordinates(X))

    def coordinates(self, X: ArrayLike) -> FloatArray:
        """Where the beats lie in this space."""
        check_is_fitted(self)
        return self._points(validate_data(self, X, dtype=np.float64, reset=False))

    def predict_at(self, points: FloatArray) -> np.ndarray:
        """The class at each point of this space."""
        return self.classes_[self._classes_at(points)]

    def _points(self, features: FloatArray) -> FloatArray:
        return features if self.weights_ is None else weighted_sums(features, self.maxima_, self.weights_)

    def _weights(self, features: FloatArray, classes: IntArray) -> FloatArray | None:
        if isinstance(self.weights, str):
            check_choice("weights", self.weights, ("search",))
            return search_weights(features, classes, seed=self.random_state)[0]
        if np.shape(self.weights) != (len(FEATURES),):
            raise EcgThesisError(f"weights must be eight numbers or 'search', not {self.weights!r}")
        return np.array([check_number("a weight", weight) for weight in self.weights])

    def _fit_points(self, points: FloatArray, classes: IntArray) -> None:
        raise NotImplementedError

    def _classes_at(self, points: FloatArray) -> IntArray:
        raise NotImplementedError


class _Histograms(_InSpace):
    """The commonest class of a cell, on a grid over the range of the training beats.

    Only occupied cells are stored, so the number of coordinates is free. Where no training beat counts,
    the answer is the commonest class of all.
    """

    _reach_cells = 0

    def histograms_at(self, points: FloatArray) -> FloatArray:
        """Training beats in the cell of each point, points by classes."""
        cells, cell_of_point = _distinct_rows(grid_cells(points, self.low_, self.high_, self.bins))
        pairs = KDTree(cells).sparse_distance_matrix(
            KDTree(self.cells_), self._reach_cells + 0.5, p=np.inf, output_type="ndarray"
        )
        counts = np.zeros((len(cells), len(self.classes_)))
        np.add.at(counts, pairs["i"], self.counts_[pairs["j"]])
        return counts[cell_of_point] / (2 * self._reach_cells + 1) ** points.shape[1]

    def _fit_points(self, points: FloatArray, classes: IntArray) -> None:
        check_number("bins", self.bins, 1)
        self.low_, self.high_ = points.min(axis=0), points.max(axis=0)
        self.cells_, cell_of_point = _distinct_rows(grid_cells(points, self.low_, self.high_, self.bins))
        self.counts_ = np.zeros((len(self.cells_), len(self.classes_)))
        np.add.at(self.counts_, (cell_of_point, classes), 1)

    def _classes_at(self, points: FloatArray) -> IntArray:
        commonest_first = np.argsort(-self.counts_.sum(axis=0), kind="stable")
        return commonest_first[self.histograms_at(points)[:, commonest_first].argmax(axis=1)]


def _distinct_rows(cells: IntArray) -> tuple[IntArray, IntArray]:
    """What ``np.unique(cells, axis=0, return_inverse=True)`` gives, several times faster."""
    keys = np.zeros(len(cells), np.int64)
    for column in cells.T:
        keys = np.unique(keys * (column.max() + 1) + column, return_inverse=True)[1]
    distinct = np.empty((keys.max() + 1, cells.shape[1]), np.int64)
    distinct[keys] = cells
    return distinct, keys


class Rh2(_Histograms):
    """Class histograms on `bins` by `bins` cells over the two sums of 3.23.

    `weights` are eight numbers, or "search" to look for them on the training beats with `random_state`.
    """

    def __init__(
        self, bins: int = GRID_BINS, weights: Weights = PRINTED_WEIGHTS, random_state: int | None = 0
    ) -> None:
        self.bins = bins
        self.weights = weights
        self.random_state = random_state


class R2(Rh2):
    """`Rh2` with each cell replaced by the mean of its 3 by 3 neighbourhood (3.24)."""

    _reach_cells = 1


class R8(_Histograms):
    """Class histograms over all features, with `bins` cells along each. The dissertation gives no rule."""

    def __init__(self, bins: int = 6) -> None:
        self.bins = bins

    def _weights(self, features: FloatArray, classes: IntArray) -> None:
        return None


class RSVM(_InSpace):
    """`support_vector_machine` on the two sums, with `weights` as for `Rh2`."""

    def __init__(
        self,
        C: float = 1.0,
        kernel: str = "linear",
        weights: Weights = PRINTED_WEIGHTS,
        random_state: int | None = 0,
    ) -> None:
        self.C = C
        self.kernel = kernel
        self.weights = weights
        self.random_state = random_state

    def _fit_points(self, points: FloatArray, classes: IntArray) -> None:
        self.machine_ = support_vector_machine(self.C, self.kernel, self.random_state).fit(points, classes)

    def _classes_at(self, points: FloatArray) -> IntArray:
        return self.machine_.predict(points)
