from dataclasses import astuple, replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from ecgthesis import EcgThesisError, detect_beats, simulate_ecg
from ecgthesis.detect import CorrelationDetector, ThesisDetector, pan_tompkins, score_beats
from ecgthesis.detect.correlation import at_thresholds, sliding_correlation
from ecgthesis.detect.personal_monitor import dtw_distance
from ecgthesis.detect.scoring import total
from ecgthesis.detect.sweep import sweep
from ecgthesis.simulate import FIGURE_2_4_VARIATION, BeatShape, NoiseModel, RhythmModel, Wave

PUBLISHED = ["thesis", "pan-tompkins", "correlation", "monitor"]
READINGS = [
    ThesisDetector(1, 5, *option) for option in product((3, 2), (1000, None), (None, 0.16), (False, True))
]


def model(fs, muscle=0.1, ventricular=0.0, duration_s=20):
    rhythm = RhythmModel(variability=0.02, ventricular=ventricular)
    noise = NoiseModel(muscle, 1, 0.2)
    return simulate_ecg(duration_s, fs, rhythm=rhythm, variation=FIGURE_2_4_VARIATION, noise=noise, seed=2)


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("fs", [360, 512.508, 1000])
def test_every_model_beat_is_found(method, fs):
    ecg = model(fs)
    beats = detect_beats(1000 * ecg.signal + 2048, fs, method)
    assert beats.dtype == np.int64
    assert score_beats(ecg.beats, beats, fs).f == 100


@pytest.mark.parametrize("method", [ThesisDetector(lobes=2), *PUBLISHED[1:]])
@pytest.mark.parametrize("fs", [360, 1000])
def test_the_filters_delay_is_taken_out(method, fs):
    ecg = simulate_ecg(20, fs, shape=BeatShape({"R": Wave(1, 0.5, 0.012, 0.012)}))
    np.testing.assert_allclose(detect_beats(ecg.signal, fs, method), ecg.beats, atol=0.006 * fs)


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_gap_costs_only_its_own_beats(method):
    ecg = model(500)
    ecg.signal[6000:7150] = np.nan
    score = score_beats(
        ecg.beats, detect_beats(ecg.signal, 500, method), 500, exclude=np.array([[5950, 7200]])
    )
    assert (score.fp, score.fn) == (0, 0)


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("signal", [[], [1.0], [1, 2, 1], np.full(5000, 512.3), np.full(5000, np.nan)])
def test_nothing_is_found_in_nothing(method, signal):
    assert detect_beats(signal, 360, method).size == 0


def as_the_text_says(signal, reading):
    """Formulas 3.9 to 3.12, word for word, at 1000 Hz."""
    y0 = [0] * 4 + [signal[n] - signal[n - 4] for n in range(4, len(signal))]
    y1 = lfilter([1, 4, 6, 4, 1], 1, y0)
    threshold = reading.k_c * np.sqrt(np.mean(y1[:5000] ** 2))
    beats, hits = [], 0
    for n in range(len(y1)):
        window = y1[n + 1 : n + 41]
        if y1[n] > threshold and any(
            window[j] < -threshold and (reading.lobes == 2 or (window[j + 1 :] > threshold).any())
            for j in range(len(window))
        ):
            hits += 1
        else:
            if hits > reading.c_i and (not beats or n - 5 - beats[-1] > 200):
                beats.append(n - 5)
            hits = 0
    return beats


@pytest.mark.parametrize("reading", [ThesisDetector(), ThesisDetector(0.8, 3), ThesisDetector(1, 5, lobes=2)])
def test_the_thesis_detector_follows_the_text(reading):
    signal = model(1000, muscle=0.7, duration_s=12).signal
    expected = as_the_text_says(signal, reading)
    assert expected
    assert detect_beats(signal, 1000, reading).tolist() == expected


def test_only_a_running_threshold_follows_a_fall_in_gain():
    ecg = model(1000, duration_s=30.4)
    ecg.signal[10_000:] /= 5
    late = {
        running: (ThesisDetector(running=running)(ecg.signal, 1000) > 16_000).sum()
        for running in (False, True)
    }
    assert late == {False: 0, True: (ecg.beats > 16_000).sum()}


