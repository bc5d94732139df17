import pytest

from ecgthesis.device import to_counts
from ecgthesis.device.scenarios import simulate_phases


@pytest.fixture(scope="session")
def counts_of():
    """``counts_of((20, RhythmModel(72)), ...)``: simulated ECG as the device samples it."""
    return lambda *phases, seed=0: to_counts(simulate_phases(*phases, seed=seed).signal, 250)


@pytest.fixture(scope="session")
def dumps(checkout):
    return {path.stem: path.read_bytes() for path in sorted((checkout / "data" / "dumps").glob("*.txt"))}
