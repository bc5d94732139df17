"""Lab 4: features, classes, and the split by beat."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ecgthesis.arrays import CLASSES, FloatArray, IntArray, StrArray
from ecgthesis.labs.exercise import Exercise, Given, Like


def given(generator: Generator) -> Given:
    return {
        "first_bins": int(generator.integers(12, 29)),
        "second_bins": int(generator.integers(12, 29)),
        "reach_ms": int(generator.integers(70, 131)),
    }


def _timing(beats: IntArray) -> FloatArray:
    rr = np.diff(beats)
    return np.column_stack([rr[1:-1] / rr[:-2], rr[2:] / rr[:-2]])


def _kurtosis(values: FloatArray, weights: FloatArray | None) -> float:
    offsets = values - np.average(values, weights=weights)
    return np.average(offsets**4, weights=weights) / np.average(offsets**2, weights=weights) ** 2


def _kurtosis_over_time(complex_mv: FloatArray) -> float:
    return _kurtosis(np.arange(complex_mv.size, dtype=float), complex_mv**2)


def _complexes(signal: FloatArray, beats: IntArray, reach: int, *, levelled: bool = True) -> FloatArray:
    rows = signal[beats[:, None] + np.arange(-reach, reach + 1)]
    return rows - np.median(rows, axis=1, keepdims=True) if levelled else rows


def _histogram(
    train: FloatArray, labels: StrArray, test: FloatArray, bins: IntArray, *, own_grid: bool = False
) -> StrArray:
    def cells(points: FloatArray, grid: FloatArray) -> tuple:
        shares = (points - grid.min(axis=0)) / np.ptp(grid, axis=0)
        return tuple(np.floor(shares * bins).clip(0, bins - 1).astype(int).T)

    counts = np.zeros((*bins, len(CLASSES)))
    np.add.at(counts, (*cells(train, train), [CLASSES.index(label) for label in labels]), 1)
    return np.array(CLASSES)[counts.argmax(axis=2)[cells(test, test if own_grid else train)]]


def _nearest(train: FloatArray, labels: StrArray, test: FloatArray, scale: FloatArray | float) -> StrArray:
    return labels[np.linalg.norm((test[:, None] - train) / scale, axis=2).argmin(axis=1)]


def _f_percent(true: StrArray, predicted: StrArray) -> FloatArray:
    right = np.array([np.sum((true == label) & (predicted == label)) for label in CLASSES])
    both = np.array([np.sum(true == label) + np.sum(predicted == label) for label in CLASSES])
    return 200 * right / np.maximum(both, 1)


def _draw_labelled(generator: Generator, n_features: int) -> tuple:
    labels = generator.choice(3, 600, p=(0.5, 0.3, 0.2))
    scales = 10.0 ** np.arange(n_features)
    train = scales * (generator.standard_normal((600, n_features)) + labels[:, None])
    return train, np.array(CLASSES)[labels], scales * generator.normal(1, 2, (60, n_features))


def _draw_predictions(generator: Generator, case: int) -> tuple:
    """In the last case no beat is S, or is called so."""
    classes = CLASSES[:2] if case == 3 else CLASSES
    true = generator.choice(classes, 80)
    return true, np.where(generator.random(80) < 0.6, true, generator.choice(classes, 80))


def _draw_patients(generator: Generator, case: int) -> tuple:
    numbers = generator.choice(np.arange(100, 235), 9 + case, replace=False)
    return generator.permutation(np.repeat(numbers, generator.integers(3, 12, numbers.size))), 3 + case % 2


def _judge_folds(answer: Any, patients: IntArray, n_folds: int) -> str:
    folds = np.asarray(answer)
    if folds.shape != patients.shape or folds.dtype.kind not in "iu":
        return "must return an integer for each beat, not one for each patient."
    for patient in np.unique(patients):
        if np.ptp(folds[patients == patient]):
            return f"puts patient {patient} in several folds. Deal out the patients, not their beats."
    if set(folds.tolist()) != set(range(n_folds)):
        return f"must use each of the folds 0 to {n_folds - 1}, and no other."
    sizes = [np.unique(patients[folds == fold]).size for fold in range(n_folds)]
    if max(sizes) - min(sizes) > 1:
        return f"makes folds of {sizes} patients; they may differ by one at most. np.unique numbers them."
    return ""


def exercises(given: Given) -> list[Exercise]:
    bins, reach_s = np.array([given["first_bins"], given["second_bins"]]), given["reach_ms"] / 1000

    def draw_record(generator: Generator, case: int) -> tuple:
        fs = (1000, 2000)[case % 2]
        return generator.normal(1, 1, fs), np.sort(generator.integers(fs // 5, 4 * fs // 5, 3)), fs

    return [
        Exercise(
            "timing_features",
            lambda generator, case: (np.cumsum(generator.integers(150, 400, 8 + case)),),
            Like(
                _timing,
                "With rr = np.diff(beats), the interval that ends at beat i is rr[i - 1].",
                [
                    (
                        "Return a row for each beat and a column for each feature.",
                        lambda beats: _timing(beats).T,
                    ),
                    (
                        "Both ratios divide by RR[i-1], the interval before the coupling.",
                        lambda beats: _timing(beats) / np.insert(_timing(beats)[:, :1], 0, 1, axis=1),
                    ),
                ],
            ),
        ),
        Exercise(
            "cut_complexes",
            draw_record,
            Like(
                lambda signal, beats, fs: _complexes(signal, beats, round(reach_s * fs)),
                "A row has 2 * reach + 1 samples, with reach from your variant's milliseconds and fs.",
                [
                    (
                        "Subtract each row's own median.",
                        lambda signal, beats, fs: _complexes(
                            signal, beats, round(reach_s * fs), levelled=False
                        ),
                    )
                ],
            ),
        ),
        Exercise(
            "kurtosis",
            lambda generator, case: (generator.standard_normal(41) * np.hanning(41) ** (1 + case),),
            Like(
                _kurtosis_over_time,
                "The density is s**2 / sum(s**2), and the variable is the sample's number.",
                [
                    (
                        "This is the kurtosis of the values; take that of time, weighted by s².",
                        lambda s: _kurtosis(s, None),
                    ),
                    ("Do not subtract 3.", lambda s: _kurtosis_over_time(s) - 3),
                    ("Weight by s², not by |s|.", lambda s: _kurtosis_over_time(np.abs(s) ** 0.5)),
                ],
            ),
        ),
        Exercise(
            "histogram_rule",
            lambda generator, case: _draw_labelled(generator, 2),
            Like(
                partial(_histogram, bins=bins),
                "Use your variant's grid, clip the cells to it, and count with a loop or np.add.at: "
                "counts[cells] += 1 counts a repeated cell only once.",
                [
                    (
                        "The test beats must use the grid of the training beats.",
                        partial(_histogram, bins=bins, own_grid=True),
                    )
                ],
            ),
        ),
        Exercise(
            "nearest_neighbour",
            lambda generator, case: _draw_labelled(generator, 2 + case),
            Like(
                lambda train, labels, test: _nearest(train, labels, test, train.std(axis=0)),
                "Divide both sets by the training set's deviation of each column, std(axis=0).",
                [
                    (
                        "Scale the features first, or the one with the largest unit decides alone.",
                        partial(_nearest, scale=1.0),
                    )
                ],
            ),
            ("kneighbors", "predict"),
        ),
        Exercise(
            "f_scores",
            _draw_predictions,
            Like(
                _f_percent,
                "The order is N, V, S, and a class that never occurs scores 0.",
                [
                    ("Give F in percent.", lambda *pair: _f_percent(*pair) / 100),
                    ("The order is N, V, S, not alphabetical.", lambda *pair: _f_percent(*pair)[[0, 2, 1]]),
                ],
            ),
            ("f1_score", "precision_recall_fscore_support"),
        ),
        Exercise("folds_by_patient", _draw_patients, _judge_folds),
    ]
