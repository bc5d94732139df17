"""The normal ranges of the dissertation's Table 1.1, and flags for waves outside them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real

from ecgthesis.arrays import check_choice
from ecgthesis.errors import EcgThesisError

Range = tuple[float, float]
#: The columns of Table 1.1.
FRAGMENTS = ("P", "QRS", "ST", "T")
_UNIT_OF_QUANTITY = {"amplitude": "mV", "duration": "s"}


@dataclass(frozen=True)
class Flag:
    """One measure outside its range."""

    #: P, QRS, ST or T.
    wave: str
    #: "amplitude" or "duration".
    quantity: str
    value: float
    low: float
    high: float

    @property
    def unit(self) -> str:
        return _UNIT_OF_QUANTITY[self.quantity]

    def __str__(self) -> str:
        side, limit = ("below", self.low) if self.value < self.low else ("above", self.high)
        return f"{self.wave} {self.quantity} {self.value:z.3f} {self.unit} is {side} {limit:g} {self.unit}"


@dataclass(frozen=True)
class Limits:
    """The lowest and highest normal value of each measure; by default Table 1.1. Infinity lifts a limit."""

    p_amplitude_mv: Range = (0.0, 0.25)
    qrs_amplitude_mv: Range = (0.3, 5.0)
    st_amplitude_mv: Range = (-0.1, 0.1)
    t_amplitude_mv: Range = (0.4, 1.0)
    p_duration_s: Range = (0.07, 0.11)
    qrs_duration_s: Range = (0.06, 0.1)
    st_duration_s: Range = (0.06, 0.15)
    t_duration_s: Range = (0.1, 0.2)

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _check_range(field.name, getattr(self, field.name)))

    def changed(self, *settings: str) -> "Limits":
        """A copy with changes such as ``"qrs_duration_s=0.06:0.12"``. An empty side has no limit."""
        changes = {}
        for setting in settings:
            name, _, text = setting.partition("=")
            name = check_choice("limit", name.strip(), [field.name for field in fields(self)])
            try:
                low, high = (side.strip() for side in text.split(":"))
                changes[name] = (float(low or "-inf"), float(high or "inf"))
            except ValueError:
                raise EcgThesisError(f"write a limit as {name}=LOW:HIGH, not {setting!r}") from None
        return replace(self, **changes)

    def of(self, wave: str, quantity: str) -> Range:
        """The range of a fragment's "amplitude" or "duration"."""
        unit = _UNIT_OF_QUANTITY[check_choice("quantity", quantity, _UNIT_OF_QUANTITY)]
        return getattr(self, f"{check_choice('wave', wave, FRAGMENTS)}_{quantity}_{unit}".lower())

    def flags(self, amplitudes_mv: Mapping[str, float], durations_s: Mapping[str, float]) -> tuple[Flag, ...]:
        """A flag for each value outside its range, to the nearest µV or ms. Missing values raise none."""
        flags = []
        for wave in FRAGMENTS:
            for quantity, values in (("amplitude", amplitudes_mv), ("duration", durations_s)):
                value, (low, high) = round(values.get(wave, math.nan), 3), self.of(wave, quantity)
                if value < low or value > high:
                    flags.append(Flag(wave, quantity, value, low, high))
        return tuple(flags)


def _check_range(name: str, pair: object) -> Range:
    match pair:
        case (Real() as low, Real() as high) if float(low) <= float(high):
            return float(low), float(high)
    raise EcgThesisError(f"{name} must be a lowest and a highest value, in that order, not {pair!r}")


TABLE_1_1 = Limits()
