"""Recordings for the labs. Nothing is ever downloaded."""

from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray
from ecgthesis.io.annotated import UNSCORED, Database
from ecgthesis.simulate import (
    FIGURE_2_4_VARIATION,
    RECORD_16272,
    VENTRICULAR,
    BeatShape,
    NoiseModel,
    RhythmModel,
    Wave,
    simulate_ecg,
)

FS = 360.0


@dataclass(frozen=True, eq=False)
class Patient:
    """One lead in mV, with its true beats and their classes N, V or S. The name says if it is simulated."""

    name: str
    signal: FloatArray
    fs: float
    beats: IntArray
    labels: StrArray

    @property
    def time_s(self) -> FloatArray:
        return np.arange(self.signal.size) / self.fs


def real(record: str, duration_s: float) -> Patient | None:
    database = Database("mitdb")
    if not all(database.path(record).with_suffix(suffix).is_file() for suffix in (".hea", ".dat", ".atr")):
        return None
    whole = database.load(record)
    end = round(duration_s * whole.fs)
    kept = (whole.beats < end) & (whole.labels != UNSCORED)
    return Patient(
        f"MIT-BIH {record}", whole.signal[:end].copy(), whole.fs, whole.beats[kept], whole.labels[kept]
    )


def simulated(number: int, duration_s: float, generator: np.random.Generator) -> Patient:
    """Patients differ in shape, rate and kind of arrhythmia, as real ones do."""
    ventricular, atrial = ((0.15, 0.0), (0.0, 0.15), (0.03, 0.0))[number % 3]
    rhythm = RhythmModel(
        generator.uniform(55, 95),
        generator.uniform(0.02, 0.05) if atrial else generator.uniform(0.05, 0.25),
        ventricular,
        atrial,
        coupling=generator.uniform(0.75, 0.9) if atrial else generator.uniform(0.6, 0.9),
    )
    # As in bundle branch block, some patients' normal beats are as wide as others' ventricular ones.
    normal, stretches = (VENTRICULAR, (0.35, 0.6)) if number % 9 == 1 else (RECORD_16272, (0.9, 2.0))
    ecg = simulate_ecg(
        duration_s,
        FS,
        rhythm=rhythm,
        shape=_personal(normal, generator.uniform(*stretches), generator),
        ventricular_shape=_personal(VENTRICULAR, generator.uniform(0.35, 0.9), generator),
        variation=FIGURE_2_4_VARIATION,
        noise=NoiseModel(muscle=0.1, breathing=0.5),
        seed=generator,
    )
    return Patient(f"simulated {number}", ecg.signal, FS, ecg.beats, ecg.labels)


def _personal(shape: BeatShape, stretch: float, generator: np.random.Generator) -> BeatShape:
    """The shape with other amplitudes, and its QRS `stretch` times as long."""
    waves = {}
    for name, wave in shape.waves.items():
        scale = stretch if name in ("Q", "R", "S") or shape is VENTRICULAR else 1.0
        gain = 1.0 if name == "R" else generator.uniform(0.4, 1.3)
        centre_s = shape.peak_s + scale * (wave.centre_s - shape.peak_s)
        waves[name] = Wave(
            gain * wave.amplitude_mv, centre_s, scale * wave.left_width_s, scale * wave.right_width_s
        )
    return BeatShape(waves)
