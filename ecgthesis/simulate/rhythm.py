"""The sequence of beats that drives both the ECG and the cuff (dissertation, 2.2 and 2.4)."""

import math
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import CLASSES, FloatArray, Seed, StrArray, check_choice, check_number, make_generator
from ecgthesis.errors import EcgThesisError

# An episode of each pattern, with X for the extrasystole. Its normal beats keep episodes apart.
PATTERNS = {"single": "XNN", "couplet": "XXNN", "bigeminy": "XNXNXNXN"}
# An atrial beat resets the sinus node, so its pause is little more than one RR.
_ATRIAL_PAUSE_RR = 1.05
_FIBRILLATION_SPREAD = 0.24


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Beat times with their classes: drawn from a `RhythmModel`, or taken from a real record."""

    times_s: FloatArray
    labels: StrArray
    fibrillation: bool = False

    def __post_init__(self) -> None:
        times_s = np.asarray(self.times_s, dtype=np.float64)
        labels = np.array(list(self.labels) if isinstance(self.labels, str) else self.labels, dtype=str)
        if times_s.ndim != 1 or not np.isfinite(times_s).all() or np.any(np.diff(times_s) <= 0):
            raise EcgThesisError("beat times must be a 1-D array of rising, finite seconds")
        if labels.shape != times_s.shape:
            raise EcgThesisError(f"there are {times_s.size} beat times but {labels.size} labels")
        for label in np.unique(labels):
            check_choice("beat class", str(label), CLASSES)
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "labels", labels.astype("U1"))

    @property
    def rr_s(self) -> FloatArray:
        return np.diff(self.times_s)


@dataclass(frozen=True)
class RhythmModel:
    """How beats follow each other.

    Each sinus interval is the mean RR times ``1 + g``, with g uniform within plus or minus `variability`
    (2.13). `ventricular` and `atrial` are the expected shares of extrasystoles among all beats; they come
    in the `pattern` "single", "couplet" or "bigeminy", each `coupling` times RR after the beat before.
    A ventricular beat's coupling and pause sum to two RR, and an atrial beat's to less. The dissertation
    only names `fibrillation`: here it draws independent log-normal intervals with a spread of 24 %.
    """

    heart_rate_bpm: float = 75.0
    variability: float = 0.0
    ventricular: float = 0.0
    atrial: float = 0.0
    pattern: str = "single"
    coupling: float = 0.65
    fibrillation: bool = False

    def __post_init__(self) -> None:
        check_number("the heart rate in bpm", self.heart_rate_bpm, 10, 350)
        check_number("the variability", self.variability, 0, 0.5)
        check_number("the coupling", self.coupling, 0.3, 0.9)
        episode = PATTERNS[check_choice("pattern", self.pattern, PATTERNS)]
        share = check_number("the share of ventricular beats", self.ventricular, 0, 1)
        share += check_number("the share of atrial beats", self.atrial, 0, 1)
        most = episode.count("X") / len(episode)
        if share > most + 1e-9:
            raise EcgThesisError(
                f"at most {most:.3g} of the beats can be extrasystoles in the pattern {self.pattern!r}, "
                f"not {share:g}"
            )
        if self.fibrillation and self.atrial:
            raise EcgThesisError("fibrillating atria make no atrial extrasystoles; set their share to 0")

    @property
    def rr_s(self) -> float:
        return 60 / self.heart_rate_bpm

    def draw(self, duration_s: float, seed: Seed = None) -> Rhythm:
        """The beats of `duration_s`. The first is normal and comes after half an RR."""
        duration_s = check_number("the duration in s", duration_s, 0)
        generator = make_generator(seed)
        # The margin covers a record of nothing but short intervals.
        shortest_mean_rr = self.coupling if self.ventricular or self.atrial else 0.9
        count = math.ceil(duration_s / (self.rr_s * shortest_mean_rr)) + 64
        rhythm = self._timed(self._draw_labels(count, generator), generator)
        inside = rhythm.times_s < duration_s
        return Rhythm(rhythm.times_s[inside], rhythm.labels[inside], self.fibrillation)

    def arrange(self, labels: str, seed: Seed = None) -> Rhythm:
        """Time a given sequence of beats, such as ``"NNVNN"``."""
        return self._timed(np.array(list(labels), dtype="U1"), make_generator(seed))

    def _draw_labels(self, count: int, generator: np.random.Generator) -> StrArray:
        share = self.ventricular + self.atrial
        if share == 0:
            return np.full(count, "N")
        episode = PATTERNS[self.pattern]
        # Each block is an episode or one normal beat; this chance gives the share asked for.
        chance = min(1.0, share / (episode.count("X") - share * (len(episode) - 1)))
        blocks = ("N", episode.replace("X", "V"), episode.replace("X", "S"))
        chances = (1 - chance, chance * self.ventricular / share, chance * self.atrial / share)
        text = "NN" + "".join(blocks[index] for index in generator.choice(3, count, p=chances))
        return np.array(list(text[:count]), dtype="U1")

    def _timed(self, labels: StrArray, generator: np.random.Generator) -> Rhythm:
        if self.fibrillation:
            sigma = math.sqrt(math.log1p(_FIBRILLATION_SPREAD**2))
            sinus = generator.lognormal(-(sigma**2) / 2, sigma, labels.size).clip(0.45)
        else:
            sinus = 1 + generator.uniform(-self.variability, self.variability, labels.size)
        intervals = np.where(labels == "N", sinus, self.coupling * sinus)
        pauses = np.flatnonzero((labels[1:] == "N") & (labels[:-1] != "N")) + 1
        full_pause = sinus[pauses - 1] + sinus[pauses] - intervals[pauses - 1]
        reset_pause = _ATRIAL_PAUSE_RR * sinus[pauses - 1]
        intervals[pauses] = np.where(labels[pauses - 1] == "V", full_pause, reset_pause)
        intervals[:1] = 0.5
        return Rhythm(self.rr_s * np.cumsum(intervals), labels, self.fibrillation)
