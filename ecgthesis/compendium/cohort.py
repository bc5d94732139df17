"""The simulated cohort on which the dissertation tunes its detector (appendix)."""

from collections.abc import Iterator
from dataclasses import dataclass

from ecgthesis.arrays import FloatArray, IntArray, Seed, make_generator
from ecgthesis.simulate import FIGURE_2_4_VARIATION, NoiseModel, RhythmModel, simulate_ecg
from ecgthesis.simulate.noise import NOISE_KINDS

FS = 1000.0
DURATION_S = 60.0
WEIGHTS = (0.2, 0.5, 1.0, 1.5, 2.0)
KINDS = (*NOISE_KINDS, "all")


@dataclass(frozen=True, eq=False)
class CohortRecord:
    #: Records of one draw share their clean signal and their noises, and differ in the mixture.
    draw: int
    kind: str
    weight: float
    signal: FloatArray
    beats: IntArray


def cohort(seed: Seed, draws: int = 100) -> Iterator[CohortRecord]:
    """For each draw, the Table 2.1 model at 75 bpm under each noise alone and all together, at each weight."""
    for draw, generator in enumerate(make_generator(seed).spawn(draws)):
        ecg = simulate_ecg(
            DURATION_S,
            FS,
            rhythm=RhythmModel(variability=0.02),
            variation=FIGURE_2_4_VARIATION,
            noise=NoiseModel(1, 1, 1, 1, exact_shift_count=True),
            seed=generator,
        )
        for kind, noise in (ecg.noises | {"all": ecg.signal - ecg.clean}).items():
            for weight in WEIGHTS:
                yield CohortRecord(draw, kind, weight, ecg.clean + weight * noise, ecg.beats)
