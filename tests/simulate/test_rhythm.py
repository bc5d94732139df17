import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ecgthesis import EcgThesisError
from ecgthesis.simulate import Rhythm, RhythmModel


def test_sinus_intervals_are_uniform_within_their_limit():
    rr_s = RhythmModel(60, variability=0.05).draw(5000, seed=1).rr_s
    assert stats.kstest(rr_s, stats.uniform(0.95, 0.1).cdf).pvalue > 0.01


def test_a_ventricular_beat_leaves_the_sinus_beats_where_they_were():
    model = RhythmModel(variability=0.05)
    steady, ectopic = model.arrange("NNNNNN", seed=3), model.arrange("NNVNNN", seed=3)
    assert ectopic.times_s[2] < steady.times_s[2] - 0.2
    np.testing.assert_allclose(np.delete(ectopic.times_s, 2), np.delete(steady.times_s, 2))


@pytest.mark.parametrize("coupling", [0.3, 0.65, 0.9])
def test_an_atrial_beat_and_its_pause_take_less_than_two_rr(coupling):
    rr_s = RhythmModel(60, coupling=coupling).arrange("NNSNN").rr_s
    assert rr_s[1] == pytest.approx(coupling)
    assert 1 < rr_s[2] < 2 - coupling


@pytest.mark.parametrize(("pattern", "runs"), [("single", {1}), ("couplet", {2}), ("bigeminy", {1})])
def test_patterns_give_the_share_asked_for(pattern, runs):
    labels = "".join(RhythmModel(ventricular=0.1, atrial=0.05, pattern=pattern).draw(60_000, seed=0).labels)
    assert labels.count("V") / len(labels) == pytest.approx(0.1, abs=0.01)
    assert labels.count("S") / len(labels) == pytest.approx(0.05, abs=0.01)
    assert {len(run) for run in re.findall("[VS]+(?=N)", labels)} == runs
    assert ("VNVNV" in labels) == (pattern == "bigeminy")


def test_fibrillation_is_irregular_and_has_no_memory():
    rr_s = RhythmModel(100, fibrillation=True).draw(6000, seed=0).rr_s
    assert rr_s.mean() == pytest.approx(0.6, rel=0.01)
    assert rr_s.std() / rr_s.mean() == pytest.approx(0.24, abs=0.01)
    assert abs(np.corrcoef(rr_s[1:], rr_s[:-1])[0, 1]) < 0.04


@given(
    st.floats(30, 250),
    st.floats(0, 0.5),
    st.floats(0, 1 / 6),
    st.sampled_from(["single", "couplet", "bigeminy"]),
    st.floats(0.3, 0.9),
    st.integers(0, 99),
)
def test_beats_fill_the_duration(rate, variability, share, pattern, coupling, seed):
    times_s = RhythmModel(rate, variability, share, share, pattern, coupling).draw(300, seed).times_s
    assert 300 - 3 * 60 / rate < times_s[-1] < 300


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: RhythmModel(heart_rate_bpm=0), "heart rate"),
        (lambda: RhythmModel(ventricular=0.4), "at most 0.333"),
        (lambda: RhythmModel(pattern="trigeminy"), "single, couplet, bigeminy"),
        (lambda: RhythmModel(atrial=0.1, fibrillation=True), "fibrillating"),
        (lambda: RhythmModel().arrange("NNX"), "'X'"),
        (lambda: RhythmModel().draw(10, seed=-1), "seed"),
        (lambda: Rhythm([1, 1], "NN"), "rising"),
        (lambda: Rhythm([1, 2], "N"), "2 beat times but 1 labels"),
    ],
)
def test_bad_rhythms_name_the_cause(make, cause):
    with pytest.raises(EcgThesisError, match=cause):
        make()
