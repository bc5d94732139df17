"""Choose among the features: the scree plot, the weights of 3.23 and the two rankings (3.5 and 3.7)."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from sklearn.feature_selection import RFE

from ecgthesis.arrays import FloatArray, IntArray, Seed, StrArray, make_generator
from ecgthesis.classify.features import FEATURES
from ecgthesis.classify.forest import Forest
from ecgthesis.classify.learners import logistic_regression
from ecgthesis.classify.thesis import (
    FORM_FEATURES,
    GRID_BINS,
    LENGTH_FEATURES,
    feature_maxima,
    grid_cells,
    weighted_sums,
)

# Weights are counted in the dissertation's steps of 0.001.
_WHOLE = 1000
_STEPS = (100, 30, 10, 3, 1)
_RANDOM_STARTS = 200
_GROUPS = [range(len(FEATURES))[part] for part in (LENGTH_FEATURES, FORM_FEATURES)]


def elbow(eigenvalues: FloatArray) -> int:
    """The number, from 1, of the falling eigenvalue that lies farthest below the chord through the ends."""
    chord = np.linspace(eigenvalues[0], eigenvalues[-1], len(eigenvalues))
    return int(np.argmax(chord - eigenvalues)) + 1


def search_weights(features: FloatArray, labels: np.ndarray, seed: Seed = None) -> tuple[FloatArray, float]:
    """Weights for 3.23, and the weighted F in percent that Rh2 has with them on these same beats.

    Departs from the dissertation's full search, which has 2e16 combinations: from the best of 200 random
    ones, weight moves between two features of a sum while F rises, in steps that shrink to 0.001.
    """
    generator = make_generator(seed)
    score = _training_f(features, np.unique(labels, return_inverse=True)[1])
    starts = np.hstack(
        [
            generator.multinomial(_WHOLE, generator.dirichlet(np.ones(len(group)), _RANDOM_STARTS))
            for group in _GROUPS
        ]
    )
    weights = max(starts, key=score)
    best = score(weights)
    one_feature = np.eye(len(FEATURES), dtype=np.int64)
    moves = [
        one_feature[gains] - one_feature[loses]
        for group in _GROUPS
        for gains, loses in permutations(group, 2)
    ]
    for step in _STEPS:
        improved = True
        while improved:
            improved = False
            for move in moves:
                moved = weights + step * move
                if moved.min() >= 0 and (f := score(moved)) > best:
                    weights, best, improved = moved, f, True
    return weights / _WHOLE, best


def _training_f(features: FloatArray, classes: IntArray) -> Callable[[IntArray], float]:
    """Rh2's F on its own training beats follows from the histograms alone, with no prediction."""
    features, maxima, sizes = np.asfortranarray(features), feature_maxima(features), np.bincount(classes)

    def score(weights: IntArray) -> float:
        sums = np.asfortranarray(weighted_sums(features, maxima, weights / _WHOLE))
        rows, columns = grid_cells(sums, sums.min(axis=0), sums.max(axis=0), GRID_BINS).T
        places = (rows * GRID_BINS + columns) * sizes.size + classes
        counts = np.bincount(places, minlength=GRID_BINS**2 * sizes.size).reshape(-1, sizes.size)
        answers = counts.argmax(axis=1)
        right = np.bincount(answers, counts.max(axis=1), sizes.size)
        given = np.bincount(answers, counts.sum(axis=1), sizes.size)
        return float(np.average(200 * right / (sizes + given), weights=sizes))

    return score


def rank_by_elimination(features: FloatArray, labels: StrArray) -> IntArray:
    """The rank of each feature, from 1, as logistic regression drops its weakest one at a time."""
    selector = RFE(logistic_regression(), n_features_to_select=1, importance_getter=lambda fit: fit[-1].coef_)
    return selector.fit(features, labels).ranking_


def rank_by_importance(features: FloatArray, labels: StrArray, forest: Forest) -> IntArray:
    """The rank of each feature, from 1, by the impurity that it removes in the forest."""
    order = np.argsort(-forest.fit(features, labels).feature_importances_, kind="stable")
    return np.argsort(order) + 1
