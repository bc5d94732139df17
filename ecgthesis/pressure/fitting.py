"""Fit the cuff curves to a recorded deflation, or to a table of mean errors."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.pressure.cuff import Cuff, ExponentialCuff, LinearCuff
from ecgthesis.pressure.reading import DELAY_SIGN

_SMOOTHING_S = 1.0
_EMPTY_MMHG = 20.0
# The exhaust valve is open once the cuff loses its pressure this many times faster than usual.
_EXHAUST_FACTOR = 4.0
_SHORTEST_DEFLATION_S = 3.0


def find_deflation(time_s: FloatArray, pressure_mmhg: FloatArray) -> slice:
    """The samples from a second after the peak until the exhaust valve opens or the cuff is empty."""
    steps_s = np.diff(time_s)
    if time_s.size < 10 or not (np.all(steps_s > 0) and np.isfinite(pressure_mmhg).all()):
        raise EcgThesisError("a deflation needs at least ten rising times with a finite pressure each")
    second = max(1, round(_SMOOTHING_S / np.median(steps_s)))
    smooth = uniform_filter1d(pressure_mmhg, second, mode="nearest")
    start = int(smooth.argmax()) + second
    falling = smooth[start:]
    falling = falling[: np.argmax(np.append(falling, 0) < _EMPTY_MMHG)]
    lost = np.log(falling[:-second] / falling[second:])
    end = start
    if lost.size and np.median(lost) > 0:
        end += int(np.argmax(np.append(lost, np.inf) > _EXHAUST_FACTOR * np.median(lost)))
    if end == start or time_s[end] - time_s[start] < _SHORTEST_DEFLATION_S:
        raise EcgThesisError(
            f"found no deflation of {_SHORTEST_DEFLATION_S:g} s above {_EMPTY_MMHG:g} mmHg; "
            "are the columns seconds and mmHg?"
        )
    return slice(start, end)


def fit_curves(time_s: FloatArray, pressure_mmhg: FloatArray) -> dict[str, Cuff]:
    """The three curves by least squares in pressure. The offset is free, so it may come out below 0."""
    slope, start = np.polyfit(time_s, pressure_mmhg, 1)
    line = LinearCuff(float(-slope), float(start))

    def fitted(*guess: float) -> ExponentialCuff:
        # A straight deflation would send the rate to 0 and the floor to minus infinity.
        bounds = np.array([(1e-4, np.inf), (pressure_mmhg.mean(), np.inf), (-1e4, pressure_mmhg.min())])
        best = least_squares(
            lambda values: ExponentialCuff(*values).pressure_mmhg(time_s) - pressure_mmhg,
            guess,
            bounds=bounds[: len(guess)].T,
            x_scale="jac",
        )
        return ExponentialCuff(*best.x.tolist())

    plain = fitted(max(-slope / pressure_mmhg.mean(), 1e-3), start)
    offset = fitted(plain.rate_per_s, plain.start_mmhg, min(0.0, pressure_mmhg.min()))
    return {"linear": line, "exponential": plain, "exponential with an offset": offset}


def steady_relative_error(cuff: Cuff, true_mmhg: float, side: str, repeats: int, rr_s: float) -> float:
    """Formula 4.5 for the extreme of `repeats` readings, by quadrature. The mean's is that of one reading."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    shares = (nodes + 1) / 2
    readings = cuff.after(true_mmhg, DELAY_SIGN[side] * shares * rr_s)
    expected = np.average(readings, weights=weights * (1 - shares) ** (repeats - 1))
    return float(abs(expected - true_mmhg) / true_mmhg)


def calibrate_cuff(errors: Mapping[tuple[float, str, int], float], rr_s: float) -> ExponentialCuff:
    """The rate and the offset that best give relative errors, keyed by pressure, side and repeats."""

    def cuff(values: FloatArray) -> ExponentialCuff:
        return ExponentialCuff(float(values[0]), floor_mmhg=float(values[1]))

    def misfit(values: FloatArray) -> list[float]:
        return [steady_relative_error(cuff(values), *cell, rr_s) - error for cell, error in errors.items()]

    lowest_mmhg = min(pressure for pressure, _, _ in errors)
    bounds = ([1e-3, -np.inf], [np.inf, lowest_mmhg - 1])
    return cuff(least_squares(misfit, [0.07, 0.0], bounds=bounds, x_scale=[0.01, 10], gtol=1e-12).x)
