"""The default classifier: small networks that judge each beat against its own recording.

The method and its figures are in docs/classification.md.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, check_choice
from ecgthesis.classify.default.decision import across_leads, decide, episodes
from ecgthesis.classify.default.features import describe, timing_scores
from ecgthesis.classify.default.network import load_network
from ecgthesis.classify.default.timing import log_intervals
from ecgthesis.classify.default.waves import cut_waves
from ecgthesis.classify.judgement import Judgement
from ecgthesis.threads import one_thread

WEIGHTS = ("shipped", "ds1")
# A long recording is judged in stretches, which bounds the memory. Each sees some beats beyond its ends.
_STRETCH_BEATS = 4000
_OVERLAP_BEATS = 200
# The say of a lead that is flat or missing at a beat. It tells only where no lead shows the beat.
_UNSHOWN = 1e-6


def judge(signal: FloatArray, fs: float, beats: IntArray, weights: str = "shipped") -> Judgement:
    """Classes and marks in one pass, for checked arguments: one lead, or samples by leads.

    `weights` is "shipped", or "ds1", which learnt its waves from DS1 alone, for comparison with published work.
    """
    return judge_by_each(list(np.atleast_2d(signal.T)), fs, beats, [weights])[0]


@one_thread()
def judge_by_each(
    leads: Sequence[FloatArray],
    fs: float,
    beats: IntArray,
    weights: Sequence[str],
    wanted: BoolArray | None = None,
) -> list[Judgement]:
    """`judge` with several sets of weights, which share the work on the features.

    `wanted` is leads by beats: where each lead is to be heard, one at least for each beat. By default everywhere.
    """
    networks = [load_network(check_choice("weights", name, WEIGHTS)) for name in weights]
    if not beats.size:
        return [Judgement.plain(0) for _ in networks]
    heard = np.ones((len(leads), beats.size), bool) if wanted is None else wanted

    def score(rows: slice) -> FloatArray:
        scores = np.zeros((len(leads), beats[rows].size, len(networks), 6), np.float32)
        say = heard[:, rows].astype(np.float32)
        for lead in np.flatnonzero(say.any(axis=1)).tolist():
            first, last = np.flatnonzero(say[lead])[[0, -1]]
            part = slice(max(0, first - _OVERLAP_BEATS), last + 1 + _OVERLAP_BEATS)
            waves = cut_waves(leads[lead], fs, beats[rows][part])
            features = describe(waves, fs, beats[rows][part])
            scores[lead, part] = np.stack([network.scores(features) for network in networks], axis=1)
            say[lead, part] *= np.where(waves.shown, 1, _UNSHOWN)
        return across_leads(scores, say[..., None])

    rr_s = np.diff(beats, prepend=beats[0]) / fs
    return [decide(scores, rr_s) for scores in _in_stretches(score, beats.size).swapaxes(0, 1)]


@one_thread()
def judge_intervals(rr_s: FloatArray) -> BoolArray:
    """Whether each interval is in fibrillation, for one checked interval at least."""
    log_rr = log_intervals(rr_s)
    return episodes(_in_stretches(lambda rows: timing_scores(log_rr[rows]), log_rr.size)[:, 2])[1:]


def _in_stretches(score: Callable[[slice], FloatArray], count: int) -> FloatArray:
    parts = []
    for start, end in pairwise(np.linspace(0, count, -(-count // _STRETCH_BEATS) + 1).astype(int)):
        first = max(0, start - _OVERLAP_BEATS)
        parts.append(score(slice(first, end + _OVERLAP_BEATS))[start - first : end - first])
    return np.concatenate(parts)
