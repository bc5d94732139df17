"""Join the methods into one examination."""

from collections.abc import Iterable

import numpy as np

from ecgthesis.analysis.intervals import inside, known, nn_before_s, rr_before_s
from ecgthesis.analysis.result import Analysis
from ecgthesis.analysis.unreadable import find_unreadable
from ecgthesis.arrays import BoolArray, FloatArray, IntArray, StrArray, check_choice, check_fs, true_runs
from ecgthesis.classify import METHODS as CLASSIFIERS
from ecgthesis.classify import classify_beats
from ecgthesis.classify.default import judge
from ecgthesis.classify.thesis import feature_space
from ecgthesis.detect import LOWEST_FS_HZ, detect_beats, signal_quality
from ecgthesis.detect import METHODS as DETECTORS
from ecgthesis.errors import EcgThesisError
from ecgthesis.morphology import TABLE_1_1, BeatMeasures, Limits, measure_beat
from ecgthesis.morphology.delineation import RATES_HZ
from ecgthesis.pressure import Reading, estimate_pressure
from ecgthesis.pressure.reading import check_reading
from ecgthesis.recording import MILLIVOLTS_PER_UNIT, Recording
from ecgthesis.simulate import Rhythm

# Noise passes for a few beats now and then. A mostly unreadable signal must show this many in a row.
_LEAST_RUN = 6
_PLAUSIBLE_QRS_MV = (0.02, 20.0)


def analyze(
    recording: Recording,
    *,
    method: str = "default",
    classifier: str = "default",
    pressure: Iterable[Reading | tuple[float, float] | str] = (),
    limits: Limits = TABLE_1_1,
) -> Analysis:
    """Find and classify the beats of a recording, measure its waves, and correct cuff readings for its rhythm.

    `method` is that of `detect_beats`, and `classifier` that of `classify_beats`. The default method uses
    all of the recording's leads; the others use its main one. `pressure` holds readings such as "118/82".
    Waves outside `limits` are flagged. Stretches that are missing or too noisy are left out of everything.
    """
    if not isinstance(recording, Recording):
        raise EcgThesisError("analyze needs a Recording: use read(path), or Recording(signal, fs)")
    if not isinstance(limits, Limits):
        raise EcgThesisError(f"limits must be a Limits, such as TABLE_1_1, not {limits!r}")
    if not recording.signal.size:
        raise EcgThesisError("the recording holds no samples")
    check_choice("method", method, DETECTORS)
    check_choice("classifier", classifier, CLASSIFIERS)
    readings = tuple(map(check_reading, [pressure] if isinstance(pressure, str | Reading) else pressure))
    fs = check_fs(recording.fs, LOWEST_FS_HZ)

    leads = {recording.lead or "ECG": recording.signal}
    signals = recording.signal
    if method == "default" and recording.other_leads:
        leads, signals = leads | dict(recording.other_leads), recording.signals
    quality = signal_quality(signals, fs)
    beats = detect_beats(signals, fs, method)
    unreadable = find_unreadable(signals, fs, quality, beats)
    beats = beats[~inside(beats, unreadable)]
    rr_s = rr_before_s(beats, unreadable, fs)
    mostly_unreadable = np.diff(unreadable).sum() > recording.signal.size / 2
    if mostly_unreadable and np.diff(true_runs(np.isfinite(rr_s))).max(initial=0) + 1 < _LEAST_RUN:
        beats, rr_s, unreadable = beats[:0], rr_s[:0], np.array([[0, recording.signal.size]])

    shares = _share_out(leads, fs, beats)
    leads = {name: leads[name] for name in (*shares, *leads)}
    labels, fibrillation, features = _classes(leads, fs, beats, shares, classifier)
    unit, doubts = _checked_unit(recording, next(iter(leads.values())), beats)
    rhythm_s = np.cumsum(np.append(0, known(rr_s)))
    rhythm = Rhythm(rhythm_s, np.full(rhythm_s.size, "N"))
    return Analysis(
        recording=recording,
        method=method,
        classifier=classifier,
        leads=leads,
        unit=unit,
        beats=beats,
        labels=labels,
        rr_s=rr_s,
        quality=np.interp(beats / fs, quality.time_s, quality.quality),
        fibrillation=fibrillation,
        features=features,
        unreadable=unreadable,
        waves=_waves(leads, fs, beats, labels, rr_s, unit, limits),
        limits=limits,
        readings=readings,
        pressure=estimate_pressure(readings, rhythm) if readings and rhythm.rr_s.size else None,
        warnings=(*recording.warnings, *doubts),
    )


