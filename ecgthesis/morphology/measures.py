"""A lead's median beat with its bounds, fit, intervals and flags, and the synthetic twin made from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, Seed, bridge_gaps, check_beats, check_number, check_signal
from ecgthesis.errors import EcgThesisError
from ecgthesis.morphology.cycle import Lobe, find_lobes, fit_cycle, model_measures
from ecgthesis.morphology.delineation import RATES_HZ, in_steady_rhythm, locate_points
from ecgthesis.morphology.limits import TABLE_1_1, Flag, Limits
from ecgthesis.morphology.median import median_beat
from ecgthesis.morphology.network import POINTS
from ecgthesis.simulate import BeatShape, NoiseModel, Rhythm, SimulatedEcg, simulate_ecg
from ecgthesis.simulate.waves import QRS_NAMES

_MILLIVOLTS_IN = {"v": 1000.0, "mv": 1.0, "uv": 0.001, "μv": 0.001, "nv": 1e-6}
_USUAL_RR_S = 0.8
_FASTEST_FIT_HZ = 1000.0
_ST_POINT_S = 0.06


@dataclass(frozen=True, eq=False)
class BeatMeasures:
    """The typical beat of one lead. Whatever belongs to an absent wave is NaN."""

    #: 0 is where the beats were marked.
    time_s: FloatArray
    #: The median beat, with the level just before its QRS complex as 0.
    median: FloatArray
    #: "mV", or None if the signal's unit is unknown. Then all amplitudes are in that unit, `shape`'s too.
    unit: str | None
    n_beats: int
    rr_s: float
    #: The columns of `delineate`, on `time_s`.
    bounds_s: dict[str, float]
    #: The fitted Gaussians: a template for `simulate_ecg`. None if no lobe of the complex stands out.
    shape: BeatShape | None
    #: P, PQ, Q, QRS, ST, T, QT, and QT corrected by Bazett (QTc) and by Fridericia (QTcF).
    intervals_s: dict[str, float]
    #: P, Q, R, S and T at their peaks, QRS from lowest to highest, ST at 60 ms after the complex.
    amplitudes: dict[str, float]
    flags: tuple[Flag, ...]

    @property
    def fitted(self) -> FloatArray:
        return self.shape(self.time_s) if self.shape else np.full_like(self.median, np.nan)

    @property
    def fit_error(self) -> float:
        """The RMS of what the fit leaves, as a share of the RMS of the beat."""
        return float(np.linalg.norm(self.median - self.fitted) / np.linalg.norm(self.median))

    @property
    def t_symmetry(self) -> float:
        """b2 / b1 of the fitted T wave."""
        return model_measures(self.shape)["t_symmetry"] if self.shape else math.nan


def measure_beat(
    signal: ArrayLike,
    fs: float,
    beats: ArrayLike,
    *,
    unit: str | None = None,
    limits: Limits = TABLE_1_1,
    rr_s: float | None = None,
) -> BeatMeasures | None:
    """Measure the median of a lead's commonest beats; None if the lead has no whole beat that repeats.

    A `unit` of V, mV, uV or nV gives amplitudes in mV; with any other there are no amplitude flags.
    `rr_s` corrects QT, and is by default the median interval between `beats`.

    Intervals and amplitudes are read off the median beat at the bounds of `delineate`. The paper reads
    them off the fit, which is `model_measures` of the result's ``shape``.
    """
    values, fs = check_signal(signal), check_number("the sampling rate fs in Hz", fs, *RATES_HZ)
    beats = check_beats(beats, values.size)
    if not isinstance(limits, Limits):
        raise EcgThesisError(f"limits must be a Limits, such as TABLE_1_1, not {limits!r}")
    if rr_s is not None:
        rr_s = check_number("the RR interval in s", rr_s, 0.01)
    else:
        rr_s = float(np.median(np.diff(beats))) / fs if len(beats) > 1 else math.nan
    beat = median_beat(values, fs, beats)
    if beat is None:
        return None
    steady = 2 * in_steady_rhythm(beats).sum() > len(beats)
    points = locate_points(beat.values, fs, np.array([beat.mark]), grain=fs / 1000, steady=bool(steady))[0]
    bounds_s = dict(zip(POINTS, ((points - beat.mark) / fs).tolist(), strict=True))
    if math.isnan(bounds_s["qrs_onset"]):
        return None

    millivolts = _MILLIVOLTS_IN.get(str(unit).strip().casefold())
    cycle_s = _USUAL_RR_S if math.isnan(rr_s) else max(rr_s, 0.01)
    window_s = (np.arange(beat.values.size) - beat.mark) / fs
    time_s, median = _one_cycle(window_s, beat.values * (millivolts or 1.0), bounds_s, cycle_s)
    every = math.ceil(fs / _FASTEST_FIT_HZ)
    lobes = find_lobes(time_s[::every], median[::every], bounds_s)
    waves = fit_cycle(time_s[::every], median[::every], lobes)
    shape = BeatShape(waves, cycle_s) if set(waves) & set(QRS_NAMES) else None

    intervals_s = _intervals(bounds_s, time_s[::every], lobes.get("Q"), rr_s)
    amplitudes = _amplitudes(time_s, median, bounds_s, lobes)
    # A T wave too flat to be found is below its range too; one that is cut off is not judged.
    flat_t = math.isnan(amplitudes["T"]) and np.isfinite(beat.values[beat.mark :]).all()
    flags = limits.flags(amplitudes | ({"T": 0.0} if flat_t else {}) if millivolts else {}, intervals_s)
    unit = "mV" if millivolts else None
    return BeatMeasures(
        time_s, median, unit, beat.n_beats, rr_s, bounds_s, shape, intervals_s, amplitudes, flags
    )


def _one_cycle(
    time_s: FloatArray, values: FloatArray, bounds_s: dict[str, float], rr_s: float
) -> tuple[FloatArray, FloatArray]:
    """The beat without its neighbours, and with the end of its PQ segment as the baseline."""
    onset_s, offset_s = bounds_s["qrs_onset"], bounds_s["qrs_offset"]
    first_s = np.fmin(bounds_s["p_onset"], onset_s - 0.12 * min(rr_s, 1))
    last_s = np.fmax(bounds_s["t_offset"], offset_s + 0.25 * min(rr_s, 1))
    margin_s = np.clip((rr_s - (last_s - first_s)) / 3, 0.01, 0.08)
    values = bridge_gaps(values)
    baseline = np.median(np.interp(onset_s - np.linspace(0.004, 0.024, 11), time_s, values))
    inside = (time_s >= first_s - margin_s) & (time_s <= last_s + margin_s)
    return time_s[inside], values[inside] - baseline


def _intervals(
    bounds_s: dict[str, float], time_s: FloatArray, q: Lobe | None, rr_s: float
) -> dict[str, float]:
    qt_s = bounds_s["t_offset"] - bounds_s["qrs_onset"]
    return {
        "P": bounds_s["p_offset"] - bounds_s["p_onset"],
        "PQ": bounds_s["qrs_onset"] - bounds_s["p_onset"],
        "Q": float(time_s[q.samples.stop - 1]) - bounds_s["qrs_onset"] if q else math.nan,
        "QRS": bounds_s["qrs_offset"] - bounds_s["qrs_onset"],
        "ST": bounds_s["t_onset"] - bounds_s["qrs_offset"],
        "T": bounds_s["t_offset"] - bounds_s["t_onset"],
        "QT": qt_s,
        "QTc": qt_s / math.sqrt(rr_s),
        "QTcF": qt_s / math.cbrt(rr_s),
    }


def _amplitudes(
    time_s: FloatArray, median: FloatArray, bounds_s: dict[str, float], lobes: dict[str, Lobe]
) -> dict[str, float]:
    amplitudes = {name: lobes[name].height if name in lobes else math.nan for name in "PQRST"}
    if "R2" in lobes:
        amplitudes["R"] = max(amplitudes["R"], lobes["R2"].height)
    in_qrs = (time_s >= bounds_s["qrs_onset"]) & (time_s <= bounds_s["qrs_offset"])
    st_point_s = np.fmin(bounds_s["qrs_offset"] + _ST_POINT_S, bounds_s["t_onset"])
    return amplitudes | {
        "QRS": float(np.ptp(median[in_qrs])),
        "ST": float(np.interp(st_point_s + np.linspace(-0.01, 0.01, 11), time_s, median).mean()),
    }


def synthetic_twin(
    signal: ArrayLike,
    fs: float,
    beats: ArrayLike,
    *,
    unit: str | None = None,
    noise: NoiseModel | None = None,
    seed: Seed = None,
) -> SimulatedEcg:
    """A simulated record of the same length, with the lead's fitted beat at each of `beats`.

    It is in mV if `unit` is known, and else in the signal's own unit. For another rhythm or length, pass
    the ``shape`` from `measure_beat` to `simulate_ecg`.
    """
    values = check_signal(signal)
    beats = check_beats(beats, values.size)
    measures = measure_beat(values, fs, beats, unit=unit)
    if measures is None or measures.shape is None:
        raise EcgThesisError("the signal has no whole, repeating beat to make a twin from")
    rhythm = Rhythm(beats / fs + measures.shape.peak_s, np.full(len(beats), "N"))
    return simulate_ecg(
        values.size / fs, fs, rhythm=rhythm, shape=measures.shape, noise=noise, normalise=False, seed=seed
    )
