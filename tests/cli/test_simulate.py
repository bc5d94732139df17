import numpy as np
import pandas as pd
import pytest
import wfdb

import ecgthesis
from ecgthesis.cli import main
from ecgthesis.io.writing import write_annotations

SETTINGS = ["--duration", "20", "--fs", "360", "--ventricular", "0.2", "--atrial", "0.1", "--muscle", "0.3"]


def test_the_three_formats_hold_the_same_signal_and_beats(tmp_path):
    for name in ("a.txt", "a.csv", "a.hea"):
        assert main(["simulate", str(tmp_path / name), *SETTINGS]) == 0
    record, marks = wfdb.rdrecord(tmp_path / "a"), wfdb.rdann(str(tmp_path / "a"), "atr")
    table, beats = pd.read_csv(tmp_path / "a.csv"), pd.read_csv(tmp_path / "a.beats.csv")

    assert (record.fs, record.sig_len, record.units) == (360, 7200, ["mV"])
    np.testing.assert_allclose(record.p_signal[:, 0], table["ecg_mV"], atol=1e-4)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.txt"), table["ecg_mV"], atol=1e-6)
    assert marks.sample.tolist() == table["beat"].dropna().index.tolist() == beats["sample"].tolist()
    assert marks.symbol == table["beat"].dropna().tolist() == beats["class"].tolist()
    assert set(marks.symbol) == {"N", "V", "S"}


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.hea"])
@pytest.mark.parametrize("fs", [360, 512.508])
def test_what_simulate_saves_read_opens(tmp_path, name, fs):
    main(["simulate", str(tmp_path / name), "--duration", "10", "--fs", str(fs), "--variability", "0"])
    recording = ecgthesis.read(tmp_path / name)
    assert (recording.fs, recording.unit) == (pytest.approx(fs, rel=1e-5), "mV")
    np.testing.assert_allclose(recording.signal, ecgthesis.simulate_ecg(10, fs).signal, atol=1e-3)


def test_no_beats_make_an_annotation_file_that_opens(tmp_path):
    write_annotations(tmp_path / "empty.atr", np.array([], int), np.array([], str), 360)
    assert wfdb.rdann(str(tmp_path / "empty"), "atr").sample.size == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a.edf"], ".txt, .csv or .hea"),
        (["my record.hea"], "Latin letters"),
        (["a.csv", "--heart-rate", "0"], "heart rate"),
        (["a.csv", "--fs", "fast"], "--fs"),
        (["a.csv", "--seed", "-1"], "seed"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
