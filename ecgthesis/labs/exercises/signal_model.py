"""Lab 1: the signal model."""

from functools import partial

import numpy as np
from numpy.random import Generator

from ecgthesis.arrays import FloatArray
from ecgthesis.labs.exercise import Exercise, Given, Like, pick
from ecgthesis.simulate.waves import asymmetric_gaussian

HALF_HEIGHT_WIDTHS = np.sqrt(2 * np.log(2))


def given(generator: Generator) -> Given:
    return {
        "p_mv": pick(generator, 0.08, 0.22, 3),
        "r_mv": pick(generator, 0.8, 1.6, 2),
        "s_mv": pick(generator, -0.7, -0.2, 2),
        "t_mv": pick(generator, 0.25, 0.55, 2),
        "t_s": pick(generator, 0.22, 0.29, 3),
        "coupling": pick(generator, 0.55, 0.75, 3),
        "atrial_pause": pick(generator, 1.02, 1.15, 3),
        "heart_rate_bpm": int(generator.integers(58, 86)),
    }


def _beat(time_s: FloatArray, waves: FloatArray) -> FloatArray:
    return asymmetric_gaussian(time_s[:, None], *waves.T).sum(axis=1)


def _table(given: Given) -> FloatArray:
    return np.array(
        [
            (given["p_mv"], -0.14, 0.02, 0.015),
            (-0.08, -0.025, 0.007, 0.005),
            (given["r_mv"], 0, 0.009, 0.006),
            (given["s_mv"], 0.02, 0.006, 0.008),
            (0.04, 0.13, 0.04, 0.04),
            (given["t_mv"], given["t_s"], 0.05, 0.03),
        ]
    )


def _intervals(waves: FloatArray, widths: float = 3) -> tuple[float, float, float]:
    onsets, offsets = waves[:, 1] - widths * waves[:, 2], waves[:, 1] + widths * waves[:, 3]
    return onsets[1] - onsets[0], offsets[3] - onsets[1], offsets[5] - onsets[1]


def _times(rate_bpm: float, changes: FloatArray) -> FloatArray:
    return np.append(0, np.cumsum(60 / rate_bpm * (1 + changes)))


def _premature(times_s: FloatArray, index: int, kind: str, coupling: float, pause: float) -> FloatArray:
    rr_s = np.diff(times_s)
    sinus_s = rr_s[index - 1]
    rr_s[index] = pause * sinus_s if kind == "S" else rr_s[index] + (1 - coupling) * sinus_s
    rr_s[index - 1] = coupling * sinus_s
    return times_s[0] + np.append(0, np.cumsum(rr_s))


def _unscaled(time_s: FloatArray, beats_s: FloatArray, shapes: FloatArray) -> FloatArray:
    return np.sum([_beat(time_s - at_s, waves) for at_s, waves in zip(beats_s, shapes, strict=True)], axis=0)


def _record(*arguments: FloatArray) -> FloatArray:
    signal = _unscaled(*arguments)
    return signal / np.abs(signal).max()


def _fit(time_s: FloatArray, values: FloatArray, widths: float = HALF_HEIGHT_WIDTHS) -> tuple[float, ...]:
    peak = np.abs(values).argmax()
    upper_half_s = time_s[values / values[peak] >= 0.5]
    centre_s = time_s[peak]
    return (
        values[peak],
        centre_s,
        (centre_s - upper_half_s[0]) / widths,
        (upper_half_s[-1] - centre_s) / widths,
    )


def _draw_wave(generator: Generator, case: int) -> tuple:
    amplitude_mv = (-1) ** case * generator.uniform(0.2, 1.5)
    widths_s = generator.uniform(0.04, 0.06), generator.uniform(0.015, 0.03)
    return np.arange(1200) / 2000, amplitude_mv, generator.uniform(0.25, 0.35), *widths_s


def _draw_sampled_wave(generator: Generator, case: int) -> tuple:
    time_s, *wave = _draw_wave(generator, case)
    return time_s, asymmetric_gaussian(time_s, *wave)


