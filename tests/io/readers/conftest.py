import numpy as np
import pytest

from ecgthesis.io.reading import read_quietly
from ecgthesis.simulate import NoiseModel, simulate_ecg


@pytest.fixture(scope="session")
def millivolts():
    """Six seconds at 250 Hz, to the microvolt."""
    return simulate_ecg(6, 250, noise=NoiseModel(muscle=0.1), seed=0).signal.round(3) + 0.0


@pytest.fixture(scope="session")
def counts(millivolts):
    return np.rint(512 + 300 * millivolts).astype(int)


@pytest.fixture
def read_lines(tmp_path):
    def read(lines, *, encoding="utf-8", end="\n", **options):
        path = tmp_path / "recording.csv"
        path.write_bytes(end.join(map(str, lines)).encode(encoding))
        return read_quietly(path, **options)

    return read
