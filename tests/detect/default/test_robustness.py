"""What must not disturb the default detector."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ecgthesis.detect import detect_beats, signal_quality
from ecgthesis.simulate import RECORD_16272, RECORD_16795, VENTRICULAR, NoiseModel, Rhythm, RhythmModel

FS = 360
NONE = (0, 0)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_polarity_changes_nothing(ecg):
    signal, _ = ecg
    assert np.array_equal(detect_beats(-signal, FS), detect_beats(signal, FS))


@pytest.mark.parametrize(
    ("gain", "offset", "dtype"),
    [
        (1e-3, 0, "f8"),
        (1e-3, 0, "f4"),
        (1e3, 0, "i2"),
        (1e3, 0, ">i2"),
        (1e-24, 0, "f8"),
        (1e24, 0, "f8"),
        (1, 1e9, "f8"),
        (40, 128, "u1"),
        (200, 1024, "u2"),
        (2000, 2**23, "u4"),
    ],
)
def test_any_unit(ecg, errors, gain, offset, dtype):
    signal, beats = ecg
    assert errors((signal * gain + offset).astype(dtype), FS, beats) == NONE


@pytest.mark.parametrize("fs", [50, 54, 62.5, 100, 128, 199.98, 257, 360, 512.4, 1000, 4000])
@pytest.mark.parametrize("shape", [RECORD_16272, RECORD_16795])
def test_any_rate(simulate, errors, fs, shape):
    made = simulate(30, fs, shape=shape)
    assert errors(made.signal, fs, made.beats, window_s=0.05) == NONE


@pytest.mark.parametrize("fs", [128, 257, 1000, 4000])
@pytest.mark.parametrize("shape", [RECORD_16272, RECORD_16795])
def test_beats_sit_on_the_r_peak_at_the_inputs_rate(simulate, fs, shape):
    made = simulate(20, fs, shape=shape, noise=None)
    near = made.beats[:, None] + np.arange(-fs // 50, fs // 50)
    assert np.array_equal(detect_beats(made.signal, fs), near[:, 0] + made.signal[near].argmax(axis=1))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_scattered_missing_samples(ecg, errors, value):
    signal, beats = ecg
    signal[np.random.default_rng(0).random(signal.size) < 0.03] = value
    assert errors(signal, FS, beats) == NONE


@pytest.mark.parametrize("value", [np.nan, 0.0, 5.0, -20.0], ids=["gap", "flat", "clipped", "far rail"])
@pytest.mark.parametrize("span_s", [(0, 12), (20, 22), (20, 45), (50, 60)])
def test_dead_stretch(ecg, errors, value, span_s):
    signal, beats = ecg
    start, end = np.multiply(span_s, FS)
    signal[start:end] = value
    alive = beats[(beats < start) | (beats >= end)]
    cut = beats[np.minimum(abs(beats - start), abs(beats - end)) < 0.2 * FS]
    assert errors(signal, FS, alive, exclude=cut[:, None] + [-54, 54]) == NONE


def test_gap_longer_than_a_piece_of_the_resampler(simulate, errors):
    made = simulate(600)
    signal = made.signal + np.linspace(0, 30, made.signal.size)
    start, end = made.beats[100] + 150, made.beats[600] + 150
    signal[start:end] = np.nan
    assert errors(signal, FS, made.beats[(made.beats < start) | (made.beats > end)]) == NONE


def allowed_misses(request):
    """The simulator's ventricular beat is a third of a second wide. Cut flat or seen alone, one may be lost."""
    return int("ectopy" in request.node.name)


def test_clipped_r_peaks(ecg, errors, request):
    signal, beats = ecg
    false, missed = errors(signal.clip(max=0.5 * np.median(signal[beats])), FS, beats, window_s=0.15)
    assert false == 0
    assert missed <= allowed_misses(request)


@pytest.mark.parametrize("gain", [0.1, 10])
@pytest.mark.parametrize("span_s", [(0, 5), (30, 60), (20, 35), (54, 60)])
def test_tenfold_gain_change(ecg, errors, gain, span_s):
    signal, beats = ecg
    signal[span_s[0] * FS : span_s[1] * FS] *= gain
    # A change in the middle of a complex leaves half a beat.
    cut = beats[np.abs(beats[:, None] / FS - span_s).min(axis=1) < 0.1]
    assert errors(signal, FS, beats, exclude=cut[:, None] + [-54, 54]) == NONE


