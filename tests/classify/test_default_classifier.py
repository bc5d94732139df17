import subprocess
import sys
import tracemalloc
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from ecgthesis import EcgThesisError, classify_beats, simulate_ecg
from ecgthesis.classify import default, judge_beats, thesis
from ecgthesis.classify.default import decide, episodes, judge, network
from ecgthesis.classify.fibrillation import in_fibrillation
from ecgthesis.classify.scoring import Confusion, score_classes
from ecgthesis.simulate import (
    FIGURE_2_4_VARIATION,
    RECORD_16272,
    RECORD_16795,
    NoiseModel,
    Rhythm,
    RhythmModel,
)

FS = 250
MIXED = RhythmModel(70, 0.03, ventricular=0.08, atrial=0.08)
MILD_NOISE = NoiseModel(muscle=0.1, breathing=1, mains=1)


def simulate(rhythm, duration_s=90, fs=FS, shape=RECORD_16272):
    return simulate_ecg(
        duration_s, fs, rhythm=rhythm, shape=shape, variation=FIGURE_2_4_VARIATION, noise=MILD_NOISE, seed=7
    )


def describe(signal, fs, beats):
    return default.describe(default.cut_waves(signal, fs, beats), fs, beats)


def simulate_intervals(rr_s, labels):
    times_s = np.cumsum(rr_s)
    return simulate(Rhythm(times_s, labels), times_s[-1] + 0.6)


def wrong(ecg, signal=None):
    """The beats that are given another class than their own."""
    labels = classify_beats(ecg.signal if signal is None else signal, ecg.fs, ecg.beats)
    return np.flatnonzero(labels != ecg.labels).tolist()


@pytest.fixture(scope="module")
def mixed():
    ecg = simulate(MIXED)
    assert set(ecg.labels) == {"N", "V", "S"}
    return ecg


@pytest.mark.parametrize("bpm", [50, 75, 120])
@pytest.mark.parametrize("pattern", ["single", "couplet", "bigeminy"])
@pytest.mark.parametrize(("ventricular", "atrial"), [(0.3, 0), (0, 0.3), (0.1, 0.1)])
def test_simulated_extrasystoles(bpm, pattern, ventricular, atrial):
    shape = RECORD_16795 if bpm == 75 else RECORD_16272
    ecg = simulate(RhythmModel(bpm, 0.03, ventricular, atrial, pattern), 60, shape=shape)
    assert wrong(ecg) == []
    assert not in_fibrillation(ecg.signal, FS, ecg.beats).any()


@pytest.mark.parametrize("label", ["V", "S"])
@pytest.mark.parametrize("episode", ["NX", "NXX", "N" * 30 + "X" * 12])
def test_unbroken_bigeminy_majorities_and_runs(label, episode):
    labels = (episode.replace("X", label) * 60)[:120] + "N"
    rhythm = RhythmModel(70, 0.02, coupling=0.6).arrange(labels, seed=0)
    assert wrong(simulate(rhythm, rhythm.times_s[-1] + 0.6)) == []


def test_atrial_runs_that_outnumber_slow_sinus_beats():
    generator = np.random.default_rng(0)
    labels = np.array(list("".join("N" + "S" * run for run in generator.integers(1, 7, 30))))
    rr_s = np.where(labels == "N", 1.7, 0.7) * generator.lognormal(0, 0.04, labels.size)
    # The first beat has no interval before it, and in this rhythm could be either.
    assert wrong(simulate_intervals(rr_s, labels)) in ([], [0])


@pytest.mark.parametrize(
    "rr_s",
    [
        1.0 + 0.15 * np.sin(np.arange(120) * 2 * np.pi / 5.3),
        np.interp(np.arange(200), (0, 50, 90, 140, 200), (0.9, 0.9, 0.5, 0.5, 0.9)),
        np.where(np.arange(120) % 17 == 9, 1.6, 0.8),
        np.where(np.arange(120) == 60, 40.0, 0.8),
    ],
    ids=["sinus arrhythmia", "exertion", "dropped beats", "lost beats"],
)
def test_uneven_sinus_rhythms_are_normal(rr_s):
    ecg = simulate_intervals(rr_s, "N" * rr_s.size)
    assert wrong(ecg) == []
    assert not in_fibrillation(ecg.signal, FS, ecg.beats).any()


def test_bundle_branch_block_is_normal_whether_it_stays_or_comes_and_goes():
    wide = RECORD_16272.with_wave("S", centre_s=0.44, left_width_s=0.02, right_width_s=0.022)
    blocked, narrow = simulate(MIXED, shape=wide), simulate(MIXED)
    assert wrong(blocked) == []
    change = narrow.beats[40] + round(0.45 * FS)
    assert wrong(narrow, np.concatenate([narrow.signal[:change], blocked.signal[change:]])) == []


@pytest.mark.parametrize("bpm", [60, 90, 130])
@pytest.mark.parametrize("ventricular", [0, 0.1])
def test_fibrillation_is_flagged_and_its_short_intervals_are_normal(bpm, ventricular):
    ecg = simulate(RhythmModel(bpm, ventricular=ventricular, fibrillation=True))
    assert wrong(ecg) == []
    assert in_fibrillation(ecg.signal, FS, ecg.beats).all()


