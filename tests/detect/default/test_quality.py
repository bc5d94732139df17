import numpy as np
import pytest

from ecgthesis.detect import detect_beats, signal_quality
from ecgthesis.simulate import NoiseModel, Rhythm

FS = 360


def test_a_clean_signal_is_readable_throughout(ecg):
    rated = signal_quality(ecg[0], FS)
    assert np.array_equal(rated.time_s, np.arange(60) + 0.5)
    assert np.median(rated.quality) > 0.9
    assert (rated.unreadable.shape, rated.unreadable.dtype) == ((0, 2), np.int64)


@pytest.mark.parametrize("bpm", [30, 250])
@pytest.mark.parametrize("noise", [None, NoiseModel(muscle=0.2)])
def test_extreme_rates_are_readable(simulate, bpm, noise):
    assert signal_quality(simulate(bpm=bpm, noise=noise).signal, FS).unreadable.size == 0


@pytest.mark.parametrize("fault", ["gap", "flat", "clipped", "swinging", "noise"])
def test_a_spoiled_stretch_is_found(ecg, fault):
    signal, _ = ecg
    rng, n = np.random.default_rng(0), 15 * FS
    signal[20 * FS : 35 * FS] = {
        "gap": np.nan,
        "flat": 0.1,
        "clipped": 5.0,
        "swinging": (20 * np.sin(np.arange(n) / 90)).clip(-5, 5),
        "noise": 2 * rng.standard_normal(n),
    }[fault]
    (span,) = signal_quality(signal, FS).unreadable
    assert span / FS == pytest.approx([20, 35], abs=2)


def test_a_pause_has_no_beats_but_is_readable(simulate):
    times_s = np.concatenate([np.arange(0.5, 20, 0.8), np.arange(35, 50, 0.8)])
    signal = simulate(50, rhythm=Rhythm(times_s, "N" * times_s.size)).signal
    assert np.diff(detect_beats(signal, FS)).max() > 15 * FS
    assert signal_quality(signal, FS).unreadable.size == 0


def test_quality_falls_as_noise_grows(simulate):
    means = [
        signal_quality(simulate(noise=NoiseModel(muscle=weight)).signal, FS).quality.mean()
        for weight in (0.1, 1, 2, 4, 10)
    ]
    assert np.all(np.diff(means) < 0)
    assert means[0] > 0.95 and means[-1] < 0.2


@pytest.mark.parametrize("n_samples", [0, 1, 2, 100, 361, 539, 541])
def test_the_seconds_cover_any_length(n_samples):
    rated = signal_quality(np.zeros(n_samples), FS)
    assert rated.unreadable.tolist() == [[0, n_samples]] * (n_samples > 0)
    assert np.all(rated.time_s < n_samples / FS)


def test_the_best_lead_counts(simulate):
    leads = np.column_stack([simulate(seed=seed).signal for seed in (1, 2)])
    leads[: 30 * FS, 0] = leads[20 * FS :, 1] = np.nan
    (span,) = signal_quality(leads, FS).unreadable
    assert span / FS == pytest.approx([20, 30], abs=1)