def _share_out(leads: dict[str, FloatArray], fs: float, beats: IntArray) -> dict[str, BoolArray]:
    """Which beats to classify in which lead: each in the first where it is readable. The largest share first."""
    shares, left = {}, np.ones(beats.size, bool)
    for name, signal in leads.items() if len(leads) > 1 else ():
        if not left.any():
            break
        shares[name] = left & ~inside(beats, find_unreadable(signal, fs, signal_quality(signal, fs), beats))
        left = left & ~shares[name]
    order = sorted(shares, key=lambda name: -np.count_nonzero(shares[name])) or [next(iter(leads))]
    shares[order[0]] = shares.get(order[0], left) | left
    return {name: shares[name] for name in order if shares[name].any()}


def _classes(
    leads: dict[str, FloatArray], fs: float, beats: IntArray, shares: dict[str, BoolArray], classifier: str
) -> tuple[StrArray, BoolArray, FloatArray]:
    """Each beat's class, whether it is in fibrillation, and its place in the dissertation's feature space."""
    labels, fibrillation, features = (
        np.full(beats.size, "N"),
        np.zeros(beats.size, bool),
        np.zeros((beats.size, 2)),
    )
    for name, share in shares.items():
        judged = judge(leads[name], fs, beats)
        classes = (
            judged.labels if classifier == "default" else classify_beats(leads[name], fs, beats, classifier)
        )
        labels[share], fibrillation[share] = classes[share], judged.fibrillation[share]
        features[share] = feature_space(leads[name], fs, beats)[share]
    return labels, fibrillation, features


def qrs_height(signal: FloatArray, fs: float, beats: IntArray) -> float:
    """The median range of the signal around its beats, in its own unit; NaN without any."""
    reach = round(0.06 * fs)
    around = beats[:: max(1, beats.size // 500), None] + np.arange(-reach, reach + 1)
    heights = known(np.ptp(signal[around.clip(0, signal.size - 1)], axis=1))
    return float(np.median(heights)) if heights.size else np.nan


def _checked_unit(recording: Recording, signal: FloatArray, beats: IntArray) -> tuple[str | None, list[str]]:
    """The recording's unit, unless it would make the QRS absurd, as for a board's output in volts."""
    if recording.unit not in MILLIVOLTS_PER_UNIT:
        return None, []
    height_mv = qrs_height(signal, recording.fs, beats) * MILLIVOLTS_PER_UNIT[recording.unit]
    if height_mv < _PLAUSIBLE_QRS_MV[0] or height_mv > _PLAUSIBLE_QRS_MV[1]:
        return None, [
            f"In {recording.unit} the QRS would be {height_mv:.3g} mV, so the signal is amplified or its unit "
            "is wrong. Took the unit as unknown."
        ]
    return recording.unit, []


def _waves(
    leads: dict[str, FloatArray],
    fs: float,
    beats: IntArray,
    labels: StrArray,
    rr_s: FloatArray,
    unit: str | None,
    limits: Limits,
) -> dict[str, BeatMeasures]:
    intervals_s = known(nn_before_s(rr_s, labels))
    intervals_s = intervals_s if intervals_s.size else known(rr_s)
    if not intervals_s.size or not RATES_HZ[0] <= fs <= RATES_HZ[1]:
        return {}
    normal, cycle_s = beats[labels == "N"], float(np.median(intervals_s))
    measured = {
        name: measure_beat(signal, fs, normal, unit=unit, limits=limits, rr_s=cycle_s)
        for name, signal in leads.items()
    }
    return {name: beat for name, beat in measured.items() if beat}
