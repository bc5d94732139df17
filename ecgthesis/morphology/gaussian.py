"""Fits of asymmetric Gaussians: Fainzilberg and Matushevych's closed form, and a joint refinement.

A wave is a row of A, mu, b1 and b2, in the units of the values and of the time axis.
"""

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, check_signal
from ecgthesis.errors import EcgThesisError
from ecgthesis.simulate.waves import asymmetric_gaussian

#: The paper's epsilon: A is a mean over this many samples on each side of the extremum.
AMPLITUDE_REACH = 3
_MOST_STEPS = 60
_LEAST_GAIN = 1e-4


def fit_gaussian(time: ArrayLike, values: ArrayLike, sign: int = 1) -> FloatArray:
    """One wave in closed form (formulas 17 to 24); a trough if `sign` is -1.

    A is the mean of the seven samples around the extremum (18). The window grows from there while the sign
    holds (19). Linear least squares on the logarithm gives mu, and then each side's width with A and mu
    known. What the window is too short for is NaN.

    Where the paper is unclear: each side of the window grows by itself; and since a single parabola would
    pull mu towards the wider side, the regression for mu has a quadratic term for each side of the
    extremum. If it has no top inside the window, mu is the extremum's time.
    """
    time, values = _check_curve(time, values)
    if sign not in (1, -1):
        raise EcgThesisError(f"the sign of a wave must be 1 or -1, not {sign!r}")
    upright = sign * values
    top = int(upright.argmax())
    height = upright[max(top - AMPLITUDE_REACH, 0) : top + AMPLITUDE_REACH + 1].mean()
    lost = np.concatenate([[-1], np.flatnonzero(upright <= 0), [len(values)]])
    window = slice(lost[lost <= top].max() + 1, lost[lost >= top].min())
    if height <= 0 or window.stop - window.start < 3:
        return np.array([sign * height, np.nan, np.nan, np.nan])

    span = np.ptp(time[window])
    k, logarithm = (time[window] - time[top]) / span, np.log(upright[window] / height)
    centre = _top_of_parabolas(k, logarithm)
    left, right = (_width(k[side] - centre, logarithm[side]) for side in (k <= 0, k >= 0))
    return np.array([sign * height, time[top] + span * centre, span * left, span * right])


def _top_of_parabolas(k: FloatArray, logarithm: FloatArray) -> float:
    """mu = C / 2B (20) of ``D + C k - B k^2``, with a B for each side of k = 0."""
    terms = np.column_stack([np.ones_like(k), k, -(k**2) * (k <= 0), -(k**2) * (k > 0)])
    (_, slope, left, right), _, rank, _ = np.linalg.lstsq(terms, logarithm)
    curvature = left if slope <= 0 else right
    inside = rank == terms.shape[1] and 2 * curvature * k[0] < slope < 2 * curvature * k[-1]
    return float(slope / (2 * curvature)) if inside else 0.0


def _width(offset: FloatArray, logarithm: FloatArray) -> float:
    """b = sqrt(1 / 2B) (20) of ``-B offset^2``."""
    fall = -(offset**2) @ logarithm
    return float(np.sqrt(np.sum(offset**4) / (2 * fall))) if fall > 0 else np.nan


def sum_of_waves(time: ArrayLike, waves: FloatArray) -> FloatArray:
    """Formula 1."""
    return asymmetric_gaussian(np.asarray(time)[..., None], *waves.T).sum(axis=-1)


def jacobian(time: FloatArray, waves: FloatArray) -> FloatArray:
    """The derivative of `sum_of_waves` by each parameter: times by waves by 4.

    With u = (t - mu) / b and g = exp(-u^2 / 2), it is g for A, A g u / b for mu, and A g u^2 / b for the
    width of the side that t is on. All are continuous at mu.
    """
    amplitude, centre, left, right = waves.T
    before = time[:, None] <= centre
    width = np.where(before, left, right)
    u = (time[:, None] - centre) / width
    # The cap keeps far tails from underflowing into slow subnormal numbers.
    bell = np.exp(-0.5 * np.minimum(u * u, 200))
    by_centre = amplitude * bell * u / width
    return np.stack([bell, by_centre, by_centre * u * before, by_centre * u * ~before], axis=2)


def fit_jointly(
    time: ArrayLike, values: ArrayLike, start: ArrayLike, low: ArrayLike, high: ArrayLike
) -> FloatArray:
    """All waves at once by the paper's own criterion (7), which it sets aside as having no closed form.

    Levenberg-Marquardt steps lead from the waves in `start` and keep each parameter within `low` to `high`,
    which have the same shape. A NaN in `start` begins in the middle of its range.
    """
    time, values = _check_curve(time, values)
    start, low, high = (np.asarray(waves, dtype=float) for waves in (start, low, high))
    if start.shape[1:] != (4,) or not start.shape == low.shape == high.shape:
        raise EcgThesisError("start, low and high must each hold a row of A, mu, b1 and b2 for every wave")
    if not (np.all(np.isfinite([low, high]) & (low <= high)) and np.all(low[:, 2:] > 0)):
        raise EcgThesisError("each range must be finite and run from low to high, with widths above 0")
    waves = np.where(np.isnan(start), (low + high) / 2, start).clip(low, high)

    def linearised(waves: FloatArray) -> tuple[FloatArray, FloatArray]:
        slopes = jacobian(time, waves)
        return slopes.reshape(len(time), -1), values - slopes[:, :, 0] @ waves[:, 0]

    slopes, residual = linearised(waves)
    damping = 0.1
    for _ in range(_MOST_STEPS):
        downhill = slopes.T @ residual
        free = ~np.where(downhill < 0, (waves <= low).ravel(), (waves >= high).ravel())
        # In units of each parameter's range, so that the damping treats all alike.
        scaled = slopes * ((high - low).ravel() * free)
        normal = scaled.T @ scaled
        if not normal.any():
            break
        ridge = damping * np.diag(normal.diagonal() + 1e-4 * normal.diagonal().mean())
        step = np.linalg.solve(normal + ridge, scaled.T @ residual).reshape(waves.shape)
        trial = (waves + step * (high - low)).clip(low, high)
        trial_slopes, trial_residual = linearised(trial)
        before, after = residual @ residual, trial_residual @ trial_residual
        if after >= before:
            damping *= 5
            continue
        waves, slopes, residual, damping = trial, trial_slopes, trial_residual, max(damping / 4, 1e-9)
        if after > (1 - _LEAST_GAIN) * before:
            break
    return waves


def _check_curve(time: ArrayLike, values: ArrayLike) -> tuple[FloatArray, FloatArray]:
    time, values = check_signal(time), check_signal(values)
    if time.size != values.size or not time.size:
        raise EcgThesisError(f"a fit needs a value for each time, not {values.size} for {time.size}")
    if not (np.isfinite([time, values]).all() and np.all(np.diff(time) > 0)):
        raise EcgThesisError("a fit needs rising times and finite values")
    return time.astype(np.float64), values.astype(np.float64)
