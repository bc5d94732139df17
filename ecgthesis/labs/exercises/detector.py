"""Lab 3: the dissertation's detector and its sweep."""

from functools import partial

import numpy as np
from numpy.random import Generator

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, true_runs
from ecgthesis.detect.scoring import score_beats
from ecgthesis.detect.thesis import differentiate, low_pass
from ecgthesis.labs.exercise import Exercise, Given, Like, pick
from ecgthesis.simulate import NoiseModel, RhythmModel, simulate_ecg

FS, SEARCH, WINDOW, DELAY = 1000, 40, 150, 4


def given(generator: Generator) -> Given:
    return {
        "learning_s": pick(generator, 3, 6, 2),
        "refractory_ms": int(generator.integers(180, 261)),
        "heart_rate_bpm": int(generator.integers(60, 96)),
        "muscle": pick(generator, 0.6, 1.0, 2),
    }


def _hits(y1: FloatArray, c: float, search: int, lobes: int, *, in_order: bool = True) -> BoolArray:
    hits = y1 > c
    candidates = np.flatnonzero(hits)
    ahead = np.append(y1, np.zeros(search))[candidates[:, None] + np.arange(1, search + 1)]
    has_fallen = np.logical_or.accumulate(ahead < -c, axis=1)
    rises = (ahead > c) & (has_fallen | (not in_order))
    hits[candidates] = has_fallen[:, -1] & (rises.any(axis=1) | (lobes == 2))
    return hits


def _beats(hits: BoolArray, c_i: int, refractory: int) -> IntArray:
    beats: list[int] = []
    for start, end in true_runs(hits):
        if end - start > c_i and (not beats or end - 1 - DELAY - beats[-1] > refractory):
            beats.append(end - 1 - DELAY)
    return np.array(beats, np.int64)


def _errors(true: IntArray, detected: IntArray, window: int) -> tuple[int, int, int]:
    score = score_beats(true, detected, 1, window_s=window)
    return score.tp, score.fp, score.fn


def _errors_sharing(true: IntArray, detected: IntArray, window: int) -> tuple[int, int, int]:
    near = np.abs(true[:, None] - detected) <= window
    return near.any(axis=1).sum(), (~near.any(axis=0)).sum(), (~near.any(axis=1)).sum()


def _f_percent(tp: int, fp: int, fn: int) -> float:
    return 200 * tp / (2 * tp + fp + fn)


def _draw_slope(generator: Generator, case: int) -> tuple:
    y1 = np.append(generator.standard_normal(600), [2, -2, 2, 2])
    return y1, generator.uniform(0.8, 1.2), int(generator.integers(4, 9)), (2, 3)[case % 2]


def _draw_beats(generator: Generator, case: int) -> tuple:
    """One on the window's edge, one just past it, one doubled, one missed; in the last case none at all."""
    size = generator.integers(10, 40)
    true, window = np.cumsum(generator.integers(700, 900, size)), int(generator.integers(20, 150))
    detected = true + np.append([window, window + 1], generator.integers(-window, window, size - 2))
    detected = np.sort(np.append(detected[: -1 - case], [true[3] + window, true[4] + 400]))
    return true, detected[: 0 if case == 3 else None], window