@pytest.mark.parametrize("height", [20, -1000, 1e6])
@pytest.mark.parametrize(("after_beat", "width"), [(0, 1), (30, 1), (30, 3)])
def test_one_huge_spike(ecg, errors, height, after_beat, width):
    signal, beats = ecg
    at = (beats[after_beat] + beats[after_beat + 1]) // 2
    signal[at : at + width] += height
    assert errors(signal, FS, beats) == NONE


@pytest.mark.parametrize("hz", [50, 60, 49.8, 60.2])
@pytest.mark.parametrize(("fs", "height"), [(100, 2), (128, 3), (250, 10), (360, 2), (1000, 5)])
def test_hum_larger_than_the_ecg(simulate, errors, hz, fs, height):
    made = simulate(30, fs)
    hum = height * np.sin(2 * np.pi * hz * made.time_s + 1)
    assert errors(made.signal + hum, fs, made.beats, window_s=0.02) == NONE


@pytest.mark.parametrize("height", [1.4, 2.4, -1.8])
@pytest.mark.parametrize("shape", [RECORD_16272, RECORD_16795])
@pytest.mark.parametrize("bpm", [50, 75, 110])
def test_t_waves_taller_than_r(simulate, errors, height, shape, bpm):
    made = simulate(bpm=bpm, shape=shape.with_wave("T", amplitude_mv=height))
    assert errors(made.signal, FS, made.beats, window_s=0.03) == NONE


@pytest.mark.parametrize("fs", [360, 1000])
@pytest.mark.parametrize("height", [2, -5])
@pytest.mark.parametrize("leads_s", [[0.06], [0.1], [0.08, 0.25]])
def test_pacemaker_spikes_before_wide_complexes(simulate, errors, fs, height, leads_s):
    made = simulate(30, fs, shape=VENTRICULAR)
    for lead_s in leads_s:
        made.signal[made.beats[:, None] - round(lead_s * fs) + np.arange(round(0.002 * fs))] += height
    assert errors(made.signal, fs, made.beats, window_s=0.05) == NONE


@pytest.mark.parametrize("bpm", [30, 45, 100, 150, 200, 250])
@pytest.mark.parametrize("shape", [RECORD_16272, RECORD_16795])
@pytest.mark.parametrize("noise", [None, NoiseModel(muscle=0.3, breathing=1)])
def test_any_heart_rate(simulate, errors, bpm, shape, noise):
    made = simulate(bpm=bpm, shape=shape, noise=noise)
    assert errors(made.signal, FS, made.beats) == NONE


def test_fibrillation(simulate, errors):
    made = simulate(rhythm=RhythmModel(130, fibrillation=True))
    assert errors(made.signal, FS, made.beats) == NONE


@pytest.mark.parametrize("margin_s", [0.03, 0.05, 0.1, 0.2, 0.29])
def test_beats_at_either_end(ecg, errors, margin_s):
    signal, beats = ecg
    start, end = beats[2] - round(margin_s * FS), beats[20] + round(margin_s * FS)
    assert errors(signal[start:end], FS, beats[2:21] - start) == NONE


def test_two_seconds(ecg, errors, request):
    signal, beats = ecg
    counts = np.zeros(2, int)
    for start in range(0, 50 * FS, 777):
        inside = beats - start
        ends = [(-54, 20), (2 * FS - 20, 2 * FS + 54)]
        inside = inside[(inside >= 0) & (inside < 2 * FS)]
        counts += errors(signal[start : start + 2 * FS], FS, inside, exclude=ends)
    assert counts[0] == 0
    assert counts[1] <= allowed_misses(request)