def test_no_beat_in_fibrillation_is_supraventricular():
    judgement = decide(np.tile(np.float32([0, 0, 9, 0.1, -9, -9]), (20, 1)), np.ones(20))
    assert judgement.fibrillation.all()
    assert set(judgement.labels) == {"N"}


@pytest.mark.parametrize(("slowing_beats", "found"), [(1, 200), (60, 5)], ids=["at once", "by degrees"])
def test_a_long_tachycardia_is_atrial_throughout_only_if_it_stops_at_once(slowing_beats, found):
    rr_s = np.interp(np.arange(330), (29, 30, 229, 229 + slowing_beats), (0.8, 0.4, 0.4, 0.8))
    scores = np.tile(np.float32([9, 0, 0, -9, -9, -9]), (rr_s.size, 1))
    scores[30:35, 2] = 20
    assert np.flatnonzero(decide(scores, rr_s).labels == "S").tolist() == list(range(30, 30 + found))


def test_paced_and_doubtful_beats_are_no_extrasystoles():
    judgement = decide(
        np.float32([[0, 9, 0, -9, paced, doubt] for paced in (-9, 9) for doubt in (-9, 9)]), np.ones(4)
    )
    assert "".join(judgement.labels) == "VNNN"
    assert judgement.paced.tolist() == [False, False, True, False]
    assert judgement.doubtful.tolist() == [False, True, False, True]


@pytest.mark.parametrize("seed", range(8))
def test_episodes_are_the_best_of_all_paths(monkeypatch, seed):
    monkeypatch.setattr(default.decision, "_SWITCH_COST", 1.5)
    monkeypatch.setattr(default.decision, "_FEWEST_FOR_FIBRILLATION", 0)
    log_odds = np.random.default_rng(seed).uniform(-3, 3, 12)
    paths = np.array(list(product((False, True), repeat=log_odds.size)))
    best = paths[np.argmax(paths @ log_odds - 1.5 * np.diff(paths).sum(axis=1))]
    assert episodes(log_odds).tolist() == best.tolist()


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (1e-12, 0), (-1e9, 1e9), (200, 2**23)])
def test_unit_offset_and_polarity_change_nothing(mixed, gain, offset):
    features = describe(gain * mixed.signal + offset, FS, mixed.beats)
    np.testing.assert_allclose(features, describe(mixed.signal, FS, mixed.beats), atol=2e-3)


def test_unsigned_counts_and_lists(mixed):
    counts = np.rint(2048 + 300 * mixed.signal).astype(np.uint16)
    assert classify_beats(counts, FS, mixed.beats.tolist()).tolist() == mixed.labels.tolist()


@pytest.mark.parametrize("fs", [50, 64, 128, 257.3, 1000, 4000])
def test_sampling_rates(fs):
    assert wrong(simulate(MIXED, 60, fs)) == []


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_larger_than_the_ecg(mixed, hz):
    assert wrong(mixed, mixed.signal + 2 * np.sin(2 * np.pi * hz * mixed.time_s)) == []


@pytest.mark.parametrize("shift_s", [-0.04, 0.04])
def test_marks_beside_the_peak(mixed, shift_s):
    assert (
        classify_beats(mixed.signal, FS, mixed.beats + round(shift_s * FS)).tolist() == mixed.labels.tolist()
    )


def test_a_tenfold_gain_change_and_a_spike_cost_only_the_beats_at_them(mixed):
    signal = mixed.signal.copy()
    signal[mixed.beats[50] + 120 :] *= 10
    signal[mixed.beats[20] + 120] = 300
    assert set(wrong(mixed, signal)) <= {20, 21, 50, 51}


@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_gaps(mixed, hole):
    signal = mixed.signal.copy()
    signal[::97] = hole
    signal[20 * FS : 24 * FS] = hole
    before = signal.copy()
    outside = np.abs(mixed.beats / FS - 22) > 2.1
    assert classify_beats(signal, FS, mixed.beats[outside]).tolist() == mixed.labels[outside].tolist()
    assert "V" not in classify_beats(signal, FS, mixed.beats)[np.abs(mixed.beats / FS - 22) < 1.8]
    np.testing.assert_array_equal(signal, before)


@pytest.mark.parametrize("level", [0.0, 512.3, np.nan])
def test_beats_on_no_signal_are_normal(level):
    assert set(classify_beats(np.full(5000, level), FS, np.arange(100, 5000, 200))) == {"N"}


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_a_few_beats(count):
    ecg = simulate(RhythmModel(), 4)
    labels = classify_beats(ecg.signal, FS, ecg.beats[:count])
    assert labels.dtype == "U1"
    assert labels.tolist() == ["N"] * count
    assert in_fibrillation(ecg.signal, FS, ecg.beats[:count]).tolist() == [False] * count


