"""Lab 5: order statistics and the Kolmogorov test."""

from functools import partial

import numpy as np
from numpy.random import Generator

from ecgthesis.arrays import FloatArray
from ecgthesis.labs.exercise import Exercise, Given, Like, pick
from ecgthesis.pressure import ExponentialCuff


def given(generator: Generator) -> Given:
    return {
        "start_mmhg": int(generator.integers(165, 201)),
        "rate_per_s": pick(generator, 0.04, 0.09, 3),
        "systolic_mmhg": int(generator.integers(110, 151)),
        "diastolic_mmhg": int(generator.integers(65, 91)),
        "heart_rate_bpm": int(generator.integers(55, 91)),
    }


def _estimates(readings: FloatArray, axis: int = 1) -> tuple[FloatArray, FloatArray]:
    extremes = np.column_stack([readings[..., 0].max(axis=axis), readings[..., 1].min(axis=axis)])
    return readings.mean(axis=axis), extremes


def _kolmogorov(cdf_values: FloatArray, steps: tuple[int, ...] = (0, 1)) -> float:
    """`steps` are the sides of the staircase to compare: its value before each jump, and after it."""
    size = cdf_values.size
    return np.sqrt(size) * max(np.abs((np.arange(size) + step) / size - cdf_values).max() for step in steps)


def _delay_cdf(delays_s: FloatArray, rr_s: FloatArray) -> FloatArray:
    return np.minimum(delays_s[:, None], rr_s).mean(axis=1) / rr_s.mean()


def exercises(given: Given) -> list[Exercise]:
    cuff = ExponentialCuff(given["rate_per_s"], given["start_mmhg"])

    def read(beats_s: FloatArray, systolic: float, diastolic: float, early: int = 0, late: int = 0) -> tuple:
        first, after_last = np.searchsorted(beats_s, cuff.time_s([systolic, diastolic]))
        return tuple(cuff.pressure_mmhg(beats_s[[first - early, after_last - 1 + late]]))

    def unclipped_cdf(pressures: FloatArray, systolic: float, rr_s: float) -> FloatArray:
        return 1 - (cuff.time_s(pressures) - cuff.time_s(systolic)) / rr_s

    def reading_cdf(pressures: FloatArray, systolic: float, rr_s: float) -> FloatArray:
        return unclipped_cdf(pressures, systolic, rr_s).clip(0, 1)

    def draw_law(generator: Generator, case: int) -> tuple:
        systolic = generator.uniform(110, 150)
        return systolic + np.linspace(-15, 2, 30), systolic, generator.uniform(0.6, 1.0)

    return [
        Exercise(
            "cuff_pressure",
            lambda generator, case: (generator.uniform(0, 20, 5),),
            Like(
                cuff.pressure_mmhg,
                "Use your variant's p0 and a.",
                [("The minus in the exponent is missing.", lambda t: cuff.pressure_mmhg(-t))],
            ),
        ),
        Exercise(
            "read_cuff",
            lambda generator, case: (
                np.cumsum(generator.uniform(0.5, 1.1, 80)) - 2,
                generator.uniform(110, 150),
                generator.uniform(60, 85),
            ),
            Like(
                read,
                "Take the cuff's pressure at every beat, and keep those between the two true values.",
                [
                    ("The diastolic is read at the last beat before the crossing.", partial(read, late=1)),
                    ("The systolic reading is at the first beat after the crossing.", partial(read, early=1)),
                    (
                        "Return the pressures, not the times.",
                        lambda *arguments: cuff.time_s(read(*arguments)),
                    ),
                ],
            ),
        ),
        Exercise(
            "estimates",
            lambda generator, case: (generator.normal((120, 80), 3, (6, 2 + case, 2)),),
            Like(
                _estimates,
                "Both results have a row for each examination, and the columns systolic and diastolic.",
                [
                    (
                        "The diastolic reads high, so its best reading is the smallest.",
                        lambda readings: (readings.mean(axis=1), readings.max(axis=1)),
                    ),
                    (
                        "Combine the readings of one examination: that is axis 1.",
                        lambda readings: _estimates(readings, 0),
                    ),
                ],
            ),
        ),
        Exercise(
            "reading_cdf",
            draw_law,
            Like(
                reading_cdf,
                "The cuff takes ln(systolic / p) / a seconds from the true pressure to p.",
                [
                    ("A probability stays within 0 and 1: use np.clip.", unclipped_cdf),
                    (
                        "This is 1 - F: a longer delay gives a lower reading.",
                        lambda *arguments: 1 - reading_cdf(*arguments),
                    ),
                ],
            ),
        ),
        Exercise(
            "extreme_cdfs",
            lambda generator, case: (generator.random(6), 3 + case),
            Like(
                lambda cdf, n: (cdf**n, 1 - (1 - cdf) ** n),
                "The largest is below p if all n are. The smallest is above p if all n are.",
                [
                    ("Return the law of the largest first.", lambda cdf, n: (1 - (1 - cdf) ** n, cdf**n)),
                    (
                        "(1 - F)**n is the chance that the smallest is above p.",
                        lambda cdf, n: (cdf**n, (1 - cdf) ** n),
                    ),
                    ("n is not always 3.", lambda cdf, n: (cdf**3, 1 - (1 - cdf) ** 3)),
                ],
            ),
        ),
        Exercise(
            "kolmogorov",
            lambda generator, case: (generator.random(60 + case) ** (0.5, 2)[case % 2],),
            Like(
                lambda values: _kolmogorov(np.sort(values)),
                "Sort the values, and compare the i-th with both i / M and (i - 1) / M.",
                [
                    ("Sort the values first.", _kolmogorov),
                    (
                        "This is D; multiply it by sqrt(M).",
                        lambda values: _kolmogorov(np.sort(values)) / np.sqrt(values.size),
                    ),
                    (
                        "The staircase jumps at each value: look at the foot of each step too.",
                        lambda values: _kolmogorov(np.sort(values), (1,)),
                    ),
                    (
                        "The staircase jumps at each value: look at the top of each step too.",
                        lambda values: _kolmogorov(np.sort(values), (0,)),
                    ),
                ],
            ),
            ("kstest", "ks_1samp"),
        ),
        Exercise(
            "delay_cdf",
            lambda generator, case: (np.linspace(0, 1.6, 17), generator.uniform(0.4, 1.4, 20 + case)),
            Like(
                _delay_cdf,
                "Of an interval RR, a stretch min(d, RR) lies within d of the next beat.",
                [
                    (
                        "A long interval is hit more often: sum the time first, then divide.",
                        lambda d, rr: np.minimum(d[:, None] / rr, 1).mean(axis=1),
                    ),
                    (
                        "This is the law for a steady rhythm of the same mean RR.",
                        lambda d, rr: np.minimum(d / rr.mean(), 1),
                    ),
                ],
            ),
        ),
    ]
