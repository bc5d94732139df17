"""Draw a made-up rhythm with the waves of real training beats, or of random Gaussian ones."""

from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray
from ecgthesis.simulate import Wave
from training.classifier.rhythms import FOCI, NO_P, SINUS_P, Beat

RATE_HZ = 200.0
#: A piece is a beat's waves at these times from its mark, and 0 where they are not its own.
TIMES_S = np.arange(-70, 111) / RATE_HZ
_FEWEST_PIECES, _PIECES = 6, 24


@dataclass(frozen=True, eq=False)
class Donor:
    """Pieces from one lead of one patient, scaled to a normal complex of height 1."""

    p_waves: FloatArray
    complexes: FloatArray
    #: Pieces of ventricular beats, in sets of like shape.
    ventricular: list[FloatArray]


def _isolate(rows: FloatArray, start_s: float, end_s: float) -> FloatArray:
    """The span of each row, less the line that joins its ends."""
    first, last = np.searchsorted(TIMES_S, (start_s, end_s)).clip(2, TIMES_S.size - 3)
    ends = [rows[:, index - 2 : index + 3].mean(axis=1) for index in (first, last)]
    pieces = np.zeros_like(rows)
    pieces[:, first:last] = rows[:, first:last] - np.linspace(*ends, last - first, axis=1)
    return pieces


