"""The classifier's training examples: real records as they are, real records disturbed, and made-up ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray
from ecgthesis.classify.default.features import describe
from ecgthesis.io.annotated import UNSCORED, AnnotatedRecord, Database
from ecgthesis.simulate import (
    FIGURE_2_4_VARIATION,
    RECORD_16272,
    RECORD_16795,
    NoiseModel,
    RhythmModel,
    simulate_ecg,
)
from training.classifier_rhythms import draw_beats
from training.classifier_splicing import RATE_HZ, Donor, gaussian_donor, real_donor, splice

_EXCERPT_BEATS = 320
_STRIP_BEATS = (4, 45)


@dataclass(frozen=True, eq=False)
class Lead:
    """One lead with its truth. `fibrillation` is 1, 0, or NaN where it is not known."""

    signal: FloatArray
    fs: float
    beats: IntArray
    labels: StrArray
    fibrillation: FloatArray

    def excerpt(self, first: int, count: int, margins_s: tuple[float, float] = (0.6, 0.6)) -> "Lead":
        kept = slice(first, first + count)
        beats = self.beats[kept]
        start = max(0, beats[0] - round(margins_s[0] * self.fs))
        signal = self.signal[start : beats[-1] + 1 + round(margins_s[1] * self.fs)]
        return Lead(signal, self.fs, beats - start, self.labels[kept], self.fibrillation[kept])


@dataclass(frozen=True, eq=False)
class Example:
    """The features of a lead. `kind` is "record" for a record's usual lead, whole and undisturbed."""

    patient: str
    kind: str
    features: FloatArray
    labels: StrArray
    fibrillation: FloatArray

    @classmethod
    def of(cls, lead: Lead, patient: str, kind: str) -> "Example":
        features = describe(lead.signal, lead.fs, lead.beats).astype(np.float16)
        return cls(patient, kind, features, lead.labels, lead.fibrillation)


def annotated_lead(record: AnnotatedRecord) -> Lead:
    labels, fibrillation = record.labels, np.full(record.beats.size, np.nan)
    for start, end, name in record.rhythms:
        if name != "AFL":
            fibrillation[(record.beats >= start) & (record.beats < end)] = name == "AFIB"
    return Lead(record.signal, record.fs, record.beats, labels, fibrillation)


