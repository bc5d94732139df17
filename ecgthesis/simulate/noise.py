"""The four noises of section 2.3, for a signal whose R wave is 1 mV."""

import math
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import FloatArray, check_number
from ecgthesis.errors import EcgThesisError

NOISE_KINDS = ("muscle", "breathing", "mains", "electrode")
_MAINS_HARMONICS = {1: 1.0, 3: 0.05, 5: 0.01}


@dataclass(frozen=True)
class NoiseModel:
    """A weight for each noise (2.19), and the noises' settings.

    The settings default to the appendix, which made the dissertation's test cohort. `as_printed` gives
    those of the text.
    """

    muscle: float = 0.0
    breathing: float = 0.0
    mains: float = 0.0
    electrode: float = 0.0
    muscle_deviation_mv: float = 0.1
    #: m in (2.17). The appendix's exp(-0.5) a sample at 1000 Hz is 500 a second.
    muscle_decay_per_s: float = 500.0
    breathing_mv: float = 0.15
    #: Each record draws its breathing rate from this range.
    breathing_hz: tuple[float, float] = (0.2, 0.35)
    mains_hz: float = 50.0
    #: The hum is scaled by a quarter of the breathing wave's magnitude; if False, by the wave itself.
    mains_rectified: bool = True
    shift_mv: float = 1.0
    shifts_per_minute: float = 6.0
    #: Shifts come at Poisson times; if True, a record has just the expected number of them.
    exact_shift_count: bool = False

    def __post_init__(self) -> None:
        for kind in NOISE_KINDS:
            check_number(f"the weight of {kind} noise", getattr(self, kind), 0)
        for name in ("muscle_deviation_mv", "muscle_decay_per_s", "breathing_mv", "mains_hz", "shift_mv"):
            check_number(name, getattr(self, name), 0)
        check_number("shifts_per_minute", self.shifts_per_minute, 0, 6000)
        if np.shape(self.breathing_hz) != (2,):
            raise EcgThesisError(
                f"breathing_hz must be a lowest and a highest rate, not {self.breathing_hz!r}"
            )
        lowest_hz = check_number("the lowest breathing rate in Hz", self.breathing_hz[0], 0)
        check_number("the highest breathing rate in Hz", self.breathing_hz[1], lowest_hz)

    @classmethod
    def as_printed(
        cls, muscle: float = 0.0, breathing: float = 0.0, mains: float = 0.0, electrode: float = 0.0
    ) -> "NoiseModel":
        """The settings of the text, as in Figures 2.6 to 2.11."""
        return cls(
            muscle,
            breathing,
            mains,
            electrode,
            muscle_decay_per_s=1.5,
            breathing_mv=0.3,
            breathing_hz=(0.15, 0.67),
            mains_rectified=False,
        )

    def draw(self, n_samples: int, fs: float, generator: np.random.Generator) -> dict[str, FloatArray]:
        """Each noise in mV, weighted. A noise does not depend on the weights of the others."""
        for_muscle, for_breathing, for_shifts = generator.spawn(3)
        noises: dict[str, FloatArray] = {kind: np.zeros(n_samples) for kind in NOISE_KINDS}
        if self.muscle:
            noises["muscle"] = self.muscle * self._muscle(n_samples, fs, for_muscle)
        if self.breathing or self.mains:
            time_s = np.arange(n_samples) / fs
            rate_hz, phase = for_breathing.uniform(*self.breathing_hz), for_breathing.uniform(0, 2 * np.pi)
            breath = self.breathing_mv * np.sin(2 * np.pi * rate_hz * time_s + phase)
            noises["breathing"] = self.breathing * breath
            if self.mains:
                envelope = 0.25 * np.abs(breath) if self.mains_rectified else breath
                noises["mains"] = self.mains * envelope * self._hum(time_s, fs)
        if self.electrode:
            noises["electrode"] = self.electrode * self._shifts(n_samples, fs, for_shifts)
        return noises

    def _muscle(self, n_samples: int, fs: float, generator: np.random.Generator) -> FloatArray:
        from scipy.signal import lfilter

        memory = math.exp(-self.muscle_decay_per_s / fs)
        shocks = self.muscle_deviation_mv * generator.standard_normal(n_samples)
        # The first sample keeps its full deviation, so that the process is stationary from the start.
        shocks[1:] *= math.sqrt(1 - memory**2)
        return lfilter([1.0], [1.0, -memory], shocks)

    def _hum(self, time_s: FloatArray, fs: float) -> FloatArray:
        hum = np.zeros(time_s.size)
        for harmonic, share in _MAINS_HARMONICS.items():
            if harmonic * self.mains_hz < fs / 2:
                hum += share * np.sin(2 * np.pi * harmonic * self.mains_hz * time_s)
        return hum

    def _shifts(self, n_samples: int, fs: float, generator: np.random.Generator) -> FloatArray:
        expected = self.shifts_per_minute * n_samples / fs / 60
        count = round(expected) if self.exact_shift_count else generator.poisson(expected)
        starts = np.sort(generator.integers(0, n_samples, count))
        levels = np.append(0.0, generator.uniform(-self.shift_mv, self.shift_mv, count))
        return np.repeat(levels, np.diff(starts, prepend=0, append=n_samples))
