"""Blood pressure from a few cuff readings (dissertation, 2.4 and chapter 4)."""

from ecgthesis.pressure.cuff import ExponentialCuff, LinearCuff
from ecgthesis.pressure.estimate import Estimate, PressureEstimates, estimate_pressure
from ecgthesis.pressure.reading import Reading, parse_reading

__all__ = [
    "Estimate",
    "ExponentialCuff",
    "LinearCuff",
    "PressureEstimates",
    "Reading",
    "estimate_pressure",
    "parse_reading",
]
