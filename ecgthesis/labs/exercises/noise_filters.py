"""Lab 2: noise and filters."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import freqz, lfilter

from ecgthesis.arrays import FloatArray
from ecgthesis.labs.exercise import Exercise, Given, Like, pick
from ecgthesis.simulate import RECORD_16272, RhythmModel, simulate_ecg

_RATES_HZ = (1000.0, 360.0, 250.0, 500.0)
_FILTERS = ("lfilter", "filtfilt", "sosfilt", "sosfiltfilt", "dlsim")
LEAST_SNR_DB = 20.0


def given(generator: Generator) -> Given:
    return {
        "deviation_mv": pick(generator, 0.02, 0.06, 3),
        "decay_per_s": int(generator.integers(150, 700)),
        "third": pick(generator, 0.03, 0.12, 3),
        "fifth": pick(generator, 0.005, 0.03, 3),
        "radius": pick(generator, 0.94, 0.985, 3),
    }


def _muscle(
    shocks: FloatArray, memory: float, deviation_mv: float, *, keeps_deviation: bool = True
) -> FloatArray:
    scale = np.sqrt(1 - memory**2) if keeps_deviation else 1.0
    return deviation_mv * lfilter([1], [1, -memory], np.append(shocks[0], scale * shocks[1:]))


def _snr_db(clean: FloatArray, noisy: FloatArray) -> float:
    return 10 * np.log10(np.var(clean) / np.var(noisy - clean))


def _gain(b: FloatArray, a: FloatArray, frequencies_hz: FloatArray, fs: float) -> FloatArray:
    return np.abs(freqz(b, a, frequencies_hz, fs=fs)[1])


def _notch(angle: float, radius: float, *, scaled: bool = True) -> tuple[FloatArray, FloatArray]:
    zeros = np.exp([1j * angle, -1j * angle])
    b, a = np.poly(zeros).real, np.poly(radius * zeros).real
    return (b * a.sum() / b.sum() if scaled else b), a


def _draw_filter(generator: Generator, case: int) -> tuple[FloatArray, FloatArray]:
    poles = generator.uniform(-0.8, 0.8, (2, 1, 0, 3)[case])
    return generator.uniform(-1, 1, (3, 2, 5, 1)[case]), np.atleast_1d(np.poly(poles))


def _draw_pair(generator: Generator, case: int) -> tuple:
    clean = generator.normal(0.5, 1, 200)
    return clean, clean + generator.normal(0.2, generator.uniform(0.1, 0.5), 200)


def _drift_and_hum(time_s: FloatArray, mains_hz: float) -> FloatArray:
    """Sines and cosines at breathing rates and at the mains frequency, a column each."""
    angles = 2 * np.pi * np.outer(time_s, (0.2, 0.3, mains_hz))
    return np.hstack([np.sin(angles), np.cos(angles)])


def _draw_spoiled(generator: Generator, case: int) -> tuple:
    fs, mains_hz = (500.0, 360.0)[case // 2], (50.0, 60.0)[case % 2]
    rhythm = RhythmModel(generator.uniform(70, 90), 0.02)
    ecg = simulate_ecg(20, fs, rhythm=rhythm, shape=RECORD_16272, seed=generator)
    return ecg.clean + _drift_and_hum(ecg.time_s, mains_hz) @ generator.uniform(0.1, 0.2, 6), fs, mains_hz


def _judge_cleaned(answer: Any, noisy: FloatArray, fs: float, mains_hz: float) -> str:
    cleaned = np.asarray(answer)
    if cleaned.shape != noisy.shape or cleaned.dtype.kind != "f" or not np.isfinite(cleaned).all():
        return "must return an array of finite floats, as long as its input. Is your filter stable?"
    # The noise is a sum of known sines, so least squares gives back the clean ECG.
    sines = _drift_and_hum(np.arange(noisy.size) / fs, mains_hz)
    clean = noisy - sines @ np.linalg.lstsq(sines, noisy)[0]
    middle = slice(round(5 * fs), round(15 * fs))
    snr_db = _snr_db(clean[middle], cleaned[middle])
    if snr_db >= LEAST_SNR_DB:
        return ""
    error = (cleaned - clean)[middle] - (cleaned - clean)[middle].mean()
    amplitudes = np.linalg.lstsq(sines[middle], error)[0]
    hum_share = np.sum(amplitudes[[2, 5]] ** 2) / 2 / error.var()
    drift_share = np.sum(amplitudes[[0, 1, 3, 4]] ** 2) / 2 / error.var()
    if hum_share > 0.4:
        hint = "Hum is left: is the notch at mains_hz, and designed for this fs?"
    elif drift_share > 0.4:
        hint = "Drift is left: the high-pass needs a higher cut-off, or a higher order."
    else:
        hint = "The ECG itself is bent: filter forwards and then backwards, and keep the cut-off under 1 Hz."
    return f"reaches {snr_db:.1f} dB where {LEAST_SNR_DB:g} dB are needed. {hint}"


def exercises(given: Given) -> list[Exercise]:
    deviation_mv, decay_per_s, radius = given["deviation_mv"], given["decay_per_s"], given["radius"]

    def hum(time_s: FloatArray, mains_hz: float, fs: float) -> FloatArray:
        shares = {1: 1.0, 3: given["third"], 5: given["fifth"]}
        below_nyquist = [(k, share) for k, share in shares.items() if k * mains_hz < fs / 2]
        return np.sum(
            [share * np.sin(2 * np.pi * k * mains_hz * time_s) for k, share in below_nyquist], axis=0
        )

    return [
        Exercise(
            "muscle_noise",
            lambda generator, case: (generator.standard_normal(100), _RATES_HZ[case]),
            Like(
                lambda shocks, fs: _muscle(shocks, np.exp(-decay_per_s / fs), deviation_mv),
                "Start with x[0] = sigma * e[0], and use your variant's sigma and m.",
                [
                    (
                        "The factor sqrt(1 - r²) is missing, so the deviation comes out too large.",
                        lambda shocks, fs: _muscle(
                            shocks, np.exp(-decay_per_s / fs), deviation_mv, keeps_deviation=False
                        ),
                    ),
                    (
                        "r depends on fs, which is not always 1000.",
                        lambda shocks, fs: _muscle(shocks, np.exp(-decay_per_s / 1000), deviation_mv),
                    ),
                ],
            ),
        ),
        Exercise(
            "mains_hum",
            lambda generator, case: (
                np.arange(100) / _RATES_HZ[case] + generator.uniform(),
                (50.0, 50.0, 60.0, 60.0)[case],
                _RATES_HZ[case],
            ),
            Like(
                hum,
                "Harmonic k is sin(2 pi k f t), weighted by your variant's share.",
                [
                    ("Leave out the harmonics at or above fs / 2.", lambda t, f, fs: hum(t, f, np.inf)),
                    ("The Nyquist frequency is fs / 2, not fs.", lambda t, f, fs: hum(t, f, 2 * fs)),
                    ("The mains frequency is not always 50 Hz.", lambda t, f, fs: hum(t, 50, fs)),
                ],
            ),
        ),
        Exercise(
            "snr_db",
            _draw_pair,
            Like(
                _snr_db,
                "The noise is noisy - clean. Compare variances, so that a constant offset does not count.",
                [
                    (
                        "A ratio of powers takes 10 log10; 20 log10 is for amplitudes.",
                        lambda *pair: 2 * _snr_db(*pair),
                    ),
                    (
                        "np.log is the natural logarithm; use np.log10.",
                        lambda *pair: np.log(10) * _snr_db(*pair),
                    ),
                    ("The ratio is upside down.", lambda *pair: -_snr_db(*pair)),
                ],
            ),
        ),
        Exercise(
            "run_filter",
            lambda generator, case: (*_draw_filter(generator, case), generator.standard_normal(40)),
            Like(
                lfilter,
                "Skip terms with n - k < 0: in Python, x[-1] is the last sample, not 0.",
                [
                    (
                        "The terms in a are subtracted, not added.",
                        lambda b, a, x: lfilter(b, np.append(1, -a[1:]), x),
                    ),
                    ("The feedback, the sum over a, is missing.", lambda b, a, x: lfilter(b, 1, x)),
                ],
            ),
            _FILTERS,
        ),
        Exercise(
            "gain",
            lambda generator, case: (
                *_draw_filter(generator, case),
                np.linspace(1, 100, 12),
                _RATES_HZ[case],
            ),
            Like(
                _gain,
                "With z = exp(2j pi f / fs), sum b[k] z**-k, divide by the same for a, and take np.abs.",
                [
                    (
                        "The angle is 2 pi f / fs; the 2 is missing.",
                        lambda b, a, f, fs: _gain(b, a, f, 2 * fs),
                    ),
                    (
                        "Return the plain gain, not decibels.",
                        lambda b, a, f, fs: 20 * np.log10(_gain(b, a, f, fs)),
                    ),
                ],
            ),
            ("freqz", "dfreqresp"),
        ),
        Exercise(
            "notch",
            lambda generator, case: (generator.uniform(45, 65), _RATES_HZ[case]),
            Like(
                lambda f, fs: _notch(2 * np.pi * f / fs, radius),
                "Return b first, then a, with your variant's radius.",
                [
                    (
                        "Scale b so that the gain at 0 Hz, sum(b) / sum(a), is 1.",
                        lambda f, fs: _notch(2 * np.pi * f / fs, radius, scaled=False),
                    ),
                    (
                        "The angle is 2 pi f / fs; the 2 is missing.",
                        lambda f, fs: _notch(np.pi * f / fs, radius),
                    ),
                ],
            ),
        ),
        Exercise("clean_up", _draw_spoiled, _judge_cleaned),
    ]
