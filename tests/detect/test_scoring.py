import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from ecgthesis.detect.scoring import Score, match_beats, score_beats

beat_lists = st.sets(st.integers(0, 300), max_size=25).map(lambda beats: np.array(sorted(beats), np.int64))


@given(beat_lists, beat_lists)
def test_as_many_pairs_as_the_best_assignment(reference, detected):
    near = np.abs(reference[:, None] - detected) <= 15
    most = near[linear_sum_assignment(near, maximize=True)].sum()
    assert score_beats(reference, detected, 100) == Score(most, detected.size - most, reference.size - most)
    partner = match_beats(reference, detected, 100)
    paired = np.flatnonzero(partner >= 0)
    assert len(set(partner[paired])) == paired.size == most
    assert near[paired, partner[paired]].all()


def test_the_edge_of_the_window_counts():
    assert score_beats([1000], [1054], 360) == Score(1, 0, 0)
    assert score_beats([1000], [1055], 360) == Score(0, 1, 1)


def test_a_beat_takes_the_nearer_of_two_detections():
    assert match_beats([100], [88, 101], 100).tolist() == [1]


def test_excluded_spans_count_for_nothing():
    assert score_beats([100, 500], [100, 450, 600, 900], 360, exclude=np.array([[400, 600]])) == Score(
        1, 1, 0
    )


def test_rates():
    score = Score(6, 1, 3) + Score(2, 1, 5)
    assert (score.sensitivity, score.predictivity, round(score.f, 2)) == (50, 80, 61.54)
    assert np.isnan(Score().f)
