import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

from ecgthesis import EcgThesisError
from ecgthesis.classify import features as module
from ecgthesis.classify.features import beat_features
from ecgthesis.simulate import RhythmModel, simulate_ecg

# A Gaussian's slope falls to a tenth of its steepest this many widths from the centre.
REACH = optimize.brentq(lambda x: x * math.exp(-(x**2) / 2) - 0.1 * math.exp(-0.5), 1, 5)


def gaussians(times_s, heights=1.0, width_s=0.02, fs=500):
    time_s = np.arange(round((times_s[-1] + 1) * fs)) / fs
    waves = np.exp(-0.5 * ((time_s[:, None] - times_s) / width_s) ** 2)
    return (heights * waves).sum(axis=1), fs, np.rint(np.multiply(times_s, fs)).astype(int)


def test_coupling_and_pause_of_an_early_beat():
    features = beat_features(*gaussians([1, 2, 3, 3.6, 5, 6, 7]))
    assert features[:, 0] == pytest.approx([1, 1, 1, 0.6, 1.4 / 0.6, 1 / 1.4, 1])
    assert features[:, 1] == pytest.approx([1, 1, 0.6, 1.4, 1 / 0.6, 1 / 1.4, 1])


def test_deviation_rises_when_an_early_beat_enters_the_window_and_falls_when_it_leaves():
    change = beat_features(*gaussians(np.cumsum([1] * 10 + [0.6] + [1] * 10)))[:, 2]
    expected = np.zeros(21)
    expected[[10, 18]] = 0.4 / math.sqrt(8), -0.4 / math.sqrt(8)
    assert change == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("fs", [128, 257, 1000])
@pytest.mark.parametrize("width_s", [0.012, 0.025])
def test_shape_of_a_gaussian_beat(fs, width_s):
    signal, fs, beats = gaussians([1, 2, 3], 1.5, width_s, fs)
    mean, duration, kurtosis, form_factor, correlation = beat_features(signal + 7, fs, beats)[1, 3:]

    seen_s = math.hypot(width_s, max(0.004, 0.65 / fs))
    assert duration == pytest.approx(2 * REACH * seen_s, abs=0.005)
    half = duration / 2 / seen_s

    def average(function):
        return integrate.quad(lambda x: function(x, math.exp(-(x**2) / 2)), -half, half)[0] / (2 * half)

    curvature = average(lambda x, g: ((x**2 - 1) * g) ** 2) - average(lambda x, g: (x**2 - 1) * g) ** 2
    variance = average(lambda x, g: g**2) - average(lambda x, g: g) ** 2
    assert mean == pytest.approx(1.5 * width_s / seen_s * average(lambda x, g: g), rel=0.01)
    assert kurtosis == pytest.approx(3, abs=0.04)
    assert form_factor == pytest.approx(math.sqrt(curvature / variance) / seen_s**2, rel=0.04)
    assert correlation == pytest.approx(1)


def test_kurtosis_of_the_values_of_a_triangle_is_that_of_a_uniform_law():
    signal = np.maximum(0, 1 - abs(np.arange(2000) - 1000) / 100)
    assert beat_features(signal, 1000, [1000], kurtosis="values")[0, 5] == pytest.approx(1.8, abs=0.07)


def test_an_inverted_beat_is_anticorrelated_with_both_neighbours():
    correlation = beat_features(*gaussians([1, 2, 3, 4, 5], np.array([1, 2, -1, 1, 1])))[:, 7]
    assert correlation == pytest.approx([1, 1, -1, -1, 1])


def test_unit_free_features_ignore_gain_offset_and_polarity():
    ecg = simulate_ecg(20, 250, rhythm=RhythmModel(70, 0.05, 0.1), seed=0)
    plain, counts = (
        beat_features(x, 250, ecg.beats, unit_free=True) for x in (ecg.signal, 512 - 300 * ecg.signal)
    )
    assert counts == pytest.approx(plain, rel=1e-6, abs=1e-9)


def test_a_gap_or_a_long_silence_is_not_an_interval():
    signal, fs, beats = gaussians([1, 2, 3, 6, 7, 8, 20, 21])
    signal[round(3.5 * fs) : round(5.5 * fs)] = np.nan
    assert beat_features(signal, fs, beats)[:, :3] == pytest.approx(np.tile([1, 1, 0], (8, 1)))


def test_chunks_leave_no_seam(monkeypatch):
    ecg = simulate_ecg(20, 250, rhythm=RhythmModel(70, 0.05, 0.2), seed=1)
    whole = beat_features(ecg.signal, 250, ecg.beats, unit_free=True)
    monkeypatch.setattr(module, "_SAMPLES_AT_ONCE", 500)
    assert beat_features(ecg.signal, 250, ecg.beats, unit_free=True) == pytest.approx(whole)


def test_a_long_signal_is_never_copied():
    signal = np.zeros(20_000_000, np.float32)
    tracemalloc.start()
    beat_features(signal, 1000, np.arange(0, signal.size, 4000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < signal.nbytes / 4


@given(
    st.lists(st.sampled_from([0.0, 1.0, -3.5, 1e6, np.nan, np.inf, -np.inf]), min_size=1, max_size=60),
    st.sets(st.integers(0, 59)),
    st.sampled_from([40, 360]),
)
def test_features_are_always_finite(samples, beats, fs):
    beats = sorted(beat for beat in beats if beat < len(samples))
    with np.errstate(all="raise", under="ignore"):
        features = beat_features(samples, fs, beats, unit_free=True)
    assert features.shape == (len(beats), 8)
    assert np.isfinite(features).all()


def test_unknown_reading():
    with pytest.raises(EcgThesisError, match="time, values"):
        beat_features(np.zeros(9), 250, [4], kurtosis="excess")