def assert_sweep_equals_detector(signal, fs, beats, reading, exclude):
    k_c, c_i = [5 / 3, 0, 0.37, 1, 2], [1, 4, 10, 20]
    counts = sweep(signal, fs, beats, reading, k_c, c_i, exclude=exclude)
    for (row, coefficient), (column, hits) in product(enumerate(k_c), enumerate(c_i)):
        detected = replace(reading, k_c=coefficient, c_i=hits)(signal, fs)
        assert tuple(counts[row, column]) == astuple(score_beats(beats, detected, fs, exclude=exclude))
    assert len(np.unique(counts.reshape(-1, 3), axis=0)) > 3


@pytest.mark.parametrize("reading", READINGS)
def test_the_sweep_counts_what_the_detector_does(reading):
    ecg = model(360, muscle=1, ventricular=0.2)
    assert_sweep_equals_detector(ecg.signal, 360, ecg.beats, reading, np.array([[2000, 3000]]))


def test_the_sweep_counts_what_the_detector_does_on_a_record_with_flutter(database):
    record = database("mitdb").load("207")
    assert_sweep_equals_detector(record.signal, record.fs, record.beats, ThesisDetector(), record.flutter)


def test_pan_tompkins_filters_equal_the_printed_recursions():
    impulse = np.eye(80)[0]
    low = lfilter(np.array([1, *[0] * 5, -2, *[0] * 5, 1]) / 32, [1, -2, 1], impulse)
    high = lfilter([-1 / 32, *[0] * 15, 1, -1, *[0] * 14, 1 / 32], [1, -1], impulse)
    np.testing.assert_allclose(low, np.pad(pan_tompkins.LOW_PASS, (0, 69)), atol=1e-12)
    np.testing.assert_allclose(high, np.pad(pan_tompkins.HIGH_PASS, (0, 47)), atol=1e-12)


def test_pan_tompkins_searches_back_for_a_small_beat():
    ecg = simulate_ecg(20, 200)
    # At 0.45 of the height, a beat has a fifth of the energy: under the first threshold, over the second.
    ecg.signal[ecg.beats[15] - 60 : ecg.beats[15] + 90] *= 0.45
    assert score_beats(ecg.beats, detect_beats(ecg.signal, 200, "pan-tompkins"), 200).f == 100


def test_pan_tompkins_is_a_strong_baseline_on_mit_bih(database):
    score = total(
        score_beats(
            record.beats, pan_tompkins.detect(record.signal, record.fs), record.fs, exclude=record.flutter
        )
        for record in database("mitdb")
    )
    assert score.tp + score.fn == 109_494
    assert score.f >= 99.3


def test_sliding_correlation_is_pearsons():
    signal, template = np.split(np.random.default_rng(0).normal(500, 1, 120), [100])
    expected = [np.corrcoef(signal[start : start + 20], template)[0, 1] for start in range(81)]
    np.testing.assert_allclose(sliding_correlation(signal, template), expected, atol=1e-9)


def test_a_given_template_finds_only_its_own_kind():
    ecg = model(360, ventricular=0.2)
    ventricular = ecg.beats[ecg.labels == "V"]
    detector = CorrelationDetector(0.97, ecg.clean[ventricular[0] - 60 : ventricular[0] + 110])
    assert score_beats(ventricular, detect_beats(ecg.signal, 360, detector), 360).f == 100


sequences = st.lists(st.integers(-9, 9), min_size=1, max_size=7)


@given(sequences, sequences)
def test_dtw_is_the_cheapest_path(first, second):
    @cache
    def cheapest(i, j):
        if min(i, j) < 0:
            return 0 if i == j else np.inf
        return abs(first[i] - second[j]) + min(cheapest(i - 1, j), cheapest(i, j - 1), cheapest(i - 1, j - 1))

    expected = cheapest(len(first) - 1, len(second) - 1) / (len(first) + len(second))
    assert dtw_distance(np.array(first, float), np.array(second, float)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "settings", [{"k_c": -1}, {"c_i": 2.5}, {"lobes": 4}, {"rate_hz": 0}, {"search_s": "long"}]
)
def test_a_bad_reading_is_named(settings):
    with pytest.raises(EcgThesisError, match=next(iter(settings))):
        ThesisDetector(**settings)


def test_one_pass_gives_the_correlation_detector_at_each_threshold():
    ecg, thresholds = model(360, muscle=2, ventricular=0.2), (0.9, 0.3, 0.7)
    found = at_thresholds(ecg.signal, 360, thresholds)
    for beats, threshold in zip(found, thresholds, strict=True):
        np.testing.assert_array_equal(beats, CorrelationDetector(threshold)(ecg.signal, 360))
    assert len({beats.size for beats in found}) == 3
