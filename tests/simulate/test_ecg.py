import numpy as np
import pytest
from scipy.optimize import curve_fit

from ecgthesis import EcgThesisError, simulate_ecg
from ecgthesis.simulate import (
    FIGURE_2_4_VARIATION,
    RECORD_16795,
    BeatShape,
    NoiseModel,
    Rhythm,
    RhythmModel,
    Wave,
)


@pytest.mark.parametrize("fs", [128, 512.508, 1000])
def test_the_signal_is_the_printed_sum(fs):
    ecg = simulate_ecg(4, fs, normalise=False)
    expected = np.zeros(ecg.signal.size)
    for beat_s in ecg.rhythm.times_s:
        for wave in RECORD_16795.waves.values():
            offset = ecg.time_s - (beat_s - 0.555 + wave.centre_s)
            width = np.where(offset <= 0, wave.left_width_s, wave.right_width_s)
            expected += wave.amplitude_mv * np.exp(-(offset**2) / (2 * width**2))
    np.testing.assert_allclose(ecg.signal, expected, atol=1e-6)


def test_bounds_are_three_widths_from_the_centre():
    bounds = simulate_ecg(1.5, 1000, rhythm=Rhythm([0.555], "N")).bounds
    expected = {
        "p_onset": 367,
        "p_offset": 469,
        "qrs_onset": 474,
        "qrs_peak": 555,
        "qrs_offset": 595,
        "t_offset": 872,
    }
    assert {name: bounds[name][0] for name in expected} == pytest.approx(expected)


def test_absent_and_cut_waves_have_no_bounds():
    bounds = simulate_ecg(2, 500, rhythm=Rhythm([0.05, 1.0, 1.9], "NVN")).bounds
    assert np.isnan(bounds["p_onset"]).tolist() == [True, True, False]
    assert np.isnan(bounds["t_offset"]).tolist() == [False, False, True]
    assert np.isnan(
        simulate_ecg(9, 250, rhythm=RhythmModel(fibrillation=True), seed=0).bounds["p_peak"]
    ).all()


def test_variation_stays_within_its_limit_and_uses_it():
    shape = BeatShape({"R": Wave(1, 0.5, 0.01, 0.01)})
    ecg = simulate_ecg(400, 250, shape=shape, variation={"R": (0.1, 0, 0, 0)}, normalise=False, seed=0)
    heights = ecg.signal[ecg.beats]
    assert 0.9 <= heights.min() < 0.905
    assert 1.095 < heights.max() <= 1.1


def test_the_truth_adds_up_and_the_seed_fixes_it():
    def simulate(seed, noise):
        rhythm = RhythmModel(variability=0.05, ventricular=0.1)
        return simulate_ecg(30, 360, rhythm=rhythm, variation=FIGURE_2_4_VARIATION, noise=noise, seed=seed)

    noise = NoiseModel(1, 1, 1, 1)
    ecg = simulate(5, noise)
    np.testing.assert_allclose(ecg.signal, ecg.clean + sum(ecg.noises.values()), atol=1e-12)
    assert np.abs(ecg.clean).max() == 1
    assert np.array_equal(ecg.signal, simulate(5, noise).signal)
    assert not np.array_equal(ecg.signal, simulate(6, noise).signal)
    assert np.array_equal(2 * ecg.noises["mains"], simulate(5, NoiseModel(mains=2)).noises["mains"])


def noise_alone(kind, model, duration_s=200, fs=1000):
    return model.draw(round(duration_s * fs), fs, np.random.default_rng(0))[kind]


def test_muscle_noise_has_the_appendix_deviation_and_coefficient():
    noise = noise_alone("muscle", NoiseModel(muscle=1))
    assert noise.std() == pytest.approx(0.1, rel=0.01)
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(np.exp(-0.5), abs=0.005)


def test_breathing_is_a_sine_of_the_rate_asked_for():
    noise = noise_alone("breathing", NoiseModel(breathing=2, breathing_hz=(0.3, 0.3)), 20, 50)
    (a, b), _ = curve_fit(
        lambda t, a, b: a * np.sin(0.6 * np.pi * t) + b * np.cos(0.6 * np.pi * t), np.arange(1000) / 50, noise
    )
    assert np.hypot(a, b) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("fs", "shares"), [(1000, {150: 0.05, 250: 0.01}), (360, {150: 0.05, 110: 0}), (250, {100: 0})]
)
def test_mains_harmonics_stop_at_the_nyquist_frequency(fs, shares):
    spectrum = np.abs(
        np.fft.rfft(noise_alone("mains", NoiseModel(mains=1, breathing_hz=(0.25, 0.25)), 20, fs))
    )
    assert {hz: spectrum[20 * hz] / spectrum[20 * 50] for hz in shares} == pytest.approx(shares, abs=5e-4)


def test_electrode_shifts_are_steps_at_poisson_times():
    noise = noise_alone("electrode", NoiseModel(electrode=1), 20_000, 50)
    waits_s = np.diff(np.flatnonzero(np.diff(noise))) / 50
    assert (waits_s.mean(), waits_s.std()) == pytest.approx((10, 10), rel=0.08)
    assert 0.99 < np.abs(noise).max() <= 1
    exact = noise_alone("electrode", NoiseModel(electrode=1, exact_shift_count=True), 60)
    assert np.count_nonzero(np.diff(exact)) == 6


def test_a_record_too_short_for_a_beat_is_flat():
    ecg = simulate_ecg(0.1, 250)
    assert (ecg.signal.size, ecg.beats.size, ecg.signal.any()) == (25, 0, False)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: simulate_ecg(10, 0), "fs"),
        (lambda: simulate_ecg(float("nan"), 250), "duration"),
        (lambda: simulate_ecg(1e300, 1e300), "samples"),
        (lambda: simulate_ecg(1, 250, variation={"U": (0, 0, 0, 0)}), "'U'"),
        (lambda: NoiseModel(muscle=-1), "muscle"),
        (lambda: Wave(1, 0, 0, 1), "width"),
        (lambda: BeatShape({"T": Wave(1, 0, 1, 1)}), "needs a Q"),
    ],
)
def test_bad_settings_name_the_cause(make, cause):
    with pytest.raises(EcgThesisError, match=cause):
        make()
