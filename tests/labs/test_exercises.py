"""The notebooks' solutions and the package's references are written apart, and must agree."""

import ast
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from ecgthesis import EcgThesisError
from ecgthesis.detect import thesis
from ecgthesis.labs import Lab
from ecgthesis.labs.calling import call
from ecgthesis.labs.exercise import Like
from ecgthesis.labs.exercises import LABS, exercises_of, given_of
from ecgthesis.labs.wire import decode, encode


def functions(notebook):
    """The notebook's functions, without running its experiments."""
    space = {"__name__": "__main__", "np": np, "signal": signal}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            defined = [node for node in ast.parse(cell.source).body if isinstance(node, ast.FunctionDef)]
            exec(compile(ast.Module(defined, []), "lab", "exec"), space)
    return space


def fault(exercise, function, seed=0):
    cases = exercise.cases(np.random.default_rng(seed))
    faults = (exercise.fault(case, call(function, case, exercise.ready_made)) for case in cases)
    return next(filter(None, faults), "")


def failing(lab, variant, space):
    return [name for name, exercise in exercises_of(lab, variant).items() if fault(exercise, space[name])]


@pytest.mark.parametrize("lab", LABS)
def test_a_solution_passes_in_its_own_variant_only(lab, notebook):
    space = functions(notebook(lab, 7, solved=True))
    assert failing(lab, 7, space) == []
    assert len(failing(lab, 8, space)) >= 2


@pytest.mark.parametrize("lab", LABS)
def test_an_untouched_copy_passes_nothing(lab, notebook):
    space = functions(notebook(lab, 7, solved=False))
    assert {fault(one, space[name]) for name, one in exercises_of(lab, 7).items()} == {"is not written yet."}


@pytest.mark.parametrize("lab", LABS)
def test_each_usual_mistake_fails_and_gets_its_own_hint(lab):
    for name, exercise in exercises_of(lab, 7).items():
        if isinstance(exercise.judge, Like):
            cases = exercise.cases(np.random.default_rng(1))
            for hint, mistaken in exercise.judge.mistakes:
                with np.errstate(all="ignore"):
                    faults = (
                        exercise.fault(case, {"answer": encode(mistaken(*decode(case)))}) for case in cases
                    )
                    assert any(found.endswith(hint) for found in faults), (name, hint)


@pytest.mark.parametrize("lab", LABS)
def test_answers_remembered_from_one_check_fail_the_next(lab):
    for name, exercise in exercises_of(lab, 7).items():
        if isinstance(exercise.judge, Like) and name != "my_waves":
            seen, fresh = (exercise.cases(np.random.default_rng(seed)) for seed in (1, 2))
            outcomes = ({"answer": encode(exercise.judge.solve(*decode(case)))} for case in seen)
            assert any(map(exercise.fault, fresh, outcomes)), name


@pytest.mark.parametrize("lab", LABS)
def test_a_class_of_thirty_gets_different_numbers(lab):
    assert len({str(given_of(lab, variant)) for variant in range(1, 31)}) == 30


def test_a_variant_keeps_its_numbers():
    """Copies that were handed out must still pass after an update."""
    assert given_of("detector", 7) == {
        "learning_s": 3.36,
        "refractory_ms": 250,
        "heart_rate_bpm": 87,
        "muscle": 0.96,
    }


@pytest.mark.parametrize(
    ("lab", "name", "function"),
    [
        ("detector", "differentiate", thesis.differentiate),
        ("noise_filters", "run_filter", lambda b, a, x: signal.lfilter(b, a, x)),
        ("order_statistics", "kolmogorov", lambda u: len(u) ** 0.5 * stats.kstest(u, "uniform").statistic),
        ("firmware", "integer_root", math.isqrt),
    ],
)
def test_a_ready_made_method_does_not_pass(lab, name, function):
    assert fault(exercises_of(lab, 1)[name], function).startswith("calls the ready-made")


def high_pass(x, fs):
    return signal.sosfiltfilt(signal.butter(4, 0.6, "highpass", fs=fs, output="sos"), x)


def without_hum(x, fs, mains_hz):
    return signal.filtfilt(*signal.iirnotch(mains_hz, 20, fs), x)


def one_way(x, fs, mains_hz):
    return signal.lfilter(*signal.butter(4, 0.6, "highpass", fs=fs), without_hum(x, fs, mains_hz))


@pytest.mark.parametrize(
    ("lab", "name", "function", "expected"),
    [
        ("noise_filters", "clean_up", lambda x, fs, mains_hz: high_pass(x, fs), "Hum is left"),
        ("noise_filters", "clean_up", without_hum, "Drift is left"),
        ("noise_filters", "clean_up", one_way, "is bent"),
        ("noise_filters", "clean_up", lambda x, fs, mains_hz: x * np.nan, "finite"),
        ("classes", "folds_by_patient", lambda patients, n: np.arange(len(patients)) % n, "several folds"),
        ("classes", "folds_by_patient", lambda patients, n: patients * 0, "each of the folds"),
        ("firmware", "wrap", lambda v, bits: (v + 2.0 ** (bits - 1)) % 2**bits - 2 ** (bits - 1), "integers"),
        ("detector", "smooth", lambda y0: None, "return missing"),
        ("detector", "smooth", lambda y0: y0[1000], "raised IndexError"),
        ("detector", "smooth", lambda y0: {1: 2}, "returned a dict"),
        ("detector", "smooth", lambda y0: [[1], [1, 2]], "not a number"),
        ("detector", "count_errors", lambda *_: 3, "must return 3 values"),
    ],
)
def test_a_wrong_answer_is_explained(lab, name, function, expected):
    assert expected in fault(exercises_of(lab, 1)[name], function)


def test_another_design_of_filter_passes_too():
    exercise = exercises_of("noise_filters", 1)["clean_up"]
    assert not fault(exercise, lambda x, fs, mains_hz: high_pass(without_hum(x, fs, mains_hz), fs))


def test_the_check_prints_a_verdict_and_keeps_the_failing_input(capsys):
    lab = Lab("detector", 3)

    def smooth(y0):
        return np.convolve(y0, [1, 4, 6, 4, 1])[: len(y0)] / scale

    for scale, verdict, count in ((1, "✓ smooth", "1 of 7"), (16, "Do not divide by 16", "0 of 7")):
        lab.check(smooth)
        lab.summary()
        printed = capsys.readouterr().out
        assert verdict in printed and count in printed, scale
    assert smooth(*lab.failed_on).size == 30
    with pytest.raises(EcgThesisError, match="choose from differentiate"):
        lab.check(len)


def test_a_patient_is_simulated_without_the_data(monkeypatch, tmp_path):
    monkeypatch.setenv("ECGTHESIS_DATA", str(tmp_path))
    one, same, other = (Lab("classes", variant).patient("119", 10) for variant in (1, 1, 2))
    assert one.name == "simulated 119" and not any(tmp_path.iterdir())
    assert np.array_equal(one.signal, same.signal) and not np.array_equal(one.signal, other.signal)


def test_a_patient_is_real_with_the_data(monkeypatch, database):
    monkeypatch.setenv("ECGTHESIS_DATA", str(database("mitdb").folder.parents[1]))
    patient = Lab("classes", 1).patient("119", 10)
    assert (patient.name, patient.signal.size, "V" in patient.labels) == ("MIT-BIH 119", 3600, True)


@given(st.lists(st.none() | st.integers() | st.floats(allow_nan=False) | st.binary(), max_size=4))
def test_values_survive_the_wire(value):
    assert decode(encode(value)) == value
