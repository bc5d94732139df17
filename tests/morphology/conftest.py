import pytest

from ecgthesis.simulate import BeatShape, NoiseModel, RhythmModel, Wave, simulate_ecg


@pytest.fixture(scope="session")
def textbook():
    """A beat whose five waves are all plain to see."""
    return BeatShape(
        {
            "P": Wave(0.15, 0.24, 0.018, 0.018),
            "Q": Wave(-0.15, 0.375, 0.005, 0.005),
            "R": Wave(1.2, 0.4, 0.008, 0.007),
            "S": Wave(-0.35, 0.425, 0.006, 0.008),
            "T": Wave(0.45, 0.65, 0.04, 0.028),
        }
    )


@pytest.fixture(scope="session")
def record(textbook):
    """Makes a simulated record in true mV, with a little noise."""

    def make(shape=textbook, fs=500, duration_s=12, rhythm=None, muscle=0.05):
        rhythm, noise = rhythm or RhythmModel(65, 0.03), NoiseModel(muscle=muscle)
        return simulate_ecg(duration_s, fs, shape=shape, rhythm=rhythm, noise=noise, normalise=False, seed=1)

    return make
