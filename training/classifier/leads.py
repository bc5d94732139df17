"""A lead with its truth, and what electrodes, recorders and detectors do to it."""

from dataclasses import dataclass, replace

import numpy as np

from ecgthesis import detect_beats
from ecgthesis.arrays import FloatArray, IntArray, StrArray
from ecgthesis.classify.default.features import describe
from ecgthesis.classify.default.waves import cut_waves
from ecgthesis.detect.scoring import match_beats
from ecgthesis.io.annotated import Database
from ecgthesis.io.databases import NOISE_RECORDS
from ecgthesis.simulate import NoiseModel
from training.classifier.example import Example
from training.classifier.intervals import against_own_rhythm

#: The columns of `Lead.marks`.
FIBRILLATION, PACED, DOUBTFUL = range(3)
# Added noise around a beat, as its deviation over the height of the complex. In between, the truth is left open.
_CLEAR_NOISE, _DOUBTFUL_NOISE = 0.13, 0.26
_FALSE_BEAT_MARKS = (np.nan, 0, 1)


@dataclass(frozen=True, eq=False)
class Lead:
    signal: FloatArray
    fs: float
    beats: IntArray
    labels: StrArray
    #: Beats by marks: 1, 0, or NaN where it is not known.
    marks: FloatArray

    def excerpt(self, first: int, count: int, margins_s: tuple[float, float] = (0.6, 0.6)) -> "Lead":
        kept = slice(first, first + count)
        beats = self.beats[kept]
        start = max(0, beats[0] - round(margins_s[0] * self.fs))
        signal = self.signal[start : beats[-1] + 1 + round(margins_s[1] * self.fs)]
        return Lead(signal, self.fs, beats - start, self.labels[kept], self.marks[kept])

    def with_beats(self, beats: IntArray, partners: IntArray) -> "Lead":
        """Other beats, each with the number of its true one or -1. A false beat is best called N."""
        beats, first = np.unique(beats.clip(0, self.signal.size - 1), return_index=True)
        labels, marks = np.append(self.labels, "N"), np.vstack([self.marks, _FALSE_BEAT_MARKS])
        return Lead(self.signal, self.fs, beats, labels[partners[first]], marks[partners[first]])

    def around_beats(self, values: FloatArray, reach_s: float) -> FloatArray:
        reach = round(reach_s * self.fs)
        return values.take(self.beats[:, None] + np.arange(-reach, reach), mode="clip")

    def example(self, kind: str, fold: int) -> Example:
        features = describe(cut_waves(self.signal, self.fs, self.beats), self.fs, self.beats).astype(
            np.float16
        )
        return Example(kind, fold, features, against_own_rhythm(self.labels), self.marks)


class Disturber:
    def __init__(self, generator: np.random.Generator) -> None:
        self.random = generator
        records = [Database("nstdb").load(name) for name in NOISE_RECORDS]
        self._noises = {record.name: (record.signals / record.signals.std(axis=0)).T for record in records}
        self._noise_hz = records[0].fs

    def __call__(self, lead: Lead) -> Lead:
        random = self.random
        handheld = random.random() < 0.2
        lead = self._with_noise(lead, handheld)
        if random.random() < 0.1:
            fs = random.uniform(50, 110)
            places = np.arange(0, lead.signal.size - 1, lead.fs / fs)
            signal = np.interp(places, np.arange(lead.signal.size), lead.signal)
            beats = np.rint(lead.beats * fs / lead.fs).astype(np.int64)
            lead = replace(lead, signal=signal, fs=fs, beats=beats)
        if handheld and (found := detect_beats(lead.signal, lead.fs)).size > lead.beats.size / 2:
            return lead.with_beats(found, match_beats(found, lead.beats, lead.fs))
        shifts_s = random.normal(0, 0.008 * random.random() ** 2, lead.beats.size)
        shifts_s += random.normal(0, 0.01) + random.normal(0, 0.015) * (lead.labels == "V")
        beats = lead.beats + np.rint(shifts_s * lead.fs).astype(np.int64)
        partners = np.arange(beats.size)
        if random.random() < 0.25:
            # A few beats missed, and a few false ones.
            partners = np.flatnonzero((random.random(beats.size) > 0.008) | (partners == 0))
            false = random.integers(0, lead.signal.size, random.poisson(0.006 * beats.size))
            false = false[np.abs(false[:, None] - beats).min(axis=1) > 0.2 * lead.fs]
            beats, partners = np.append(beats[partners], false), np.append(partners, np.full(false.size, -1))
        return lead.with_beats(beats, partners)

    def _recorded_noise(self, name: str, lead: Lead) -> FloatArray:
        values = self._noises[name][self.random.integers(2)]
        places = (np.arange(lead.signal.size) * (self._noise_hz / lead.fs)).astype(int)
        return values.take(self.random.integers(values.size) + places, mode="wrap")

    def _bursts(self, lead: Lead, chance: float) -> FloatArray:
        """From 0 to about 1, for some tenths of a second to some seconds. `chance` is of a burst in 0.1 s."""
        steps = np.arange(lead.signal.size) / (0.1 * lead.fs)
        starts = self.random.random(int(steps[-1]) + 2) < chance
        active = np.convolve(starts, np.hanning(self.random.integers(5, 40)))[: starts.size]
        return np.interp(steps, np.arange(starts.size), active)

    def _with_noise(self, lead: Lead, handheld: bool) -> Lead:
        random, count = self.random, lead.signal.size
        height = np.median(np.ptp(lead.around_beats(lead.signal, 0.06), axis=1))
        noise = 0.025 * random.random() ** 2 * random.standard_normal(count)
        noise += 0.4 * random.random() ** 3 * self._recorded_noise("bw", lead)
        noise += 0.14 * random.random() ** 3 * self._recorded_noise("ma", lead)
        if handheld:
            noise += random.uniform(0.15, 0.9) * self._bursts(lead, 0.012) * self._recorded_noise("em", lead)
            noise += random.uniform(0, 0.6) * self._bursts(lead, 0.006) * self._recorded_noise("ma", lead)
        if random.random() < 0.25:
            # Motion: a random walk in the band of the QRS complex and below it.
            step = round(lead.fs * random.uniform(0.03, 0.12))
            knots = random.standard_normal(count // step + 2) * random.uniform(0.1, 0.5)
            noise += self._bursts(lead, 0.005) * np.interp(
                np.arange(count) / step, np.arange(knots.size), knots
            )
        if random.random() < 0.1:
            noise += NoiseModel(electrode=random.uniform(0.1, 0.8)).draw(count, lead.fs, random)["electrode"]
        marks, loudness = lead.marks.copy(), lead.around_beats(noise, 0.15).std(axis=1)
        marks[loudness > _CLEAR_NOISE, DOUBTFUL] = np.nan
        marks[loudness > _DOUBTFUL_NOISE, DOUBTFUL] = 1
        gain = np.interp(np.arange(count), np.linspace(0, count, 5), random.lognormal(0, 0.12, 5))
        return replace(lead, signal=gain * lead.signal + height * noise, marks=marks)
