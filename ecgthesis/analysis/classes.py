"""The second step: each beat's class, from the leads in which it can be read."""

from dataclasses import fields, replace

import numpy as np

from ecgthesis.analysis.given import PACED
from ecgthesis.analysis.intervals import during, rr_before_s, with_stand_ins
from ecgthesis.arrays import BoolArray, FloatArray, IntArray, StrArray
from ecgthesis.classify import (
    Judgement,
    classify_beats,
    feature_space,
    fibrillation_from_intervals,
    judge_leads,
)
from ecgthesis.rhythm import Episode
from ecgthesis.variability import out_of_step

# Each lead takes as long as the first. Beyond a strip, a beat is judged in the first leads that can be read.
_MOST_FOR_ALL_LEADS = 100
_LEADS_HEARD = 2


def share_out(readable: dict[str, BoolArray]) -> dict[str, BoolArray]:
    """For methods of one lead: each beat in the first where it is readable. The largest share first."""
    shares, left = {}, np.ones_like(next(iter(readable.values())))
    for name, can_be_read in readable.items():
        shares[name], left = left & can_be_read, left & ~can_be_read
    order = sorted(shares, key=lambda name: -np.count_nonzero(shares[name]))
    shares[order[0]] |= left
    return {name: shares[name] for name in order if shares[name].any()}


def judge_recording(
    leads: dict[str, FloatArray],
    fs: float,
    beats: IntArray,
    breaks: IntArray,
    readable: dict[str, BoolArray],
    classifier: str,
) -> tuple[Judgement, FloatArray]:
    """The judgement of all beats, and their places in the dissertation's feature space."""
    if not beats.size:
        return Judgement.plain(0), np.zeros((0, 2))
    filled = with_stand_ins(beats, rr_before_s(beats, breaks, fs), fs)
    rows = filled.searchsorted(beats)
    wanted = np.array([readable[name] for name in leads])
    wanted[0] |= ~wanted.any(axis=0)
    if beats.size > _MOST_FOR_ALL_LEADS:
        wanted &= wanted.cumsum(axis=0) <= _LEADS_HEARD
    judged = judge_leads(list(leads.values()), fs, filled, wanted[:, beats.searchsorted(filled)])
    whole = Judgement(*(getattr(judged, field.name)[rows] for field in fields(Judgement)))
    features = np.zeros((beats.size, 2))
    for name, share in share_out(readable).items():
        features[share] = feature_space(leads[name], fs, beats)[share]
        if classifier != "default":
            whole.labels[share] = classify_beats(leads[name], fs, filled, classifier)[rows[share]]
    whole.labels[whole.fibrillation & (whole.labels == "S")] = "N"
    return whole, features


def judge_intervals(rr_s: FloatArray, is_human: bool) -> Judgement:
    """Intervals cannot tell where an early beat comes from, so such a beat is doubtful, unless atria fibrillate."""
    plain = Judgement.plain(rr_s.size)
    fibrillation = fibrillation_from_intervals(rr_s) if is_human else plain.fibrillation
    return replace(plain, fibrillation=fibrillation, doubtful=out_of_step(rr_s) & ~fibrillation)


def of_an_animal(judgement: Judgement) -> Judgement:
    """Only the shapes carry over. A dog's or a mouse's sinus rhythm jumps as a person's extrasystoles do."""
    labels = np.where(judgement.labels == "S", "N", judgement.labels)
    return replace(Judgement.plain(labels.size), labels=labels, doubtful=judgement.doubtful)


def with_labels(judgement: Judgement, given: StrArray) -> Judgement:
    """A person's labels stand. An empty one leaves the beat to the classifier."""
    is_given = given != ""
    labels = np.where(is_given, np.where(given == PACED, "N", given), judgement.labels)
    return replace(
        judgement,
        labels=labels,
        doubtful=judgement.doubtful & ~is_given,
        paced=(judgement.paced | (given == PACED)) & (labels == "N"),
    )


def settled(judgement: Judgement, beats: IntArray, fs: float, episodes: tuple[Episode, ...]) -> Judgement:
    """The judgement in agreement with the episodes."""
    ventricular = during(beats, fs, episodes, "ventricular_tachycardia")
    return replace(
        judgement,
        labels=np.where(ventricular, "V", judgement.labels),
        fibrillation=during(beats, fs, episodes, "atrial_fibrillation"),
        paced=judgement.paced & ~ventricular,
        doubtful=judgement.doubtful & ~ventricular,
    )
