import subprocess
import sys

import numpy as np
import pytest

from ecgthesis.classify import classify_beats, thesis
from ecgthesis.classify.scoring import score_classes
from ecgthesis.io.databases import DS1
from ecgthesis.simulate import RhythmModel, simulate_ecg


def test_sums_follow_formula_3_23():
    features = np.array([[2, 0, -1, 1, 0, 0, 0, -3.0], [1, 4, 0.5, 0, 2, 5, 7, 0]])
    sums = thesis.weighted_sums(features, thesis.feature_maxima(features))
    expected = [[0.405 - 0.281, 0.096 - 0.192], [0.405 / 2 + 0.314 + 0.281 / 2, 0.074 + 0.389 + 0.249]]
    assert sums == pytest.approx(np.array(expected))


def test_points_outside_the_grid_take_the_nearest_cell():
    points = np.array([[-5, 0.26], [1, 9e30]])
    assert thesis.grid_cells(points, np.zeros(2), np.ones(2), 4).tolist() == [[0, 1], [3, 3]]


@pytest.mark.parametrize("count", [0, 1, 2, 11])
def test_a_steady_rhythm_is_normal_however_few_the_beats(count):
    ecg = simulate_ecg(10, 360, rhythm=RhythmModel(70))
    assert thesis.feature_space(ecg.signal, 360, ecg.beats[:count]).shape == (count, 2)
    assert thesis.classify(ecg.signal, 360, ecg.beats[:count]).tolist() == ["N"] * count


def test_ventricular_beats_of_a_training_record_are_found_in_any_unit(database):
    record = database("mitdb").load("119")
    labels = classify_beats(record.signal, record.fs, record.beats, method="thesis")
    assert score_classes(record.labels, labels).f[1] > 70
    assert np.array_equal(labels, thesis.classify(2048 - 1000 * record.signal, record.fs, record.beats))


def test_the_shipped_histograms_are_those_of_ds1(database, checkout, monkeypatch):
    monkeypatch.syspath_prepend(checkout)
    from training.thesis_classifier import train

    for name, values in train(map(database("mitdb").load, DS1)).items():
        assert thesis._shipped_model()[name] == pytest.approx(values, abs=2 if name == "histograms" else 1e-6)


def test_the_analysis_path_imports_nothing_heavy():
    code = (
        "import sys, ecgthesis.pressure, ecgthesis.classify.thesis, ecgthesis.classify.scoring;"
        "print([name for name in ('sklearn', 'pandas', 'scipy.stats', 'scipy.signal') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