@pytest.mark.parametrize("pause_s", [3, 10, 60, 300])
@pytest.mark.parametrize("p_waves", [False, True])
@pytest.mark.parametrize("muscle", [0.05, 0.3])
def test_a_pause_stays_empty(simulate, errors, pause_s, p_waves, muscle):
    times_s = np.arange(0.5, 40 + pause_s, 0.8)
    conducted = (times_s < 20) | (times_s > 20 + pause_s)
    rhythm = Rhythm(times_s[conducted], "N" * conducted.sum())
    made = simulate(41 + pause_s, rhythm=rhythm, noise=NoiseModel(muscle=muscle, breathing=1))
    for time_s in times_s[~conducted] if p_waves else ():
        near = slice(round((time_s - 0.3) * FS), round(time_s * FS))
        made.signal[near] += RECORD_16272.waves["P"](made.time_s[near] - time_s + RECORD_16272.peak_s)
    false, missed = errors(made.signal, FS, made.beats)
    # A known limit: after minutes of nothing else, a few P waves pass for small beats.
    assert false <= (0.02 * (~conducted).sum() if p_waves and pause_s > 60 else 0)
    assert missed == 0


def no_heart(kind, n, fs):
    rng, time_s = np.random.default_rng(n), np.arange(n) / fs
    return {
        "zeros": lambda: np.zeros(n),
        "constant": lambda: np.full(n, 512.3),
        "ramp": lambda: 3 + time_s,
        "missing": lambda: np.full(n, np.nan),
        "white": lambda: rng.standard_normal(n),
        "uniform counts": lambda: rng.integers(0, 1024, n),
        "last bit": lambda: np.rint(0.4 * rng.standard_normal(n)),
        "brown": lambda: rng.standard_normal(n).cumsum(),
        "pink": lambda: np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) / np.arange(1, n // 2 + 2) ** 0.5),
        "50 Hz": lambda: np.sin(2 * np.pi * 50 * time_s + 1),
        "60 Hz": lambda: 500 + 300 * np.sin(2 * np.pi * 60.1 * time_s),
        "breathing": lambda: np.sin(2 * np.pi * 0.3 * time_s),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    [
        *("zeros", "constant", "ramp", "missing", "white", "uniform counts", "last bit", "brown", "pink"),
        *("50 Hz", "60 Hz", "breathing"),
    ],
)
@pytest.mark.parametrize(
    ("duration_s", "fs"), [(2, 360), (10, 500), (60, 54), (60, 1000), (600, 128), (1800, 250)]
)
def test_no_heart_gives_no_beats_and_is_unreadable(kind, duration_s, fs):
    signal = no_heart(kind, duration_s * fs, fs)
    beats = detect_beats(signal, fs)
    assert (beats.size, beats.dtype) == (0, np.int64)
    assert signal_quality(signal, fs).unreadable.tolist() == [[0, signal.size]]


@given(arrays(np.float64, st.integers(0, 1500)), st.floats(40, 5000))
def test_any_floats_give_valid_results(signal, fs):
    beats, rated = detect_beats(signal, fs), signal_quality(signal, fs)
    assert beats.dtype == np.int64
    assert np.all(np.diff(beats, prepend=-1, append=signal.size) > 0)
    assert np.all((rated.quality >= 0) & (rated.quality <= 1))
    assert rated.time_s.shape == rated.quality.shape


def test_the_input_may_be_read_only_or_strided(ecg):
    signal, _ = ecg
    view = np.repeat(signal, 2)[::2]
    view.flags.writeable = False
    assert np.array_equal(detect_beats(view, FS), detect_beats(signal, FS))


def test_a_day_of_counts_needs_under_300_mb(simulate):
    made = simulate(60, rhythm=RhythmModel(75))
    day = np.tile((200 * made.signal + 1024).astype(np.uint16), 24 * 60)
    detect_beats(day[:3600], FS)
    tracemalloc.start()
    try:
        beats = detect_beats(day, FS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert beats.size == 24 * 60 * 75
    assert peak < 300e6


@pytest.mark.parametrize(("fs", "phase"), [(50, 1), (50, 4), (60, 2)])
def test_hum_that_folds_to_a_constant_leaves_only_rounding_and_no_beats(fs, phase):
    assert detect_beats(np.sin(2 * np.pi * np.arange(600 * fs) + phase), fs).size == 0