def exercises(given: Given) -> list[Exercise]:
    learning_s, refractory = given["learning_s"], given["refractory_ms"]

    def threshold(y1: FloatArray, fs: float, k_c: float) -> float:
        return k_c * np.sqrt(np.mean(y1[: round(learning_s * fs)] ** 2))

    def draw_hits(generator: Generator, case: int) -> tuple:
        """Runs of just c_i and c_i + 1, ends just inside and outside the refractory time, one at the end."""
        c_i = int(generator.integers(3, 12))
        gaps = [
            int(generator.integers(50, 99)),
            300,
            refractory,
            300,
            refractory + 1,
            100,
            refractory - 60,
            400,
            400,
        ]
        ends = np.cumsum(gaps)
        hits = np.zeros(ends[-1], bool)
        for end, length in zip(ends, c_i + np.array([1, 3, 2, 5, 1, 4, 2, 0, 3]), strict=True):
            hits[end - length : end] = True
        return hits, c_i

    def sweep(signal: FloatArray, true: IntArray, k_cs: FloatArray, c_is: IntArray, lobes: int) -> FloatArray:
        y1 = low_pass(differentiate(signal))
        all_hits = (_hits(y1, threshold(y1, FS, k_c), SEARCH, lobes) for k_c in k_cs)
        return np.array(
            [
                [_f_percent(*_errors(true, _beats(hits, c_i, refractory), WINDOW)) for c_i in c_is]
                for hits in all_hits
            ]
        )

    def draw_sweep(generator: Generator, case: int) -> tuple:
        ecg = simulate_ecg(7, FS, rhythm=RhythmModel(80, 0.05), noise=NoiseModel(muscle=0.9), seed=generator)
        k_cs = np.array([0.7, 1.2, 1.9]) + generator.uniform(0, 0.1)
        return ecg.signal, ecg.beats, k_cs, np.array([4, 8]), (2, 3)[case % 2]

    return [
        Exercise(
            "differentiate",
            lambda generator, case: (generator.standard_normal(30 + case),),
            Like(
                differentiate,
                "Start from np.zeros(len(s)), and fill it from index 4 on.",
                [
                    ("Keep the length: the first four values are 0.", lambda s: s[4:] - s[:-4]),
                    (
                        "The first four wrap round to the end of the signal; make them 0.",
                        lambda s: s - np.roll(s, 4),
                    ),
                    ("The sign is wrong: now minus earlier.", lambda s: -differentiate(s)),
                ],
            ),
        ),
        Exercise(
            "smooth",
            lambda generator, case: (generator.standard_normal(30 + case),),
            Like(
                low_pass,
                "Values before the start count as 0. np.convolve does that; cut its result to length.",
                [
                    (
                        "Do not divide by 16: the threshold scales with y1 anyway.",
                        lambda y0: low_pass(y0) / 16,
                    ),
                    (
                        "This filter looks two samples ahead, which a device cannot.",
                        lambda y0: np.convolve(y0, [1, 4, 6, 4, 1], "same"),
                    ),
                    ("Cut off the last four values.", lambda y0: np.convolve(y0, [1, 4, 6, 4, 1])),
                ],
            ),
        ),
        Exercise(
            "threshold",
            lambda generator, case: (
                generator.normal(0.3, 1, 1400),
                (100, 200)[case % 2],
                generator.uniform(1, 2),
            ),
            Like(
                threshold,
                "Take the first round(T * fs) samples, with your variant's T.",
                [
                    (
                        "Only the learning time counts, not the whole record.",
                        lambda y1, fs, k_c: threshold(y1, 1000000.0, k_c),
                    ),
                    (
                        "np.std subtracts the mean; the rms does not.",
                        lambda y1, fs, k_c: k_c * y1[: round(learning_s * fs)].std(),
                    ),
                ],
            ),
        ),
        Exercise(
            "find_hits",
            _draw_slope,
            Like(
                _hits,
                "The next L samples are y1[n + 1 : n + L + 1]; near the end there are fewer.",
                [
                    ("The second rise must come after the fall.", partial(_hits, in_order=False)),
                    (
                        "Your window is one sample short: it ends with n + L.",
                        lambda y1, c, search, lobes: _hits(y1, c, search - 1, lobes),
                    ),
                    (
                        "With lobes=3 a second rise is needed.",
                        lambda y1, c, search, lobes: _hits(y1, c, search, 2),
                    ),
                    (
                        "Return True or False for every sample, not positions.",
                        lambda *arguments: np.flatnonzero(_hits(*arguments)),
                    ),
                ],
            ),
        ),
        Exercise(
            "pick_beats",
            draw_hits,
            Like(
                lambda hits, c_i: _beats(hits, c_i, refractory),
                "Count your variant's refractory time from the last beat that you kept.",
                [
                    (
                        "A run needs more than c_i hits; exactly c_i is too few.",
                        lambda hits, c_i: _beats(hits, c_i - 1, refractory),
                    ),
                    (
                        "The run that reaches the end of the array is lost.",
                        lambda hits, c_i: _beats(hits, c_i, refractory)[:-1],
                    ),
                    (
                        "Subtract the filters' delay of 4 samples.",
                        lambda hits, c_i: _beats(hits, c_i, refractory) + DELAY,
                    ),
                    (
                        "You use the sample after the run; take its last hit.",
                        lambda hits, c_i: _beats(hits, c_i, refractory) + 1,
                    ),
                    ("The refractory time is not applied.", lambda hits, c_i: _beats(hits, c_i, 0)),
                    (
                        "A beat exactly one refractory time after the last is dropped too.",
                        lambda hits, c_i: _beats(hits, c_i, refractory - 1),
                    ),
                ],
                integers=True,
            ),
        ),
        Exercise(
            "count_errors",
            _draw_beats,
            Like(
                _errors,
                "Count the pairs first. Then FP and FN are what is left of each list.",
                [
                    ("A second detection of the same beat is a false one.", _errors_sharing),
                    (
                        "A distance of exactly `window` still counts.",
                        lambda true, detected, window: _errors(true, detected, window - 1),
                    ),
                    (
                        "The order is TP, FP, FN.",
                        lambda true, detected, window: _errors(detected, true, window),
                    ),
                ],
            ),
        ),
        Exercise(
            "sweep",
            draw_sweep,
            Like(
                sweep,
                "Chain your own functions with fs = 1000, L = 40 and a window of 150; do their checks pass?",
                [
                    ("Rows are for K_C and columns for C_i.", lambda *arguments: sweep(*arguments).T),
                    ("Give F in percent.", lambda *arguments: sweep(*arguments) / 100),
                ],
            ),
        ),
    ]