class Disturber:
    """Does to a lead what electrodes, recorders and detectors do."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.random = generator
        records = [Database("nstdb").load(name) for name in ("bw", "ma")]
        self._noises = [column / column.std() for record in records for column in record.signals.T]
        self._noise_hz = records[0].fs

    def __call__(self, lead: Lead) -> Lead:
        random = self.random
        lead = self._with_noise(lead)
        if random.random() < 0.12:
            fs = random.uniform(50, 110)
            places = np.arange(0, lead.signal.size - 1, lead.fs / fs)
            signal = np.interp(places, np.arange(lead.signal.size), lead.signal)
            lead = replace(
                lead, signal=signal, fs=fs, beats=np.rint(lead.beats * fs / lead.fs).astype(np.int64)
            )
        if random.random() < 0.3:
            lead = self._with_detector_faults(lead)
        shifts_s = random.normal(0, 0.008 * random.random() ** 2, lead.beats.size)
        shifts_s += random.normal(0, 0.01) + random.normal(0, 0.015) * (lead.labels == "V")
        beats = (lead.beats + np.rint(shifts_s * lead.fs).astype(np.int64)).clip(0, lead.signal.size - 1)
        return self._kept(lead, beats, lead.labels, lead.fibrillation)

    @staticmethod
    def _kept(lead: Lead, beats: IntArray, labels: StrArray, fibrillation: FloatArray) -> Lead:
        beats, first = np.unique(beats, return_index=True)
        return Lead(lead.signal, lead.fs, beats, labels[first], fibrillation[first])

    def _with_noise(self, lead: Lead) -> Lead:
        random, count = self.random, lead.signal.size
        around = (lead.beats[:, None] + np.arange(-round(0.06 * lead.fs), round(0.06 * lead.fs))).clip(
            0, count - 1
        )
        height = np.median(np.ptp(lead.signal[around], axis=1))
        noise = 0.025 * random.random() ** 2 * random.standard_normal(count)
        for source, most in ((random.integers(2), 0.4), (2 + random.integers(2), 0.16)):
            values = self._noises[source]
            places = random.integers(values.size) + (np.arange(count) * self._noise_hz / lead.fs).astype(int)
            noise += most * random.random() ** 3 * values[places % values.size]
        if random.random() < 0.25:
            # Bursts of motion: a random walk in the band of the QRS complex and below it.
            step = round(lead.fs * random.uniform(0.03, 0.12))
            knots = random.standard_normal(count // step + 2)
            active = np.convolve(random.random(knots.size) < 0.004, np.hanning(random.integers(5, 40)))
            knots *= active[: knots.size] * random.uniform(0.1, 0.5)
            noise += np.interp(np.arange(count) / step, np.arange(knots.size), knots)
        if random.random() < 0.1:
            noise += NoiseModel(electrode=random.uniform(0.1, 0.8)).draw(count, lead.fs, random)["electrode"]
        gain = np.interp(np.arange(count), np.linspace(0, count, 5), random.lognormal(0, 0.12, 5))
        return replace(lead, signal=gain * lead.signal + height * noise)

    def _with_detector_faults(self, lead: Lead) -> Lead:
        """A few beats missed and a few false ones. A false beat is best called N, where it does least harm."""
        random = self.random
        found = random.random(lead.beats.size) > 0.008
        found[0] = True
        false = random.integers(0, lead.signal.size, random.poisson(0.006 * lead.beats.size))
        false = false[np.abs(false[:, None] - lead.beats).min(axis=1) > 0.2 * lead.fs]
        return self._kept(
            lead,
            np.append(lead.beats[found], false),
            np.append(lead.labels[found], np.full(false.size, "N")),
            np.append(lead.fibrillation[found], np.full(false.size, np.nan)),
        )


def _mixed_lead(record: AnnotatedRecord, lead: Lead, random: np.random.Generator) -> Lead:
    """A lead that points somewhere between the record's two."""
    angle = random.uniform(0, np.pi)
    return replace(lead, signal=record.signals @ (np.cos(angle), np.sin(angle)))


def _swaying_excerpt(record: AnnotatedRecord, lead: Lead, random: np.random.Generator) -> Lead:
    """An excerpt of a mixed lead whose direction may swing with breathing and jump with posture."""
    first = _eventful_start(lead, _EXCERPT_BEATS, random)
    excerpt = replace(lead, signal=record.signals).excerpt(first, _EXCERPT_BEATS)
    time_s = np.arange(len(excerpt.signal)) / lead.fs
    angle = random.uniform(0, np.pi) + 0.3 * random.random() ** 3 * np.sin(time_s * random.uniform(1, 2.2))
    for _ in range(random.poisson(0.5)):
        angle += random.normal(0, 0.25) * np.tanh(time_s - random.uniform(0, time_s[-1]))
    one, other = (excerpt.signal - np.median(excerpt.signal, axis=0)).T
    return replace(excerpt, signal=one * np.cos(angle) + other * np.sin(angle))


def _strip(lead: Lead, random: np.random.Generator) -> Lead:
    count = min(round(np.exp(random.uniform(*np.log(_STRIP_BEATS)))), lead.beats.size)
    return lead.excerpt(_eventful_start(lead, count, random), count, tuple(0.7 * random.random(2) ** 2))


def _eventful_start(lead: Lead, count: int, random: np.random.Generator) -> int:
    """Where an excerpt starts; more often where it holds abnormal beats."""
    abnormal = np.convolve(np.isin(lead.labels, ("V", "S")), np.ones(count), "valid")
    chances = np.sqrt(abnormal + 0.5)
    return int(random.choice(chances.size, p=chances / chances.sum()))


