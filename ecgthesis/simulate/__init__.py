"""The dissertation's signal model (chapter 2): a rhythm, a beat shape and four noises."""

from ecgthesis.simulate.ecg import SimulatedEcg, simulate_ecg
from ecgthesis.simulate.noise import NoiseModel
from ecgthesis.simulate.rhythm import Rhythm, RhythmModel
from ecgthesis.simulate.waves import (
    FIGURE_2_4_VARIATION,
    RECORD_16272,
    RECORD_16795,
    VENTRICULAR,
    BeatShape,
    Wave,
)

__all__ = [
    "FIGURE_2_4_VARIATION",
    "RECORD_16272",
    "RECORD_16795",
    "VENTRICULAR",
    "BeatShape",
    "NoiseModel",
    "Rhythm",
    "RhythmModel",
    "SimulatedEcg",
    "Wave",
    "simulate_ecg",
]
