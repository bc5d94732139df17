"""The laws of a reading and of its estimates (dissertation, 4.8 to 4.25)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import FloatArray, check_choice, check_number
from ecgthesis.errors import EcgThesisError
from ecgthesis.pressure.cuff import PRINTED_CUFF, Cuff, ExponentialCuff, LinearCuff
from ecgthesis.pressure.reading import DELAY_SIGN

__all__ = [
    "ExtremeLaw",
    "ReadingLaw",
    "Trapezoid",
    "chord",
    "exact_delay",
    "kolmogorov_statistic",
    "linear_error_bound",
    "printed_delay",
    "summed_delay",
    "uniform_delay",
]


class Law(Protocol):
    def cdf(self, value: ArrayLike, /) -> FloatArray: ...

    def pdf(self, value: ArrayLike, /) -> FloatArray: ...


@dataclass(frozen=True)
class Trapezoid:
    """A density that rises from `start` to `rise_end`, is level to `fall_start` and falls to `end`."""

    start: float
    rise_end: float
    fall_start: float
    end: float

    def __post_init__(self) -> None:
        if not (self.start <= self.rise_end <= self.fall_start <= self.end and self.start < self.end):
            raise EcgThesisError(f"the corners of {self} must be in rising order")

    @property
    def _height(self) -> float:
        return 2 / (self.end + self.fall_start - self.rise_end - self.start)

    def pdf(self, value: ArrayLike) -> FloatArray:
        rise, fall = _ramp(value, self.start, self.rise_end), _ramp(value, self.fall_start, self.end)
        return self._height * (rise - fall)

    def cdf(self, value: ArrayLike) -> FloatArray:
        value = np.clip(np.asarray(value, dtype=np.float64), self.start, self.end)
        rise = _ramp_area(value, self.start, self.rise_end)
        return np.clip(self._height * (rise - _ramp_area(value, self.fall_start, self.end)), 0, 1)


def _ramp(value: ArrayLike, start: float, end: float) -> FloatArray:
    past = np.asarray(value, dtype=np.float64) - start
    return np.clip(past / (end - start), 0, 1) if end > start else np.heaviside(past, 1)


def _ramp_area(value: FloatArray, start: float, end: float) -> FloatArray:
    return (end - start) / 2 * _ramp(value, start, end) ** 2 + np.maximum(value - end, 0)


def uniform_delay(rr_s: float) -> Trapezoid:
    """The delay between the cuff's crossing and the beat under a steady rhythm (4.12)."""
    return Trapezoid(0, 0, rr_s, rr_s)


def printed_delay(rr_s: float, variability: float) -> Trapezoid:
    """The delay under variability as printed (4.24): level over one RR, with a ramp outside each end."""
    return Trapezoid(-variability * rr_s, 0, rr_s, (1 + variability) * rr_s)


def summed_delay(rr_s: float, variability: float) -> Trapezoid:
    """The sum of two uniform terms that 4.22 and 4.23 describe. Its ramps are twice as wide as in 4.24."""
    jitter_s = variability * rr_s
    return Trapezoid(-jitter_s, jitter_s, rr_s - jitter_s, rr_s + jitter_s)


def exact_delay(rr_s: float, variability: float) -> Trapezoid:
    """The delay when each RR is uniform within `variability` of `rr_s`, as in 2.13.

    A delay d needs an interval longer than d, so the density is ``P(RR > d) / E RR``: it has no left ramp.
    """
    return Trapezoid(0, 0, (1 - variability) * rr_s, (1 + variability) * rr_s)


@dataclass(frozen=True)
class ReadingLaw:
    """One reading in mmHg: the delay's law taken through the cuff curve (4.8).

    That is 4.13 for a uniform delay and a linear cuff, 4.19 for an exponential cuff, and 4.25 for
    `printed_delay`.
    """

    true_mmhg: float
    side: str
    delay: Law
    cuff: Cuff = PRINTED_CUFF

    def __post_init__(self) -> None:
        check_choice("side", self.side, DELAY_SIGN)
        self.cuff.time_s(check_number("the true pressure in mmHg", self.true_mmhg))

    def cdf(self, pressure_mmhg: ArrayLike) -> FloatArray:
        sooner = self.delay.cdf(self._delay_s(pressure_mmhg))
        return 1 - sooner if self.side == "systolic" else sooner

    def pdf(self, pressure_mmhg: ArrayLike) -> FloatArray:
        return self.delay.pdf(self._delay_s(pressure_mmhg)) / self.cuff.fall_at(self._reached(pressure_mmhg))

    def _delay_s(self, pressure_mmhg: ArrayLike) -> FloatArray:
        later_s = self.cuff.time_s(self._reached(pressure_mmhg)) - self.cuff.time_s(self.true_mmhg)
        return DELAY_SIGN[self.side] * later_s

    def _reached(self, pressure_mmhg: ArrayLike) -> FloatArray:
        """The nearest pressure that the cuff has at a finite time."""
        floor = self.cuff.floor_mmhg + 1e-9 if isinstance(self.cuff, ExponentialCuff) else -1e9
        return np.clip(np.asarray(pressure_mmhg, dtype=np.float64), floor, 1e9)


@dataclass(frozen=True)
class ExtremeLaw:
    """The systolic maximum or the diastolic minimum of `repeats` readings (4.20, 4.21)."""

    reading: ReadingLaw
    repeats: int = 3

    def __post_init__(self) -> None:
        check_number("repeats", self.repeats, 1)

    def cdf(self, pressure_mmhg: ArrayLike) -> FloatArray:
        all_worse = self._worse(pressure_mmhg) ** self.repeats
        return all_worse if self.reading.side == "systolic" else 1 - all_worse

    def pdf(self, pressure_mmhg: ArrayLike) -> FloatArray:
        others_worse = self._worse(pressure_mmhg) ** (self.repeats - 1)
        return self.repeats * others_worse * self.reading.pdf(pressure_mmhg)

    def _worse(self, pressure_mmhg: ArrayLike) -> FloatArray:
        """The chance that a reading is farther from the truth than this."""
        below = self.reading.cdf(pressure_mmhg)
        return below if self.reading.side == "systolic" else 1 - below


def chord(cuff: Cuff, true_mmhg: float, side: str, rr_s: float) -> LinearCuff:
    """The line through the true pressure and the farthest reading, one RR away (2.21)."""
    farthest = cuff.after(true_mmhg, DELAY_SIGN[check_choice("side", side, DELAY_SIGN)] * rr_s)
    fall = float(abs(farthest - true_mmhg) / rr_s)
    return LinearCuff(fall, true_mmhg + fall * float(cuff.time_s(true_mmhg)))


def linear_error_bound(cuff: ExponentialCuff, line: LinearCuff) -> tuple[float, float]:
    """Where a `chord` is farthest in time from the curve (4.16), in mmHg, and how far (4.17), in s."""
    worst_mmhg = cuff.floor_mmhg + line.fall_mmhg_per_s / cuff.rate_per_s
    return worst_mmhg, float(line.time_s(worst_mmhg) - cuff.time_s(worst_mmhg))


def kolmogorov_statistic(sample: ArrayLike, law: Law) -> float:
    """``sqrt(M) D``, which is above 1.36 for 5 % of large samples from the law."""
    shares = law.cdf(np.sort(sample))
    above = shares - np.arange(shares.size) / shares.size
    return math.sqrt(shares.size) * float(max(above.max(), 1 / shares.size - above.min()))
