"""The Gaussian model of a whole cycle: which waves it has, their fit, and the paper's measures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import FloatArray, true_runs
from ecgthesis.morphology.gaussian import fit_gaussian, fit_jointly
from ecgthesis.simulate.waves import BOUND_WIDTHS, BeatShape, Wave

# A lobe must stand this many deviations of the noise tall, and a minor one also this share of the beat.
_NOISE_DEVIATIONS = 4.0
_LEAST_SHARE = 0.02
# The smaller lobe of a biphasic wave is at least this share of the larger.
_BIPHASIC_SHARE = 0.3
# The smaller of R and R′ is at least this share of the larger.
_SECOND_R_SHARE = 0.15
_NARROWEST_S = 0.002
# Of a lobe's extent. Left free, P and T would spread to explain an uneven baseline.
_WIDEST_SHARE = {"P": 0.3, "T": 0.4}
_QRS_LOBES = ("Q", "R", "S", "R2")


@dataclass(frozen=True)
class Lobe:
    """A stretch of a cycle on one side of the baseline."""

    samples: slice
    height: float
    #: How far it stands out from the ends of its wave. A shifted ST segment alone makes no lobe.
    prominence: float


def find_lobes(time_s: FloatArray, values: FloatArray, bounds_s: Mapping[str, float]) -> dict[str, Lobe]:
    """The waves that a cycle really has, by name. The paper leaves this step open.

    Q is a trough before the first peak of the complex, so a QS complex is a lone Q.
    """
    noise = np.median(np.abs(np.diff(values, 2))) / (0.6745 * math.sqrt(6))
    above_noise = _NOISE_DEVIATIONS * noise
    least = max(above_noise, _LEAST_SHARE * np.abs(values).max())

    def between(first: str, last: str) -> slice:
        start = int(np.searchsorted(time_s, bounds_s[first]))
        end = int(np.searchsorted(time_s, bounds_s[last], "right"))
        return slice(start, end) if bounds_s[first] <= bounds_s[last] else slice(0, 0)

    found = _name_qrs(_lobes(values, between("qrs_onset", "qrs_offset")), least)
    # The bounds of a biphasic T wave may leave its first lobe in the ST segment.
    for name, earliest, onset, offset in (
        ("P", "p_onset", "p_onset", "p_offset"),
        ("T", "qrs_offset", "t_onset", "t_offset"),
    ):
        lobes = _lobes(values, between(onset, offset))
        main = _most_prominent([lobe for lobe in lobes if abs(lobe.height) > above_noise / 2])
        if main:
            found[name] = main
            lobes = _lobes(values, between(earliest, offset))
            other = _most_prominent([lobe for lobe in lobes if lobe.height * main.height < 0])
            if other and other.prominence > max(least, _BIPHASIC_SHARE * main.prominence):
                found[f"{name}2"] = other
    segment = between("qrs_offset", "t_onset")
    if values[segment].size and abs(shift := float(np.median(values[segment]))) > least:
        found["ST"] = Lobe(segment, shift, 0.0)
    return found


def _lobes(values: FloatArray, wave: slice) -> list[Lobe]:
    lobes = []
    for sign in (1, -1):
        upright = sign * values[wave]
        for start, end in true_runs(upright > 0):
            top = upright[start:end].max()
            foot = max(upright[0] * (start == 0), upright[-1] * (end == upright.size))
            lobes.append(Lobe(slice(wave.start + start, wave.start + end), float(sign * top), top - foot))
    return sorted(lobes, key=lambda lobe: lobe.samples.start)


def _most_prominent(lobes: list[Lobe]) -> Lobe | None:
    return max(lobes, key=lambda lobe: (lobe.prominence, abs(lobe.height)), default=None)


def _name_qrs(lobes: list[Lobe], least: float) -> dict[str, Lobe]:
    """Each change of sign moves on to the next name; of lobes with one name, the tallest counts."""
    named: dict[str, Lobe] = {}
    place, tallest = 0, max((lobe.height for lobe in lobes), default=0.0)
    for lobe in lobes:
        ripple = 0 < lobe.height < tallest and lobe.prominence < _SECOND_R_SHARE * tallest
        if lobe.prominence > least and not ripple:
            place += (lobe.height > 0) != (place % 2 == 1)
            name = _QRS_LOBES[place if place < len(_QRS_LOBES) else 2 + place % 2]
            if name not in named or abs(lobe.height) > abs(named[name].height):
                named[name] = lobe
    return named


def fit_cycle(
    time_s: FloatArray, values: FloatArray, lobes: Mapping[str, Lobe], *, jointly: bool = True
) -> dict[str, Wave]:
    """Fit each lobe alone in closed form, as the paper does, and then all of them `jointly`.

    Where the closed form has no answer, the lobe's own extent stands in. The refinement keeps each wave's
    sign and keeps its centre in its lobe, and drops a wave that the others turn out to explain.
    """
    if not lobes:
        return {}
    names = np.array(list(lobes))
    waves = np.array([_closed_form(time_s, values, lobe) for lobe in lobes.values()])
    if jointly:
        low, high = np.array([_ranges(time_s, name, lobe) for name, lobe in lobes.items()]).transpose(1, 0, 2)
        waves = fit_jointly(time_s, values, waves, low, high)
        needed = np.abs(waves[:, 0]) > [0.15 * abs(lobe.height) for lobe in lobes.values()]
        needed &= (names != "ST") | (np.abs(waves[:, 0]) > _LEAST_SHARE * np.abs(values).max())
        if needed.any() and not needed.all():
            names, waves = (
                names[needed],
                fit_jointly(time_s, values, waves[needed], low[needed], high[needed]),
            )
    return {str(name): Wave(*map(float, wave)) for name, wave in zip(names, waves, strict=True)}


def _closed_form(time_s: FloatArray, values: FloatArray, lobe: Lobe) -> FloatArray:
    time_s, values, sign = time_s[lobe.samples], values[lobe.samples], 1 if lobe.height > 0 else -1
    peak_s = time_s[np.argmax(sign * values)]
    sides_s = np.maximum([peak_s - time_s[0], time_s[-1] - peak_s], BOUND_WIDTHS * _NARROWEST_S)
    fitted = fit_gaussian(time_s, values, sign)
    return np.where(np.isnan(fitted), [lobe.height, peak_s, *(sides_s / BOUND_WIDTHS)], fitted)


def _ranges(time_s: FloatArray, name: str, lobe: Lobe) -> FloatArray:
    """The lowest and highest A, mu, b1 and b2. Without them, neighbours grow huge to cancel each other."""
    step_s = time_s[1] - time_s[0]
    first_s, last_s = time_s[lobe.samples][[0, -1]] + [-step_s, step_s]
    widest_s = max(_WIDEST_SHARE.get(name, 0.6) * (last_s - first_s), 0.1 if name == "ST" else 0.01)
    least, most = sorted([0, 2 * lobe.height])
    return np.array([[least, first_s, _NARROWEST_S, _NARROWEST_S], [most, last_s, widest_s, widest_s]])


def model_measures(shape: BeatShape) -> dict[str, float]:
    """The paper's diagnostic measures of a fitted beat (formulas 8 to 12); NaN for an absent wave.

    The paper's beats all have Q and S. Here the complex runs from its first lobe's onset to its last
    lobe's offset, whichever those are.
    """
    waves = {name: wave for name, wave in shape.waves.items() if shape.has(name)}

    def onset_s(*names: str) -> float:
        return next((waves[name].onset_s for name in names if name in waves), math.nan)

    def offset_s(*names: str) -> float:
        return next((waves[name].offset_s for name in reversed(names) if name in waves), math.nan)

    def amplitude_mv(name: str) -> float:
        return waves[name].amplitude_mv if name in waves else math.nan

    qrs_onset_s = onset_s(*_QRS_LOBES)
    return {
        "pq_s": qrs_onset_s - float(np.fmin(onset_s("P"), onset_s("P2"))),
        "qt_s": float(np.fmax(offset_s("T"), offset_s("T2"))) - qrs_onset_s,
        "q_duration_s": offset_s("Q") - onset_s("Q"),
        "qrs_duration_s": offset_s(*_QRS_LOBES) - qrs_onset_s,
        "q_depth_mv": amplitude_mv("Q"),
        "st_shift_mv": amplitude_mv("ST"),
        "t_amplitude_mv": amplitude_mv("T"),
        "t_symmetry": waves["T"].right_width_s / waves["T"].left_width_s if "T" in waves else math.nan,
    }
