import numpy as np
import pytest

from ecgthesis.detect import detect_beats, score_beats, signal_quality
from ecgthesis.detect.default.network import TRAINED_ON
from ecgthesis.detect.scoring import total
from ecgthesis.io.databases import DS2, PACED, SVDB_UNSEEN
from ecgthesis.io.reading import read

NOISY = tuple(f"{base}e{level}" for base in ("118", "119") for level in ("24", "18", "12", "06", "00", "_6"))


def test_reported_records_are_not_trained_on():
    trained_on = {*TRAINED_ON["mitdb"], *TRAINED_ON["svdb"]}
    assert trained_on.isdisjoint({*DS2, *PACED, *SVDB_UNSEEN, "118", "119"})


@pytest.mark.parametrize(
    ("name", "records", "least_f"),
    [
        ("mitdb", (*DS2, *PACED, "118", "119"), {0.15: 99.8, 0.05: 99.0}),
        ("svdb", SVDB_UNSEEN, {0.15: 99.8}),
        ("nstdb", NOISY, {0.15: 93.5}),
    ],
)
def test_accuracy_on_unseen_records(database, name, records, least_f):
    scores = {window_s: [] for window_s in least_f}
    for record in map(database(name).load, records):
        found = detect_beats(record.signal, record.fs)
        for window_s, kept in scores.items():
            kept.append(
                score_beats(record.beats, found, record.fs, window_s=window_s, exclude=record.flutter)
            )
    for window_s, least in least_f.items():
        assert total(scores[window_s]).f >= least


def rate_bpm(beats, fs):
    return 60 * fs / np.median(np.diff(beats))


@pytest.mark.parametrize(
    ("name", "n_beats", "bpm"), [("apple_watch.csv", 31, 71), ("bitalino_opensignals.txt", 29, 78)]
)
def test_consumer_devices(recordings, name, n_beats, bpm):
    ecg = read(recordings / name)
    beats = detect_beats(ecg.signal, ecg.fs)
    assert beats.size == pytest.approx(n_beats, abs=1)
    assert rate_bpm(beats, ecg.fs) == pytest.approx(bpm, abs=1.5)


def test_hum_only_board(recordings):
    ecg = read(recordings / "ad8232_hum_only.csv")
    assert detect_beats(ecg.signal, ecg.fs).size == 0
    assert signal_quality(ecg.signal, ecg.fs).unreadable.tolist() == [[0, ecg.signal.size]]


def test_board_sampled_at_54_hz(recordings):
    beats = detect_beats(np.loadtxt(recordings / "ad8232_one_line_54hz.txt"), 54)
    intervals = np.diff(beats) / np.median(np.diff(beats))
    assert 80 < rate_bpm(beats, 54) < 105
    assert np.mean(abs(intervals - 1) < 0.3) > 0.95


def unreadable_share(signal, fs, start_s, end_s):
    return np.mean(signal_quality(signal, fs).quality[start_s:end_s] < 0.5)


def test_board_with_motion_and_clipping(recordings):
    counts = np.loadtxt(recordings / "ad8232_uno_r4_motion.csv", delimiter=",", skiprows=1, usecols=1)
    assert rate_bpm(detect_beats(counts, 500), 500) == pytest.approx(74, abs=3)
    assert unreadable_share(counts, 500, 0, 60) == 0
    assert unreadable_share(counts, 500, 62, 63) == 1
    assert unreadable_share(counts, 500, 115, 123) > 0.5


def test_board_with_a_noisy_second_half(recordings):
    quality = signal_quality(np.loadtxt(recordings / "ad8232_arduino_250hz.csv"), 250).quality
    assert quality[2:25].min() > 0.8
    assert np.median(quality[30:52]) < 0.65
