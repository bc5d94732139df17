"""Simulated patients, for the demonstration and the committed dumps."""

import numpy as np

from ecgthesis.io.protocol import FS
from ecgthesis.recording import Recording
from ecgthesis.simulate import FIGURE_2_4_VARIATION, NoiseModel, RhythmModel, simulate_ecg

_NOISE = NoiseModel(muscle=0.15, breathing=0.6, mains=0.5)


def simulate_phases(*phases: tuple[float, RhythmModel], seed: int = 0) -> Recording:
    """One rhythm after another, each for its number of seconds."""
    generator = np.random.default_rng(seed)
    parts = []
    for duration_s, model in phases:
        rhythm = model.draw(duration_s, generator)
        # Each phase ends half an interval after a beat, as the next one starts half an interval before one.
        length_s = rhythm.times_s[-1] + model.rr_s / 2
        ecg = simulate_ecg(
            length_s, FS, rhythm=rhythm, variation=FIGURE_2_4_VARIATION, normalise=False, seed=generator
        )
        parts.append(ecg.signal)
    clean = np.concatenate(parts)
    return Recording(clean + sum(_NOISE.draw(clean.size, FS, generator).values()), FS, unit="mV")


def changing_patient() -> Recording:
    """Two minutes: at rest, ventricular extrasystoles, a paroxysm, and at rest again."""
    rest = RhythmModel(72, 0.03)
    return simulate_phases(
        (20, rest),
        (30, RhythmModel(72, 0.03, ventricular=0.25)),
        (10, rest),
        (20, RhythmModel(170, 0.02)),
        (40, rest),
    )
