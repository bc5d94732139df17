import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgthesis import EcgThesisError
from ecgthesis.morphology import TABLE_1_1, measure_beat, synthetic_twin
from ecgthesis.simulate import BeatShape, NoiseModel, RhythmModel, Wave, simulate_ecg


def measured(ecg, **options):
    return measure_beat(ecg.signal, ecg.fs, ecg.beats, **{"unit": "mV", **options})


@pytest.mark.parametrize("fs", [250, 2000])
def test_the_simulators_waves_are_recovered_among_ectopic_beats_and_wander(textbook, fs):
    rhythm, noise = RhythmModel(65, 0.03, ventricular=0.15), NoiseModel(muscle=0.1, breathing=1)
    ecg = simulate_ecg(60, fs, shape=textbook, rhythm=rhythm, noise=noise, normalise=False, seed=0)
    beat = measured(ecg)
    assert beat.n_beats == pytest.approx(np.sum(ecg.labels == "N"), abs=2) and beat.fit_error < 0.05
    for name, true in textbook.waves.items():
        amplitude_mv, *times_s = astuple(beat.shape.waves[name])
        assert amplitude_mv == pytest.approx(true.amplitude_mv, abs=0.04)
        assert times_s == pytest.approx(
            [true.centre_s - 0.4, true.left_width_s, true.right_width_s], abs=0.004
        )
    assert beat.t_symmetry == pytest.approx(0.7, abs=0.1)
    assert beat.amplitudes["QRS"] == pytest.approx(np.ptp(textbook(np.arange(0, 1, 0.001))), rel=0.04)


@pytest.mark.parametrize(
    ("without", "added"),
    [
        ("", {}),
        ("P", {}),
        ("Q", {}),
        ("QS", {}),
        ("T", {}),
        ("RS", {"Q": Wave(-1, 0.4, 0.014, 0.014)}),
        ("", {"T": Wave(-0.3, 0.65, 0.04, 0.03), "P": Wave(-0.1, 0.24, 0.018, 0.018)}),
        ("S", {"ST": Wave(-0.15, 0.48, 0.04, 0.05)}),
        ("", {"P": Wave(0.12, 0.22, 0.013, 0.011), "P2": Wave(-0.08, 0.265, 0.011, 0.013)}),
        ("", {"T": Wave(0.3, 0.69, 0.022, 0.028), "T2": Wave(-0.2, 0.61, 0.028, 0.022)}),
        ("Q", {"R": Wave(0.4, 0.4, 0.008, 0.007), "R2": Wave(0.9, 0.455, 0.009, 0.012)}),
    ],
)
def test_the_fit_has_just_the_waves_that_are_there(record, textbook, without, added):
    waves = {name: wave for name, wave in textbook.waves.items() if name not in without} | added
    beat = measured(record(BeatShape(waves)))
    signs = {name: np.sign(wave.amplitude_mv) for name, wave in beat.shape.waves.items()}
    assert signs == {name: np.sign(wave.amplitude_mv) for name, wave in waves.items()}
    assert beat.fit_error < 0.08


def test_intervals_and_their_correction(record):
    intervals_s = measured(record(), rr_s=0.64).intervals_s
    assert [intervals_s[name] for name in ("PQ", "QRS", "QT")] == pytest.approx(
        [0.168, 0.085, 0.36], abs=0.015
    )
    assert intervals_s["QTc"] == pytest.approx(intervals_s["QT"] / 0.8)
    assert intervals_s["QTcF"] == pytest.approx(intervals_s["QT"] / 0.64 ** (1 / 3))
    assert measured(record()).rr_s == pytest.approx(60 / 65, abs=0.02)


@pytest.mark.parametrize(
    ("unit", "gain"), [("mV", 1), ("µV", 1000), ("uV", 1000), ("V", 0.001), (None, 200), ("ADC", 200)]
)
def test_amplitude_flags_need_a_unit(record, textbook, unit, gain):
    ecg = record(textbook.with_wave("T", amplitude_mv=1.3))
    limits = TABLE_1_1.changed("qrs_duration_s=:0.05", "t_duration_s=:", "st_duration_s=:")
    beat = measure_beat(gain * ecg.signal + 7, ecg.fs, ecg.beats, unit=unit, limits=limits)
    known = gain != 200
    assert beat.unit == ("mV" if known else None)
    assert beat.amplitudes["T"] == pytest.approx(1.3 if known else 260, rel=0.02)
    assert [(flag.wave, flag.quantity) for flag in beat.flags] == [("QRS", "duration")] + [
        ("T", "amplitude")
    ] * known


def test_a_lead_with_no_repeating_beat_has_no_measures():
    beats, noise = np.arange(200, 5000, 200), np.random.default_rng(0).normal(size=5000)
    for signal in (np.ones(5000), np.full(5000, np.nan), noise):
        assert measure_beat(signal, 250, beats) is None
    assert measure_beat(noise, 250, []) is None
    with pytest.raises(EcgThesisError, match="no whole, repeating beat"):
        synthetic_twin(noise, 250, beats)


def test_one_beat_has_a_qt_but_no_qtc(record):
    ecg = record()
    intervals_s = measure_beat(ecg.signal, ecg.fs, ecg.beats[3:4]).intervals_s
    assert intervals_s["QT"] == pytest.approx(0.36, abs=0.02) and np.isnan(intervals_s["QTc"])


def test_a_t_wave_cut_off_by_the_edge_is_not_flagged(record):
    ecg = record()
    beat = measure_beat(ecg.signal[: ecg.beats[1] + 110], ecg.fs, ecg.beats[1:2], unit="mV")
    assert np.isnan(beat.intervals_s["QT"]) and "T" not in [flag.wave for flag in beat.flags]


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32), st.sampled_from([20, 54, 250, 1500]), st.integers(1, 5))
def test_any_input_is_measured_or_declined(seed, fs, n_beats):
    random = np.random.default_rng(seed)
    signal = random.standard_cauchy(3 * fs).cumsum().round()
    signal[random.integers(signal.size) :][: random.integers(fs)] = np.nan
    beat = measure_beat(signal, fs, np.sort(random.permutation(signal.size)[:n_beats]), unit="mV")
    assert beat is None or (np.isfinite(beat.median).all() and beat.intervals_s["QRS"] > 0)


@pytest.mark.parametrize("rate_bpm", [55, 115])
def test_a_twin_follows_its_record(record, rate_bpm):
    ecg = record(rhythm=RhythmModel(rate_bpm, 0.04))
    twin = synthetic_twin(1000 * ecg.signal, ecg.fs, ecg.beats, unit="uV")
    assert np.std(twin.signal - ecg.clean) < 0.1 * np.std(ecg.clean)


def test_a_twin_of_a_real_record(database):
    real = database("qtdb").load("sel16795")
    signal, beats = real.signal[:5000], real.beats[real.beats < 5000]
    assert np.corrcoef(synthetic_twin(signal, real.fs, beats).signal, signal)[0, 1] > 0.9


def test_measuring_imports_nothing_heavy():
    script = (
        "import sys; from ecgthesis import morphology, simulate; ecg = simulate.simulate_ecg(5, 250);"
        "assert morphology.measure_beat(ecg.signal, 250, ecg.beats);"
        "assert not {'pandas', 'scipy', 'numba', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
