import numpy as np
import pytest

from ecgthesis.detect import detect_beats, score_beats
from ecgthesis.simulate import FIGURE_2_4_VARIATION, RECORD_16272, NoiseModel, RhythmModel, simulate_ecg


@pytest.fixture(scope="session")
def simulate():
    """A lightly noisy ECG, with any argument of `simulate_ecg` changed."""

    def make(duration_s=60, fs=360, bpm=72, **changes):
        settings = {
            "rhythm": RhythmModel(bpm, variability=0.05),
            "shape": RECORD_16272,
            "variation": FIGURE_2_4_VARIATION,
            "noise": NoiseModel(muscle=0.1, breathing=0.5),
            "seed": 1,
        }
        return simulate_ecg(duration_s, fs, **settings | changes)

    return make


@pytest.fixture(params=["simulated", "simulated with ectopy", "recorded"])
def ecg(request, simulate):
    """A minute at 360 Hz, in mV, and its beats."""
    if request.param == "recorded":
        signal, beats = request.getfixturevalue("recorded_minute")
        return signal.copy(), beats
    made = simulate(rhythm=RhythmModel(72, 0.05, ventricular=0.1 * ("ectopy" in request.param)))
    return made.signal, made.beats


@pytest.fixture(scope="session")
def recorded_minute(database):
    record = database("mitdb").load("101")
    return record.signal[: 60 * 360], record.beats[record.beats < 60 * 360]


@pytest.fixture(scope="session")
def errors():
    """The numbers of false and of missed beats, outside the spans of `exclude`."""

    def count(signal, fs, beats, exclude=None, window_s=0.1):
        exclude = None if exclude is None else np.array(exclude)
        score = score_beats(beats, detect_beats(signal, fs), fs, window_s=window_s, exclude=exclude)
        return score.fp, score.fn

    return count
