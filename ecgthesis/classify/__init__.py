"""Beat classifiers behind one function."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    StrArray,
    check_beats,
    check_choice,
    check_fs,
    check_signal,
)
from ecgthesis.classify.judgement import Judgement
from ecgthesis.errors import EcgThesisError

__all__ = [
    "METHODS",
    "Judgement",
    "classify_beats",
    "feature_space",
    "fibrillation_from_intervals",
    "judge_beats",
]

# The module of each method is imported on first use.
METHODS = ("default", "thesis")
LOWEST_FS_HZ = 40.0
_LONGEST_USUAL_RR_S = 20.0


def classify_beats(signal: ArrayLike, fs: float, beats: ArrayLike, method: str = "default") -> StrArray:
    """For each of `beats`, "N" (normal), "V" (ventricular) or "S" (supraventricular).

    `signal` is sampled at `fs` Hz, and `beats` are rising sample numbers on its QRS complexes. `method` is
    "default", which takes one lead or samples by leads, or "thesis" for the dissertation's Rh2, which takes one.
    Pass all beats of a recording at once: each is judged against the others.
    """
    if check_choice("method", method, METHODS) == "default":
        return judge_beats(signal, fs, beats).labels
    from ecgthesis.classify.thesis import classify

    values, rate_hz, samples = _checked(signal, fs, beats)
    return classify(values, rate_hz, samples) if samples.size else Judgement.plain(0).labels


def judge_beats(signal: ArrayLike, fs: float, beats: ArrayLike, method: str = "default") -> Judgement:
    """The labels of `classify_beats`, and which beats are in fibrillation, paced, or cannot be judged.

    The dissertation's method gives labels only, so with it the marks are still the default method's.
    """
    from ecgthesis.classify.default import judge

    check_choice("method", method, METHODS)
    judgement = judge(*_checked(signal, fs, beats, many_leads=method == "default"))
    if method == "default":
        return judgement
    return replace(judgement, labels=classify_beats(signal, fs, beats, method))


def judge_leads(leads: Sequence[FloatArray], fs: float, beats: IntArray, wanted: BoolArray) -> Judgement:
    """`judge_beats` for checked leads that are kept apart. `wanted` is leads by beats: where to hear each."""
    from ecgthesis.classify.default import judge_by_each

    return judge_by_each(leads, check_fs(fs, LOWEST_FS_HZ), beats, ["shipped"], wanted)[0]


def fibrillation_from_intervals(rr_s: ArrayLike) -> BoolArray:
    """For each of a person's consecutive RR intervals in s, whether it is in atrial fibrillation.

    An unknown interval is NaN, and is not flagged. With no P waves to go by, flutter with even intervals is
    missed, and dense atrial extrasystoles pass for fibrillation more often than with `judge_beats`.
    """
    from ecgthesis.classify.default import judge_intervals

    try:
        intervals_s = np.asarray(rr_s, dtype=float)
    except (TypeError, ValueError):
        raise EcgThesisError("the intervals must be numbers, in seconds") from None
    known = np.isfinite(intervals_s)
    if intervals_s.ndim != 1 or np.any(intervals_s[known] <= 0):
        raise EcgThesisError("the intervals must be a 1-D array of seconds above 0, or NaN where unknown")
    flagged = np.zeros(intervals_s.size, bool)
    if known.any():
        if (usual_s := np.median(intervals_s[known])) > _LONGEST_USUAL_RR_S:
            raise EcgThesisError(f"the median interval is {usual_s:g}; give seconds, not milliseconds")
        flagged[known] = judge_intervals(intervals_s[known])
    return flagged


def feature_space(signal: ArrayLike, fs: float, beats: ArrayLike) -> FloatArray:
    """The dissertation's two weighted sums of features, W_len and W_form: beats by 2."""
    from ecgthesis.classify import thesis

    return thesis.feature_space(signal, fs, beats)


def _checked(
    signal: ArrayLike, fs: float, beats: ArrayLike, *, many_leads: bool = False
) -> tuple[FloatArray, float, IntArray]:
    values = check_signal(signal, many_leads=many_leads)
    if values.ndim == 2 and not values.shape[1]:
        raise EcgThesisError("the signal holds no lead")
    return values, check_fs(fs, LOWEST_FS_HZ), check_beats(beats, len(values))