@pytest.mark.parametrize("labels", ["NNNNNNNNNNNN", "NNNVNNNNSNNN", "NVNVNVNVNVNN"])
def test_ten_seconds_with_beats_on_the_first_and_last_sample(labels):
    ecg = simulate(RhythmModel(70, 0.03).arrange(labels, seed=0), 11)
    signal = ecg.signal[ecg.beats[0] : ecg.beats[-1] + 1]
    assert "".join(classify_beats(signal, FS, ecg.beats - ecg.beats[0])) == labels


@given(
    st.lists(st.floats(-1e30, 1e30) | st.just(np.nan), min_size=1, max_size=60),
    st.floats(40, 20_000),
    st.sets(st.integers(0, 599), min_size=1),
)
@pytest.mark.filterwarnings("error")
def test_any_signal_gives_finite_features(values, fs, places):
    signal = np.repeat(values, 10)
    beats = np.unique(np.array(list(places)) % signal.size)
    assert np.isfinite(describe(signal, fs, beats)).all()


def test_a_long_record_with_drifting_shapes_needs_no_more_memory_than_a_short_one(monkeypatch):
    monkeypatch.setattr(default, "_STRETCH_BEATS", 500)
    first, last = (simulate(MIXED, 2400, 100, shape) for shape in (RECORD_16272, RECORD_16795))
    share = np.linspace(0, 1, first.signal.size)
    signal = (1 - share) * first.signal + 3 * share * last.signal
    peaks = []
    for count in (1400, first.beats.size):
        tracemalloc.start()
        labels = classify_beats(signal, 100, first.beats[:count])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert labels.tolist() == first.labels.tolist()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("function", [classify_beats, in_fibrillation])
@pytest.mark.parametrize(
    ("signal", "fs", "beats", "message"),
    [
        (np.zeros((2, 100)), 250, [1], "transpose|one lead"),
        (np.zeros((100, 0)), 250, [5], "no lead|one lead"),
        (np.zeros(100), 22, [5], "too slow"),
        (np.zeros(100), 250, [100], "outside"),
        (np.zeros(100), 250, [7, 5], "rising"),
        (np.zeros(100), 250, [0.8], "whole sample"),
    ],
)
def test_bad_input(function, signal, fs, beats, message):
    with pytest.raises(EcgThesisError, match=message):
        function(signal, fs, beats)


def test_methods(mixed):
    by_name = classify_beats(mixed.signal, FS, mixed.beats, method="thesis")
    assert by_name.tolist() == thesis.classify(mixed.signal, FS, mixed.beats).tolist()
    assert judge_beats(mixed.signal, FS, mixed.beats, "thesis").labels.tolist() == by_name.tolist()
    with pytest.raises(EcgThesisError, match="choose from default, thesis"):
        classify_beats(mixed.signal, FS, mixed.beats, method="svm")
    with pytest.raises(EcgThesisError, match="choose from shipped, ds1"):
        judge(mixed.signal, FS, mixed.beats, "ds2")


def test_weights_of_another_version_are_refused(tmp_path, monkeypatch):
    np.savez(tmp_path / "later.npz", version=network.FORMAT_VERSION + 1)
    monkeypatch.setattr(network, "weights_path", lambda name: tmp_path / "later.npz")
    with pytest.raises(EcgThesisError, match="version"):
        network.load_network.__wrapped__("shipped")


def test_no_heavy_library_is_imported():
    code = (
        "import sys, ecgthesis; ecgthesis.classify_beats([0.0] * 999, 250, [200, 400]);"
        "print({'pandas', 'sklearn', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_patients_that_the_ds1_weights_never_saw(database):
    confusion = Confusion()
    for record in map(database("svdb").load, ("806", "825", "851", "863", "887")):
        confusion += score_classes(record.labels, judge(record.signal, record.fs, record.beats, "ds1").labels)
    assert (confusion.f > (99, 95, 85)).all()


def test_fibrillation_as_the_annotators_marked_it(database):
    record = database("mitdb").load("201")
    marked = np.zeros(record.beats.size, bool)
    for start, end, name in record.rhythms:
        marked[(record.beats >= start) & (record.beats < end)] = name == "AFIB"
    assert (in_fibrillation(record.signal, record.fs, record.beats) == marked).mean() > 0.95


@given(st.integers(1, 70), st.integers(1, 40))
def test_the_mean_over_the_beats_within_reach(count, reach):
    values = np.random.default_rng(count).normal(size=(count, 3)).astype("f")
    expected = [values[max(0, row - reach) : row + reach + 1].mean(axis=0) for row in range(count)]
    np.testing.assert_allclose(network._mean_within(values, reach), expected, atol=1e-5)


def test_blas_has_one_thread_meanwhile_and_its_own_setting_afterwards(mixed, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during, cut_waves = [], default.cut_waves
    monkeypatch.setattr(default, "cut_waves", lambda *given: during.append(threads()) or cut_waves(*given))
    with threadpool_limits(2, "blas"):
        before = threads()
        classify_beats(mixed.signal, FS, mixed.beats)
        assert (min(during[0], default=1), threads()) == (1, before)
