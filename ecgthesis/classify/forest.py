"""The dissertation's random forest (3.27).

It is the algorithm of scikit-learn's forest. That one sorts the beats again at every node, which for a few
features and 100,000 beats is nearly all of its time; here each feature is sorted once.
"""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ecgthesis.arrays import check_number, make_generator
from ecgthesis.compiling import compiled

__all__ = ["Forest"]

# A split's children are the nodes `target` and `target` + 1. A leaf's `target` is its class.
_NODE = np.dtype([("feature", np.int32), ("threshold", np.float32), ("target", np.int32)])
_LEAF = -1


class Forest(ClassifierMixin, BaseEstimator):
    """A majority vote of `trees` trees, each grown on a bootstrap sample until its leaves are pure.

    A node takes the split with the least Gini impurity among a random square root of the features.
    ``feature_importances_`` are the shares of the impurity that each feature removes.
    """

    def __init__(self, trees: int = 300, random_state: int | None = 0) -> None:
        self.trees = trees
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(labels)
        self.classes_, classes = np.unique(labels, return_inverse=True)
        columns, classes = features.T.copy(), classes.astype(np.uint32)
        order = np.argsort(columns, axis=1, kind="stable").astype(np.uint32)
        generator = make_generator(self.random_state)
        self.trees_, removed = [], np.zeros(len(columns))
        for _ in range(int(check_number("trees", self.trees, 1))):
            drawn = np.bincount(generator.integers(classes.size, size=classes.size), minlength=classes.size)
            draws = generator.random(classes.size)
            tree = _grow(columns, classes, drawn.astype(np.uint8), order, len(self.classes_), draws, removed)
            self.trees_.append(tree)
        self.feature_importances_ = removed / (removed.sum() or 1)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float32, reset=False)
        columns = features.T.copy()
        votes = np.zeros((len(features), len(self.classes_)), np.int32)
        undecided = np.arange(len(features), dtype=np.uint32)
        for count, tree in enumerate(self.trees_):
            # The other trees cannot outvote a majority of the forest.
            if 2 * count > len(self.trees_) and count % 8 == 0:
                undecided = undecided[2 * votes[undecided].max(axis=1) <= len(self.trees_)]
            _vote(tree, columns, undecided.copy(), votes)
        return self.classes_[votes.argmax(axis=1)]


@compiled
def _grow(
    columns: np.ndarray,
    classes: np.ndarray,
    drawn: np.ndarray,
    order: np.ndarray,
    n_classes: int,
    draws: np.ndarray,
    removed: np.ndarray,
) -> np.ndarray:
    """One tree on the beats, each counted `drawn` times. Adds each split's gain to `removed`.

    A node is a range of `beats`, whose rows list the same beats in the order of each feature.
    """
    beats, spare, kept = np.empty(order.shape, np.uint32), np.empty(classes.size, np.uint32), 0
    for feature in range(len(columns)):
        kept = 0
        for beat in order[feature]:
            beats[feature, kept] = beat
            kept += drawn[beat] > 0
    nodes = np.empty(2 * kept, _NODE)
    totals, below = np.zeros(n_classes, np.int64), np.zeros(n_classes, np.int64)
    candidates = np.arange(len(columns))
    pending, count, used = [(0, 0, kept)], 1, 0
    while pending:
        index, start, end = pending.pop()
        totals[:], commonest, size_drawn = 0, 0, 0
        for beat in beats[0, start:end]:
            totals[classes[beat]] += drawn[beat]
        for label in range(n_classes):
            commonest = label if totals[label] > totals[commonest] else commonest
            size_drawn += totals[label]
        best_gain, best_feature, best_size, tried = -1.0, _LEAF, 0, 0
        for place in range(len(columns) if totals[commonest] < size_drawn else 0):
            other = place + int(draws[used % draws.size] * (len(columns) - place))
            candidates[place], candidates[other], used = candidates[other], candidates[place], used + 1
            feature = candidates[place]
            gain, size = _best_split(
                columns[feature], classes, drawn, beats[feature, start:end], totals, below
            )
            if size and gain > best_gain:
                best_gain, best_feature, best_size = gain, feature, size
            tried += size > 0
            if tried == int(math.sqrt(len(columns))):
                break
        node = nodes[index]
        node["feature"], node["threshold"], node["target"] = best_feature, 0, commonest
        if best_feature == _LEAF:
            continue
        values, middle = columns[best_feature], start + best_size
        last, following = values[beats[best_feature, middle - 1]], values[beats[best_feature, middle]]
        halfway = np.float32(last / 2 + following / 2)
        node["threshold"], node["target"] = halfway if halfway < following else last, count
        for feature in range(len(columns)):
            if feature != best_feature:
                _partition(beats[feature, start:end], values, last, spare)
        removed[best_feature] += best_gain
        pending.append((count, start, middle))
        pending.append((count + 1, middle, end))
        count += 2
    return nodes[:count].copy()


@compiled
def _best_split(
    values: np.ndarray,
    classes: np.ndarray,
    drawn: np.ndarray,
    beats: np.ndarray,
    totals: np.ndarray,
    below: np.ndarray,
) -> tuple[float, int]:
    """The most Gini impurity that a cut of these sorted beats removes, and how many it leaves below.

    n beats with class counts c have the impurity ``n - sum(c^2) / n``. The size is 0 if all values are equal.
    """
    below[:] = 0
    n_below, n_above, squares_below, squares_above = 0, 0, 0, 0
    for total in totals:
        n_above, squares_above = n_above + total, squares_above + total * total
    before, best, best_size = squares_above / n_above, 0.0, 0
    previous = values[beats[0]]
    for size, beat in enumerate(beats):
        if values[beat] > previous:
            purity = float(squares_below) * n_above + float(squares_above) * n_below
            if purity > best * (n_below * n_above):
                best, best_size = purity / (n_below * n_above), size
        previous, label, times = values[beat], classes[beat], drawn[beat]
        squares_below += times * (2 * below[label] + times)
        squares_above -= times * (2 * (totals[label] - below[label]) - times)
        below[label] += times
        n_below, n_above = n_below + times, n_above - times
    return best - before, best_size


@compiled
def _partition(beats: np.ndarray, values: np.ndarray, threshold: np.float32, spare: np.ndarray) -> int:
    """Move the beats at or under the threshold to the front, keeping both orders, and count them."""
    low = high = np.uint64(0)
    for beat in beats:
        # Writing to both places avoids a branch that cannot be predicted.
        beats[low] = spare[high] = beat
        is_low = np.uint64(values[beat] <= threshold)
        low, high = low + is_low, high + (np.uint64(1) - is_low)
    for place in range(high):
        beats[low + np.uint64(place)] = spare[place]
    return int(low)


@compiled
def _vote(nodes: np.ndarray, columns: np.ndarray, beats: np.ndarray, votes: np.ndarray) -> None:
    """Send the beats down one tree together, which reorders them."""
    spare = np.empty_like(beats)
    pending: list[Any] = [(0, 0, beats.size)]
    while pending:
        index, start, end = pending.pop()
        node = nodes[index]
        if node["feature"] == _LEAF:
            for beat in beats[start:end]:
                votes[beat, node["target"]] += 1
        elif end > start:
            middle = start + np.int64(
                _partition(beats[start:end], columns[node["feature"]], node["threshold"], spare)
            )
            pending.append((np.int64(node["target"]), start, middle))
            pending.append((node["target"] + 1, middle, end))
