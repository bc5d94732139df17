"""Join the methods into one examination."""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.analysis import classes
from ecgthesis.analysis.given import given_beats
from ecgthesis.analysis.intervals import known, rr_before_s, spans
from ecgthesis.analysis.result import Analysis
from ecgthesis.analysis.sighting import Sighting, sight
from ecgthesis.analysis.waves import checked_unit, measure_waves
from ecgthesis.analysis.waves import qrs_height as qrs_height
from ecgthesis.arrays import FloatArray, StrArray, check_choice, check_fs
from ecgthesis.classify import METHODS as CLASSIFIERS
from ecgthesis.classify import Judgement
from ecgthesis.detect import LOWEST_FS_HZ, slowed_rate
from ecgthesis.detect import METHODS as DETECTORS
from ecgthesis.errors import EcgThesisError
from ecgthesis.morphology import TABLE_1_1, Limits
from ecgthesis.pressure import Reading, check_reading, choose_cuff, estimate_pressure
from ecgthesis.recording import Recording
from ecgthesis.rhythm import Episode, Survey, find_episodes, survey_beats
from ecgthesis.simulate import Rhythm
from ecgthesis.species import Species, check_species
from ecgthesis.threads import one_thread


@one_thread()
def analyze(
    recording: Recording,
    *,
    method: str = "default",
    classifier: str = "default",
    pressure: Iterable[Reading | tuple[float, float] | str] = (),
    limits: Limits = TABLE_1_1,
    species: str = "human",
    beats: ArrayLike | str | os.PathLike[str] | None = None,
    labels: ArrayLike | None = None,
    deflation_mmhg_per_s: float | None = None,
    automatic_monitor: bool = False,
) -> Analysis:
    """Find and classify the beats of a recording, name its rhythms, measure its waves, and list the findings.

    `method` and `species` are those of `detect_beats`, and `classifier` is the method of `classify_beats`. The
    default method uses all of the recording's leads; the others use its main one. Stretches that are missing
    or too noisy are left out of everything. Waves outside `limits` are flagged, apart from the findings.

    `beats` takes the place of detection: a beats file, or sample numbers with optional `labels`. Labels are
    kept, and a beat whose label is "" is classified. A recording of RR intervals gives what intervals can.

    `pressure` holds cuff readings such as "118/82". They are corrected for the rhythm and for a cuff that falls
    at `deflation_mmhg_per_s`, by default the dissertation's, unless they come from an `automatic_monitor`.
    """
    _check(recording, method, classifier, limits)
    animal, fs = check_species(species), check_fs(recording.fs, LOWEST_FS_HZ)
    readings = tuple(map(check_reading, [pressure] if isinstance(pressure, str | Reading) else pressure))
    cuff = choose_cuff(deflation_mmhg_per_s, automatic_monitor)
    warnings = list(recording.warnings)
    given, given_labels = given_beats(recording, beats, labels, warnings)

    leads: dict[str, FloatArray] = {}
    if recording.rr_s is not None:
        method, sighting = "intervals", _of_intervals(recording.rr_s, fs, recording.signal.size)
    else:
        leads = {recording.lead or "ECG": recording.signal}
        leads |= recording.other_leads if method == "default" or given is not None else {}
        sighting = sight(leads, fs, animal, method, given)
        method = method if given is None else "given"
    survey = sighting.survey
    rr_s = rr_before_s(survey.beats, survey.breaks, fs)

    if leads:
        leads = {name: leads[name] for name in (*classes.share_out(sighting.readable), *leads)}
        slowed_hz = slowed_rate(fs, animal)
        judgement, features = classes.judge_recording(
            leads, slowed_hz, survey.beats, survey.breaks, sighting.readable, classifier
        )
    else:
        judgement = classes.judge_intervals(rr_s, animal.name == "human")
        features = np.full((rr_s.size, 2), np.nan)
    episodes, judgement = _name_rhythms(survey, judgement, given_labels, animal)

    unit, doubts = checked_unit(recording, next(iter(leads.values())), survey.beats) if leads else (None, [])
    estimates = None
    if readings and (automatic_monitor or known(rr_s).size):
        estimates = estimate_pressure(readings, _rhythm(rr_s), cuff=cuff, automatic_monitor=automatic_monitor)
    found = Analysis(
        recording=recording,
        method=method,
        classifier=classifier,
        leads=leads,
        unit=unit,
        beats=survey.beats,
        labels=judgement.labels,
        rr_s=rr_s,
        quality=sighting.quality,
        fibrillation=judgement.fibrillation,
        features=features,
        unreadable=spans(fs, episodes, "unreadable"),
        waves={},
        limits=limits,
        readings=readings,
        pressure=estimates,
        warnings=(*warnings, *doubts),
        episodes=episodes,
        species=animal.name,
        paced=judgement.paced,
        doubtful=judgement.doubtful,
        looks_like=sighting.looks_like,
        cuff=None if automatic_monitor else cuff,
    )
    waves, resting = measure_waves(found, sighting.readable) if animal.name == "human" else ({}, None)
    return replace(found, waves=waves, resting=resting)


def _check(recording: Recording, method: str, classifier: str, limits: Limits) -> None:
    if not isinstance(recording, Recording):
        raise EcgThesisError("analyze needs a Recording: use read(path), or Recording(signal, fs)")
    if not isinstance(limits, Limits):
        raise EcgThesisError(f"limits must be a Limits, such as TABLE_1_1, not {limits!r}")
    if not recording.signal.size:
        raise EcgThesisError("the recording holds no samples")
    check_choice("method", method, DETECTORS)
    check_choice("classifier", classifier, CLASSIFIERS)


def _of_intervals(rr_s: FloatArray, fs: float, n_samples: int) -> Sighting:
    beats = np.unique(np.rint(np.append(0, np.cumsum(rr_s)) * fs).astype(np.int64).clip(0, n_samples - 1))
    return Sighting(survey_beats(beats, fs, n_samples), np.full(beats.size, np.nan), {})


def _name_rhythms(
    survey: Survey, judgement: Judgement, given_labels: StrArray | None, species: Species
) -> tuple[tuple[Episode, ...], Judgement]:
    """The episodes, and the judgement in agreement with them. An animal's rhythm is not named."""
    if species.name != "human":
        judgement = classes.of_an_animal(judgement)
    if given_labels is not None:
        judgement = classes.with_labels(judgement, given_labels)
    if species.name == "human":
        episodes = find_episodes(
            survey,
            judgement.labels,
            atrial_fibrillation=judgement.fibrillation,
            paced=judgement.paced,
            doubtful=judgement.doubtful,
        )
    else:
        episodes = tuple(Episode("unreadable", *ends) for ends in (survey.unreadable / survey.fs).tolist())
    judgement = classes.settled(judgement, survey.beats, survey.fs, episodes)
    return episodes, judgement if given_labels is None else classes.with_labels(judgement, given_labels)


def _rhythm(rr_s: FloatArray) -> Rhythm:
    times_s = np.cumsum(np.append(0, known(rr_s)))
    return Rhythm(times_s, np.full(times_s.size, "N"))
