"""Cuff readings made by a rhythm (dissertation, 2.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, IntArray, Seed, check_choice, check_number, make_generator
from ecgthesis.errors import EcgThesisError
from ecgthesis.pressure.cuff import PRINTED_CUFF, Cuff
from ecgthesis.pressure.reading import DELAY_SIGN
from ecgthesis.simulate.rhythm import Rhythm, RhythmModel

_FEWEST_BEATS_DRAWN = 20_000


def _over_readings(choose: np.ufunc, values: FloatArray) -> FloatArray:
    # numpy reduces a short last axis many times more slowly than a first one.
    return choose.reduce(np.ascontiguousarray(np.moveaxis(values, -1, 0)))


@dataclass(frozen=True, eq=False)
class Brackets:
    """The cuff's pressure in mmHg at the beats on either side of the true value.

    The last axis is the repeated readings of one person. Any axes before it are trials.
    """

    side: str
    low: FloatArray
    high: FloatArray

    @property
    def readings(self) -> FloatArray:
        """The first beat after the cuff passes the systolic pressure, or the last before the diastolic."""
        return self.low if self.side == "systolic" else self.high

    @property
    def mean(self) -> FloatArray:
        return self.readings.mean(axis=-1)

    @property
    def extreme(self) -> FloatArray:
        """The systolic maximum or the diastolic minimum (4.1)."""
        return _over_readings(np.maximum if self.side == "systolic" else np.minimum, self.readings)

    @property
    def intersection(self) -> tuple[FloatArray, FloatArray]:
        """The ends of what all brackets share. They cross if the brackets share nothing."""
        return _over_readings(np.maximum, self.low), _over_readings(np.minimum, self.high)

    @property
    def interval_estimate(self) -> FloatArray:
        """The middle of the intersection.

        Every pressure inside explains the readings equally well, so the middle has the least squared error.
        """
        low, high = self.intersection
        return (low + high) / 2


def take_readings(
    rhythm: Rhythm, true_mmhg: ArrayLike, side: str, starts_s: ArrayLike, *, cuff: Cuff = PRINTED_CUFF
) -> Brackets:
    """The "systolic" or "diastolic" readings of deflations that begin at `starts_s` on the rhythm's clock."""
    check_choice("side", side, DELAY_SIGN)
    starts = np.atleast_1d(np.asarray(starts_s, dtype=np.float64))
    following = _following(rhythm.times_s, starts + cuff.time_s(true_mmhg))
    if np.any(following == 0) or np.any(following == rhythm.times_s.size):
        raise EcgThesisError(f"the rhythm needs a beat before and after the cuff passes the {side} pressure")
    low, high = (cuff.pressure_mmhg(rhythm.times_s[beat] - starts) for beat in (following, following - 1))
    return Brackets(side, low, high)


def _following(times_s: FloatArray, moments_s: FloatArray) -> IntArray:
    """``np.searchsorted``, whose bisection is slow for many moments in no order. A table gives a near guess."""
    if moments_s.size < times_s.size or times_s.size < 2 or not np.isfinite(moments_s).all():
        return np.searchsorted(times_s, moments_s)
    cells, moments = 4 * times_s.size, moments_s.ravel()

    def cell(at_s: FloatArray) -> IntArray:
        return ((at_s - times_s[0]) * (cells / (times_s[-1] - times_s[0]))).clip(0, cells).astype(np.int64)

    in_cell = np.bincount(cell(times_s), minlength=cells + 1)
    if in_cell.max() > 1:
        return np.searchsorted(times_s, moments_s)
    earlier = (np.cumsum(in_cell) - in_cell)[cell(moments)]
    return (earlier + (np.append(times_s, np.inf)[earlier] < moments)).reshape(moments_s.shape)


def simulate_readings(
    rhythm: Rhythm | RhythmModel,
    true_mmhg: float,
    side: str,
    *,
    trials: int,
    cuff: Cuff = PRINTED_CUFF,
    repeats: int = 3,
    spread_mmhg: float = 0.0,
    seed: Seed = None,
) -> Brackets:
    """Trials by `repeats` readings, each begun at its own random moment of the rhythm.

    A model is first drawn as one long rhythm. With `spread_mmhg`, the true pressure of each reading is
    normal about `true_mmhg` with that deviation, cut off at four deviations.
    """
    generator = make_generator(seed)
    shape = int(check_number("the number of trials", trials, 1)), int(check_number("repeats", repeats, 1))
    if isinstance(rhythm, RhythmModel):
        rhythm = rhythm.draw(max(trials, _FEWEST_BEATS_DRAWN) * rhythm.rr_s, generator)
    if rhythm.times_s.size < 2:
        raise EcgThesisError("the rhythm needs at least two beats to make a reading")
    pressures: ArrayLike = check_number("the true pressure in mmHg", true_mmhg, 0)
    if check_number("the spread in mmHg", spread_mmhg, 0):
        pressures = true_mmhg + spread_mmhg * generator.standard_normal(shape).clip(-4, 4)
    # The microsecond keeps a rounded crossing between the first and the last beat.
    crossings_s = generator.uniform(rhythm.times_s[0] + 1e-6, rhythm.times_s[-1] - 1e-6, shape)
    return take_readings(rhythm, pressures, side, crossings_s - cuff.time_s(pressures), cuff=cuff)