def exercises(given: Given) -> list[Exercise]:
    table, coupling, pause = _table(given), given["coupling"], given["atrial_pause"]

    def draw_waves(generator: Generator) -> FloatArray:
        return table * generator.uniform(0.8, 1.2, table.shape)

    def draw_time(generator: Generator) -> FloatArray:
        return np.linspace(-0.3, 0.5, 200) + generator.uniform(0, 0.01)

    def draw_record(generator: Generator, case: int) -> tuple:
        shapes = [draw_waves(generator) * [(-1) ** case, 1, 1, 1] for _ in range(3)]
        return np.arange(600) / 200, np.cumsum(generator.uniform(0.4, 0.8, 3)), np.array(shapes)

    return [
        Exercise(
            "wave",
            _draw_wave,
            Like(
                asymmetric_gaussian,
                "Choose the width for each sample with np.where, then apply the formula once.",
                [
                    (
                        "The widths are swapped: b1 is for times before the centre.",
                        lambda t, a, mu, b1, b2: asymmetric_gaussian(t, a, mu, b2, b1),
                    ),
                    (
                        "The 2 in the denominator is missing.",
                        lambda t, a, mu, b1, b2: asymmetric_gaussian(t, a, mu, b1 / 2**0.5, b2 / 2**0.5),
                    ),
                    (
                        "Your wave is symmetric: b2 is not used.",
                        lambda t, a, mu, b1, b2: asymmetric_gaussian(t, a, mu, b1, b1),
                    ),
                    (
                        "Square b only, not 2b.",
                        lambda t, a, mu, b1, b2: asymmetric_gaussian(t, a, mu, b1 * 2**0.5, b2 * 2**0.5),
                    ),
                ],
            ),
        ),
        Exercise(
            "beat",
            lambda generator, case: (draw_time(generator), draw_waves(generator)[case:]),
            Like(
                _beat,
                "Add wave(t, *row) over all rows; a table need not have six.",
                [("Only the last wave is left: use += in the loop.", lambda t, waves: _beat(t, waves[-1:]))],
            ),
        ),
        Exercise(
            "my_waves",
            lambda generator, case: (),
            Like(
                lambda: table,
                "Compare that row and column with the table of your own variant.",
                [("Put the waves in rows, not in columns.", lambda: table.T)],
            ),
        ),
        Exercise(
            "intervals",
            lambda generator, case: (draw_waves(generator),),
            Like(
                _intervals,
                "An onset uses b1 and an offset b2. QRS and QT both start at the onset of Q.",
                [
                    (
                        "These run between centres; measure between onsets and offsets.",
                        lambda waves: _intervals(waves, 0),
                    ),
                    (
                        "A wave reaches three widths from its centre, not one.",
                        lambda waves: _intervals(waves, 1),
                    ),
                    ("Return seconds, not milliseconds.", lambda waves: 1000 * np.array(_intervals(waves))),
                ],
            ),
        ),
        Exercise(
            "beat_times",
            lambda generator, case: (generator.uniform(50, 120), generator.uniform(-0.1, 0.1, 6 + case)),
            Like(
                _times,
                "RR is 60 / heart rate. Make the intervals first, then add them up with np.cumsum.",
                [
                    ("The first beat, at 0 s, is missing.", lambda rate, g: _times(rate, g)[1:]),
                    ("These are the intervals; add them up.", lambda rate, g: np.diff(_times(rate, g))),
                    ("RR is 60 / rate, not rate / 60.", lambda rate, g: _times(3600 / rate, g)),
                ],
            ),
        ),
        Exercise(
            "extrasystole",
            lambda generator, case: (np.cumsum(generator.uniform(0.7, 0.9, 8)), 2 + case, "VS"[case % 2]),
            Like(
                partial(_premature, coupling=coupling, pause=pause),
                "Use your variant's coupling and pause. RR is the old interval that ends at this beat.",
                [
                    (
                        "After an atrial beat all later beats move too.",
                        lambda times, index, kind: _premature(times, index, "V", coupling, pause),
                    ),
                    (
                        "After a ventricular beat the later beats stay where they were.",
                        lambda times, index, kind: _premature(times, index, "S", coupling, pause),
                    ),
                ],
            ),
        ),
        Exercise(
            "record",
            draw_record,
            Like(
                _record,
                "Add beat(t - beat_time, waves) for each beat, and scale once at the end.",
                [
                    ("The sum is right; now scale it to 1 mV.", _unscaled),
                    (
                        "Divide by the largest magnitude: it may belong to a negative value.",
                        lambda *arguments: _unscaled(*arguments) / _unscaled(*arguments).max(),
                    ),
                ],
            ),
        ),
        Exercise(
            "fit_wave",
            _draw_sampled_wave,
            Like(
                _fit,
                "The wave may be negative: find its extremum with np.abs, and compare y / A with 0.5.",
                [
                    (
                        "These are the distances to half height; divide them by sqrt(2 ln 2).",
                        lambda t, y: _fit(t, y, 1),
                    )
                ],
                tolerance=0.001,
            ),
        ),
    ]
