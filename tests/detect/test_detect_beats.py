import subprocess
import sys

import numpy as np
import pytest

from ecgthesis import EcgThesisError
from ecgthesis.detect import METHODS, ThesisDetector, detect_beats, score_beats, signal_quality
from ecgthesis.simulate import simulate_ecg


@pytest.fixture(scope="module")
def made():
    return simulate_ecg(20, 250)


@pytest.mark.parametrize("method", [*METHODS, ThesisDetector(lobes=2)], ids=str)
def test_every_method_finds_a_clean_rhythm(made, method):
    beats = detect_beats(made.signal.tolist(), 250, method)
    assert beats.dtype == np.int64
    assert score_beats(made.beats, beats, 250).f > 95


def test_a_column_of_counts_is_one_lead(made):
    counts = np.rint(200 * made.signal).astype(np.int16)
    assert np.array_equal(detect_beats(counts[:, None], 250), detect_beats(counts.astype(float), 250))


def test_masked_counts_are_a_gap(made):
    counts = np.ma.masked_array(np.rint(200 * made.signal).astype(np.int16), np.arange(5000) >= 2500)
    assert signal_quality(counts, 250).unreadable.tolist() == [[2500, 5000]]


@pytest.mark.parametrize("function", [detect_beats, signal_quality])
@pytest.mark.parametrize(
    ("signal", "fs", "cause"),
    [
        (np.zeros(100), 22, "too slow"),
        (np.zeros(100), np.nan, "finite"),
        (np.zeros(100), 1e12, "sampling rate"),
        (np.zeros((9, 3, 2), int), 250, "shape"),
        (["a", "b"], 250, "real numbers"),
    ],
)
def test_bad_input_names_its_cause(function, signal, fs, cause):
    with pytest.raises(EcgThesisError, match=cause):
        function(signal, fs)


def test_an_unknown_method_lists_the_known():
    with pytest.raises(EcgThesisError, match="default, thesis"):
        detect_beats(np.zeros(100), 250, "best")


def test_only_the_default_takes_several_leads():
    with pytest.raises(EcgThesisError, match="one lead"):
        detect_beats(np.zeros((100, 2)), 250, "thesis")


def test_the_default_imports_no_heavy_library():
    program = (
        "import sys, ecgthesis; ecgthesis.detect_beats(range(999), 250); "
        "print(*{'pandas', 'scipy.signal', 'sklearn', 'matplotlib', 'wfdb'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