def real_examples(record: AnnotatedRecord, disturb: Disturber, excerpts: int) -> Iterator[Example]:
    random, lead = disturb.random, annotated_lead(record)
    yield Example.of(lead, record.name, "record")
    other = replace(lead, signal=record.signals[:, 1 - record.leads.index(record.lead)])
    yield Example.of(other, record.name, "other lead")
    for _ in range(excerpts):
        mixed = _swaying_excerpt(record, lead, random)
        mixed = disturb(replace(mixed, fs=mixed.fs * random.lognormal(0, 0.1)))
        yield Example.of(mixed, record.name, "disturbed")
        yield Example.of(_strip(mixed, random), record.name, "strip")


def donors_of(record: AnnotatedRecord, count: int, random: np.random.Generator) -> list[Donor]:
    lead = annotated_lead(record)
    lead = replace(
        lead, labels=np.where((lead.fibrillation == 1) & (lead.labels == "N"), UNSCORED, lead.labels)
    )
    leads = [lead, *(_mixed_lead(record, lead, random) for _ in range(count - 1))]
    donors = [real_donor(each.signal, each.fs, each.beats, each.labels, random) for each in leads]
    return [donor for donor in donors if donor is not None]


def spliced_examples(
    patient: str, donor: Donor | None, others: list[Donor], disturb: Disturber
) -> list[Example]:
    """A made-up rhythm and a strip of it, in the waves of `donor`, or without one in Gaussian waves."""
    random = disturb.random
    script = draw_beats(int(random.integers(80, _EXCERPT_BEATS)), random)
    signal, beats = splice(script, donor or gaussian_donor(random), others, random)
    labels = np.array([beat.label for beat in script])
    fibrillation = np.array([{"fibrillation": 1, "flutter": np.nan}.get(beat.atria, 0) for beat in script])
    lead = disturb(Lead(signal, RATE_HZ, beats, labels, fibrillation))
    return [Example.of(lead, patient, "spliced"), Example.of(_strip(lead, random), patient, "spliced strip")]


def simulated_examples(patient: str, random: np.random.Generator) -> list[Example]:
    """A record of the package's own simulator, and a strip of it."""
    fibrillation = random.random() < 0.2
    pattern = str(random.choice(("single", "couplet", "bigeminy")))
    shares = random.dirichlet((0.4, 0.4)) * random.uniform(0, 0.33 if pattern == "single" else 0.5)
    model = RhythmModel(
        random.uniform(40, 160),
        0.12 * random.random() ** 2,
        shares[0],
        0.0 if fibrillation else shares[1],
        pattern,
        random.uniform(0.5, 0.85),
        fibrillation,
    )
    rhythm = model.draw(120 * model.rr_s, random)
    if model.heart_rate_bpm < 95 and random.random() < 0.4:
        # The rate rises or falls by degrees.
        ramp = np.cumsum(random.uniform((0, 15), (60, 50)))
        paces = random.permutation([1, random.uniform(0.5, 0.8)])
        rr_s = np.diff(rhythm.times_s, prepend=0) * np.interp(np.arange(rhythm.times_s.size), ramp, paces)
        rhythm = replace(rhythm, times_s=np.cumsum(rr_s))
    ecg = simulate_ecg(
        rhythm.times_s[-1] + 0.5,
        random.choice((128, 250, 360)),
        rhythm=rhythm,
        shape=(RECORD_16272, RECORD_16795)[random.integers(2)],
        variation=FIGURE_2_4_VARIATION if random.random() < 0.5 else None,
        noise=NoiseModel(*random.random(4) ** 2 * (random.random(4) < 0.5)),
        seed=random,
    )
    lead = Lead(ecg.signal, ecg.fs, ecg.beats, ecg.labels, np.full(ecg.beats.size, float(fibrillation)))
    return [
        Example.of(lead, patient, "simulated"),
        Example.of(_strip(lead, random), patient, "simulated strip"),
    ]