def real_donor(
    signal: FloatArray, fs: float, beats: IntArray, labels: StrArray, generator: np.random.Generator
) -> Donor | None:
    """Pieces from a stretch of sinus rhythm, or None if it holds too few whole normal beats."""
    rr_s = np.diff(beats) / fs
    inner, before_s, after_s = beats[1:-1], rr_s[:-1], rr_s[1:]
    normal = labels == "N"
    calm = np.flatnonzero(normal[:-2] & normal[1:-1] & normal[2:] & (np.minimum(before_s, after_s) > 0.55))
    if calm.size < _FEWEST_PIECES:
        return None

    def cut(indices: IntArray) -> FloatArray:
        return np.interp(inner[indices, None] + TIMES_S * fs, np.arange(signal.size), signal)

    calm = calm[generator.integers(max(1, calm.size - _PIECES + 1)) :][:_PIECES]
    rows, usual_s = cut(calm), float(np.median(before_s[calm]))
    complexes = _isolate(rows, -0.08, min(0.5, 0.64 * usual_s))
    p_waves = _isolate(rows, -min(0.29, 0.36 * usual_s), -0.08)
    height = np.ptp(np.median(complexes, axis=0)[np.abs(TIMES_S) < 0.08])
    alone = np.flatnonzero((labels[1:-1] == "V") & (after_s > 0.62))
    ventricular = []
    if alone.size:
        pieces = _isolate(cut(generator.permutation(alone)[:60]), -0.11, 0.46)
        for seed in pieces[:FOCI]:
            distances = np.linalg.norm(pieces - seed, axis=1)
            ventricular.append(pieces[np.argsort(distances)[: 1 + len(pieces) // 5]] / height)
    return Donor(p_waves / height, complexes / height, ventricular)


def _gaussian_p(random: np.random.Generator, height: float) -> FloatArray:
    centre_s, width_s = -random.uniform(0.1, 0.22), random.uniform(0.014, 0.028)
    second = Wave(height * random.uniform(-0.8, 0.5), centre_s + 1.8 * width_s, width_s, 0.015)
    return Wave(height, centre_s, width_s, width_s)(TIMES_S) + second(TIMES_S) * (random.random() < 0.4)


def _gaussian_complex(random: np.random.Generator, width: float) -> FloatArray:
    """Q, R, S and T. `width` is 1 for a narrow complex; a wide one has a T wave that points the other way."""
    heights = random.permutation([1.0, random.random() ** 2])
    waves = [
        Wave(amplitude, width * centre_s, *(width * random.uniform(0.005, 0.012, 2)))
        for amplitude, centre_s in zip(
            (-0.25 * random.random() ** 2, heights[0], -heights[1]),
            (-0.022, 0, random.uniform(0.016, 0.032)),
            strict=True,
        )
    ]
    qrs = np.sum([wave(TIMES_S) for wave in waves], axis=0)
    t_height = -np.sign(qrs.sum()) * random.uniform(0.15, 0.6) if width > 1.6 else random.normal(0.15, 0.2)
    t_wave = Wave(
        t_height, random.uniform(0.21, 0.33), random.uniform(0.04, 0.07), random.uniform(0.025, 0.05)
    )
    return (qrs + t_wave(TIMES_S)) / np.ptp(qrs)


def gaussian_donor(random: np.random.Generator) -> Donor:
    width = random.uniform(0.75, 1.4) if random.random() < 0.8 else random.uniform(1.4, 2.2)
    ventricular = [
        _gaussian_complex(random, random.uniform(max(1.7, width), 3.8))[None] * random.lognormal(0.15, 0.4)
        for _ in range(FOCI)
    ]
    p_wave = _gaussian_p(random, random.uniform(0.03, 0.16))
    return Donor(p_wave[None], _gaussian_complex(random, width)[None], ventricular)


def _warp(pieces: FloatArray, stretch: float = 1.0, delay_s: float = 0.0) -> FloatArray:
    return np.array([np.interp((TIMES_S - delay_s) / stretch, TIMES_S, row, 0, 0) for row in pieces])


def _ectopic_p(sinus: FloatArray, random: np.random.Generator) -> FloatArray:
    """The P waves of one focus: upside down, of another shape, or, from near the node, hardly changed."""
    usual = np.median(sinus, axis=0)[None]
    if random.random() < 0.5:
        changed = _gaussian_p(random, np.ptp(usual) * random.uniform(0.3, 1.2) * random.choice((-1, 1)))
    else:
        changed = random.uniform(-1, 1.2) * _warp(usual, delay_s=random.uniform(-0.04, 0.03))
    return sinus - usual + changed


def _ventricular(donor: Donor, others: list[Donor], random: np.random.Generator) -> FloatArray:
    lenders = [other for other in others if other.ventricular]
    if not donor.ventricular or random.random() < 0.4:
        donor = lenders[random.integers(len(lenders))] if lenders else gaussian_donor(random)
    pieces = donor.ventricular[random.integers(len(donor.ventricular))]
    return _warp(pieces, random.uniform(0.9, 1.15)) * random.lognormal(0, 0.25) * random.choice((-1, 1))


def _as_this_lead_shows(pieces: FloatArray, donor: Donor, random: np.random.Generator) -> FloatArray:
    """In some leads a ventricular beat is much like the normal one, and its timing must tell the rest."""
    if random.random() < 0.85:
        return pieces
    own = random.uniform(0.15, 0.6)
    usual = np.median(donor.complexes, axis=0) * random.uniform(0.5, 1.3)
    return own * _warp(pieces, random.uniform(0.7, 1)) + (1 - own) * usual


def _blocked(complexes: FloatArray, random: np.random.Generator) -> FloatArray:
    """The complex with one bundle branch blocked: it starts as before, and ends late and slowly."""
    late = Wave(random.uniform(0.15, 0.7), random.uniform(0.035, 0.07), *random.uniform(0.012, 0.026, 2))
    t_wave = Wave(-late.amplitude_mv * random.uniform(0.1, 0.5), 0.28, 0.06, 0.04)
    added = random.choice((-1, 1)) * (late(TIMES_S) + t_wave(TIMES_S))
    return _warp(complexes, random.uniform(1, 1.2)) * random.uniform(0.5, 1.1) + added


def _paced(donor: Donor, others: list[Donor], spike: float, random: np.random.Generator) -> FloatArray:
    """A ventricular complex with a spike of that height where it starts."""
    pieces = _ventricular(donor, others, random)
    slopes = np.abs(np.diff(np.median(pieces, axis=0)))
    start = int(np.argmax(slopes > 0.2 * slopes.max()) - random.integers(0, 7))
    pieces[:, start : start + 3] += spike * np.array(
        [1, random.uniform(-0.7, 0.4), random.uniform(-0.15, 0.1)]
    )
    return pieces


def _flutter_waves(count: int, beats: list[Beat], marks: IntArray, random: np.random.Generator) -> FloatArray:
    """A sawtooth. Mostly each complex follows a wave at one delay, so that this wave repeats as a P wave does."""
    if random.random() < 0.7:
        turns = np.interp(np.arange(count), marks, np.cumsum([beat.flutter_waves for beat in beats]))
    else:
        turns = random.uniform(3.8, 5.3) * np.arange(count) / RATE_HZ
    phase, overtone = 2 * np.pi * (turns + random.random()), random.uniform(0.1, 0.55)
    height = np.clip(random.lognormal(np.log(0.1), 0.7), 0.035, 0.45)
    return height * sum(overtone**k * np.sin((k + 1) * phase + k * random.uniform(0, 6)) for k in range(3))


def _fibrillation_waves(count: int, random: np.random.Generator) -> FloatArray:
    knots = np.linspace(0, count, count // 40 + 2)
    hz, swell = (np.interp(np.arange(count), knots, random.normal(1, s, knots.size)) for s in (0.2, 0.4))
    phase = 2 * np.pi * np.cumsum(random.uniform(4.5, 8) * hz) / RATE_HZ
    return 0.12 * random.random() ** 3 * swell * (np.sin(phase) + 0.3 * np.sin(2 * phase))


def splice(
    beats: list[Beat], donor: Donor, others: list[Donor], random: np.random.Generator, spike: float = 0.0
) -> tuple[FloatArray, IntArray]:
    """A signal at `RATE_HZ` and the sample of each beat. `others` may lend ventricular beats.

    `spike` is the height of a pacemaker's spike.
    """
    rr_s = np.array([beat.rr_s for beat in beats])
    marks = np.rint((np.cumsum(rr_s) + 2) * RATE_HZ).astype(np.int64)
    signal = np.zeros(marks[-1] + round(3 * RATE_HZ))
    offsets = np.rint(TIMES_S * RATE_HZ).astype(np.int64)
    sinus = donor.p_waves * random.lognormal(0, 0.3)
    p_waves = {SINUS_P: sinus, NO_P: sinus - np.median(sinus, axis=0)}
    p_waves |= {focus: _ectopic_p(sinus, random) for focus in range(1, FOCI + 1)}
    # A change of posture or of conduction may also give a beat that is other, but no wider.
    other = np.median(others[random.integers(len(others))].complexes, axis=0) * random.uniform(-0.8, 0.8)
    changed = _blocked(donor.complexes, random) if random.random() < 0.6 else 0.7 * donor.complexes + other
    conducted = (donor.complexes, changed)
    ventricular = [
        _as_this_lead_shows(_ventricular(donor, others, random), donor, random) for _ in range(FOCI)
    ]
    paced = _paced(donor, others, spike, random) if any(beat.paced for beat in beats) else None
    breath = 1 + random.uniform(0, 0.15) * np.sin(marks * 2 * np.pi / (RATE_HZ * random.uniform(3, 6)))
    # The T wave closes in on the complex as the rate rises, a little at once and the rest over many beats.
    settled_s = np.convolve(np.pad(rr_s, (19, 0), "edge"), np.full(20, 0.05), "valid")
    haste = ((0.75 * settled_s + 0.25 * rr_s) / 0.8).clip(0.4, 1.2) ** -random.uniform(0.15, 0.55)
    after_qrs_s = np.maximum(TIMES_S - 0.06, 0)

    for index, (beat, mark) in enumerate(zip(beats, marks, strict=True)):
        pieces = ventricular[beat.complex - 1] if beat.label == "V" else conducted[beat.complex]
        pieces = paced if beat.paced else pieces
        piece = np.interp(TIMES_S + (haste[index] - 1) * after_qrs_s, TIMES_S, pieces[index % len(pieces)])
        signal[mark + offsets] += breath[index] * piece
        signal[mark + offsets - round(beat.delay_s * RATE_HZ)] += p_waves[beat.p_wave][index % len(sinus)]
        if beat.lost_p_s is not None:
            signal[mark + offsets + round(beat.lost_p_s * RATE_HZ)] += sinus[index % len(sinus)]
    beat_of_sample = np.searchsorted(marks, np.arange(signal.size)).clip(max=marks.size - 1)
    atria = np.array([beat.atria for beat in beats])
    if "flutter" in atria:
        signal += (atria == "flutter")[beat_of_sample] * _flutter_waves(signal.size, beats, marks, random)
    if "fibrillation" in atria:
        signal += (atria == "fibrillation")[beat_of_sample] * _fibrillation_waves(signal.size, random)
    return signal, marks
