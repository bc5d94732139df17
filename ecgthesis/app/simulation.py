"""What a set of settings gives: the ECG of each stage, its detections and its cuff readings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgthesis.app.settings import WAVE_PARAMETERS, Settings
from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.pressure import ExponentialCuff, LinearCuff, Reading
from ecgthesis.simulate import BeatShape, NoiseModel, Rhythm, RhythmModel, SimulatedEcg, Wave, simulate_ecg
from ecgthesis.simulate.waves import WAVE_NAMES

STAGES = ("one beat", "clean", "muscle", "breathing", "mains", "all noises")
# The slowest deflation that the settings allow takes 270 s, and there are ten at most.
_RHYTHM_S = 3600.0
_REST_S = 10.0


@dataclass(frozen=True, eq=False)
class Detection:
    """Sample numbers of the beats found, invented and missed, and what the rule saw at 1000 Hz."""

    found: IntArray
    false: IntArray
    missed: IntArray
    y1: FloatArray
    threshold: FloatArray
    rate_hz: float
    f_percent: float


@dataclass(frozen=True)
class Measurement:
    """One deflation. Times count from the start of the record."""

    start_s: float
    first_beat_s: float
    last_beat_s: float
    reading: Reading


class Simulation:
    """Settings that contradict each other raise here, or in the part that needs them."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.fs: float = settings["fs"]
        self.shape = BeatShape(
            {wave: Wave(*(settings[f"{wave}_{name}"] for name in WAVE_PARAMETERS)) for wave in WAVE_NAMES}
        )
        self._rhythm_model = RhythmModel(
            settings["heart_rate_bpm"],
            settings["variability_percent"] / 100,
            settings["ventricular_percent"] / 100,
            settings["atrial_percent"] / 100,
            settings["pattern"],
            settings["coupling_percent"] / 100,
            settings["fibrillation"],
        )
        if settings["mains"] and settings["mains_hz"] >= self.fs / 2:
            raise EcgThesisError(
                f"mains at {settings['mains_hz']:g} Hz needs a sampling rate above "
                f"{2 * settings['mains_hz']:g} Hz; raise the rate, or set the mains weight to 0"
            )

    @cached_property
    def rhythm(self) -> Rhythm:
        """The one sequence of beats that drives both the ECG and the cuff."""
        return self._rhythm_model.draw(_RHYTHM_S, self.settings["seed"])

    @cached_property
    def ecg(self) -> SimulatedEcg:
        return self.record(self.settings["duration_s"])

    def record(self, duration_s: float) -> SimulatedEcg:
        settings = self.settings
        same_names = (
            *("muscle", "muscle_deviation_mv", "muscle_decay_per_s", "breathing", "breathing_mv"),
            *("mains", "mains_hz", "mains_rectified", "electrode", "shifts_per_minute"),
        )
        noise = NoiseModel(
            breathing_hz=(settings["breathing_hz"],) * 2, **{name: settings[name] for name in same_names}
        )
        variation = {
            wave: tuple(settings[f"{wave}_{name}_change"] / 100 for name in WAVE_PARAMETERS)
            for wave in WAVE_NAMES
        }
        return simulate_ecg(
            duration_s,
            self.fs,
            rhythm=self.rhythm,
            shape=self.shape,
            variation=variation,
            noise=noise,
            seed=settings["seed"],
        )

    def signal(self, stage: str) -> FloatArray:
        """One of `STAGES` in mV. A noise's stage is the clean record plus that noise alone."""
        if stage == "one beat":
            end_s = max(1.0, *(wave.offset_s for wave in self.shape.waves.values()))
            return self.shape(np.arange(round(end_s * self.fs)) / self.fs)
        if stage == "all noises":
            return self.ecg.signal
        return self.ecg.clean if stage == "clean" else self.ecg.clean + self.ecg.noises[stage]

    def detect(self) -> Detection:
        from ecgthesis.detect.scoring import match_beats, score_beats
        from ecgthesis.detect.thesis import ThesisDetector

        settings = self.settings
        lobes = 3 if settings["lobes"] == "three lobes" else 2
        detector = ThesisDetector(settings["k_c"], settings["c_i"], lobes, running=settings["running"])
        signal = self.signal(settings["detector_input"])
        detected, filtered = detector(signal, self.fs), detector.filter(signal, self.fs)
        partners = match_beats(self.ecg.beats, detected, self.fs)
        paired = partners[partners >= 0]
        return Detection(
            detected[paired],
            np.delete(detected, paired),
            self.ecg.beats[partners < 0],
            filtered.y1,
            detector.k_c * filtered.level,
            filtered.rate_hz,
            score_beats(self.ecg.beats, detected, self.fs).f,
        )

    @cached_property
    def cuff(self) -> ExponentialCuff | LinearCuff:
        settings = self.settings
        if settings["deflation"] == "linear":
            return LinearCuff(settings["cuff_fall_mmhg_per_s"], settings["cuff_start_mmhg"])
        return ExponentialCuff(settings["cuff_rate_per_s"], settings["cuff_start_mmhg"])

    def measure(self) -> list[Measurement]:
        """Deflations in a row, each read at the first and the last beat between the true pressures."""
        systolic, diastolic = self.settings["systolic_mmhg"], self.settings["diastolic_mmhg"]
        if not diastolic < systolic < self.cuff.start_mmhg:
            raise EcgThesisError(
                f"the cuff must start above the systolic pressure, and that be above the diastolic; "
                f"they are {self.cuff.start_mmhg:g}, {systolic:g} and {diastolic:g} mmHg"
            )
        opens_s, closes_s = self.cuff.time_s([systolic, diastolic])
        times_s, measurements, start_s = self.rhythm.times_s, [], 0.0
        generator = np.random.default_rng(self.settings["seed"])
        for _ in range(self.settings["readings"]):
            heard_s = times_s[(times_s >= start_s + opens_s) & (times_s <= start_s + closes_s)]
            if heard_s.size < 2:
                raise EcgThesisError(
                    "the cuff passes both pressures before two beats are heard; deflate it more slowly"
                )
            first_s, last_s = heard_s[[0, -1]]
            reading = Reading(*self.cuff.pressure_mmhg([first_s - start_s, last_s - start_s]).tolist())
            measurements.append(Measurement(start_s, first_s, last_s, reading))
            # An uneven rest keeps a steady rhythm from meeting each deflation in the same phase.
            start_s += closes_s + generator.uniform(_REST_S, 2 * _REST_S)
        return measurements
