from dataclasses import astuple

import numpy as np
import pytest

from ecgthesis import EcgThesisError, Recording, analyze, classify_beats, simulate_ecg
from ecgthesis.classify import default, judge_beats, judge_leads
from ecgthesis.simulate import FIGURE_2_4_VARIATION, NoiseModel, RhythmModel

FS = 250


@pytest.fixture(scope="module")
def ecg():
    rhythm = RhythmModel(70, 0.03, ventricular=0.08, atrial=0.08)
    return simulate_ecg(
        200, FS, rhythm=rhythm, variation=FIGURE_2_4_VARIATION, noise=NoiseModel(muscle=0.1), seed=7
    )


def motion(count):
    knots = np.random.default_rng(0).normal(0, 1, count // 15)
    return np.interp(np.arange(count), np.linspace(0, count, knots.size), knots)


def spoilt(signal, kind, part):
    signal = signal.copy()
    signal[part] = {"missing": np.nan, "flat": 0.0, "motion": motion(signal[part].size)}[kind]
    return signal


def test_a_lead_given_twice_says_what_it_says_once(ecg):
    twice = judge_beats(np.column_stack([ecg.signal, -3 * ecg.signal]), FS, ecg.beats)
    np.testing.assert_equal(astuple(twice), astuple(judge_beats(ecg.signal, FS, ecg.beats)))


@pytest.mark.parametrize("kind", ["missing", "flat", "motion"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_useless_lead_changes_nothing(ecg, kind, order):
    leads = np.column_stack([spoilt(ecg.signal, kind, np.s_[:]), ecg.signal][::order])
    judgement = judge_beats(leads, FS, ecg.beats)
    assert judgement.labels.tolist() == ecg.labels.tolist()
    assert not (judgement.doubtful | judgement.fibrillation | judgement.paced).any()


@pytest.mark.parametrize("kind", ["missing", "flat", "motion"])
def test_two_leads_that_fail_in_turn_make_one_good_one(ecg, kind):
    leads = np.column_stack([spoilt(ecg.signal, kind, np.s_[at * FS : (at + 60) * FS]) for at in (20, 120)])
    assert classify_beats(leads, FS, ecg.beats).tolist() == ecg.labels.tolist()
    assert classify_beats(leads[:, 0], FS, ecg.beats).tolist() != ecg.labels.tolist()


def test_a_lead_is_not_heard_where_it_is_not_wanted(ecg):
    even = simulate_ecg(200, FS, rhythm=type(ecg.rhythm)(ecg.rhythm.times_s, "N" * ecg.labels.size), seed=7)
    late = np.arange(ecg.beats.size) >= ecg.beats.size // 2
    labels = judge_leads([ecg.signal, even.signal], FS, ecg.beats, np.array([~late, late])).labels
    assert labels[~late].tolist() == ecg.labels[~late].tolist()
    assert "V" in ecg.labels[late] and "V" not in labels[late]


@pytest.mark.parametrize(("duration_s", "heard"), [(10, 4), (200, 2)])
def test_analyze_hears_all_leads_of_a_strip_and_two_of_a_longer_recording(
    ecg, monkeypatch, duration_s, heard
):
    calls, cut_waves = [], default.cut_waves
    monkeypatch.setattr(default, "cut_waves", lambda *given: calls.append(1) or cut_waves(*given))
    signal = ecg.signal[: duration_s * FS]
    analyze(Recording(signal, FS, other_leads={name: signal for name in ("V1", "V2", "V3")}))
    assert len(calls) == heard


def test_the_dissertations_method_takes_one_lead(ecg):
    with pytest.raises(EcgThesisError, match="one lead"):
        classify_beats(np.column_stack([ecg.signal, ecg.signal]), FS, ecg.beats, "thesis")
