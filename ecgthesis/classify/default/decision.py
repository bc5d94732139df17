"""From the networks' scores to episodes and labels."""

from itertools import accumulate

import numpy as np

from ecgthesis.arrays import CLASSES, BoolArray, FloatArray, true_runs
from ecgthesis.classify.default.runs import sustained
from ecgthesis.classify.default.timing import around
from ecgthesis.classify.judgement import Judgement

# The settings here were chosen by cross-validation over the training patients.
# Training shows V and S beats more often than they come; these are added to the logits of N, V and S.
_CAUTION = np.array([0.0, -0.5, -0.5], np.float32)
# An episode must gather this much in log odds to start, and lose as much to end.
_SWITCH_COST = 4.0
_SUREST = 3.0
_FEWEST_FOR_FIBRILLATION = 6
_PACED_LOG_ODDS = 0.5
_DOUBTFUL_LOG_ODDS = 0.0
_MOST_DOUBT = 7.0


def episodes(log_odds: FloatArray) -> BoolArray:
    """The likeliest path in and out of fibrillation (Viterbi), less the episodes of too few beats to tell."""
    leads = np.fromiter(
        accumulate(
            log_odds.clip(-_SUREST, _SUREST).tolist(),
            lambda lead, more: min(max(lead, -_SWITCH_COST), _SWITCH_COST) + more,
        ),
        float,
    )
    # Where neither state leads by the cost of a switch, a beat takes the state of the next.
    settled = np.abs(leads) > _SWITCH_COST
    settled[-1:] = True
    places = np.flatnonzero(settled)
    flagged = leads[places[np.searchsorted(places, np.arange(leads.size))]] > 0
    runs = true_runs(flagged)
    for start, end in runs[runs[:, 1] - runs[:, 0] < _FEWEST_FOR_FIBRILLATION]:
        flagged[start:end] = False
    return flagged


def across_leads(scores: FloatArray, say: FloatArray) -> FloatArray:
    """The mean of the scores over their first axis, the leads. Each counts by its `say`, less its own doubt."""
    weights = say / (1 + np.exp(scores[..., 5].clip(max=_MOST_DOUBT)))
    return np.einsum("l...,l...s->...s", (weights / weights.sum(axis=0)).astype(np.float32), scores)


def decide(scores: FloatArray, rr_s: FloatArray) -> Judgement:
    """From the logits of N, V and S, and the log odds of fibrillation, pacing and doubt, for consecutive beats.

    `rr_s` is the interval before each beat.
    """
    fibrillation = episodes(scores[:, 3])
    # Inside a burst of noise, an artefact may look like a clean ventricular beat.
    doubt = np.maximum(scores[:, 5], around(scores[:, 5], 2, 2).mean(axis=1))
    paced, doubtful = scores[:, 4] > _PACED_LOG_ODDS, doubt > _DOUBTFUL_LOG_ODDS
    votes = scores[:, :3] + _CAUTION
    # Fibrillating atria make no extrasystoles: an early beat is then just a conducted one.
    votes[fibrillation, 0] = np.logaddexp(votes[fibrillation, 0], votes[fibrillation, 2])
    classes = np.where(paced | doubtful, 0, votes.argmax(axis=1))
    classes[sustained(classes == 2, rr_s) & (classes == 0) & ~(fibrillation | paced | doubtful)] = 2
    return Judgement(np.array(CLASSES)[classes], fibrillation, paced & ~doubtful, doubtful)
