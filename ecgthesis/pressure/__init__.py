"""Blood pressure from a few cuff readings (dissertation, 2.4 and chapter 4)."""

from ecgthesis.pressure.cuff import ExponentialCuff, LinearCuff
from ecgthesis.pressure.estimate import Estimate, PressureEstimates, estimate_pressure
from ecgthesis.pressure.measurement import Brackets, simulate_readings, take_readings
from ecgthesis.pressure.reading import Reading, parse_reading

__all__ = [
    "Brackets",
    "Estimate",
    "ExponentialCuff",
    "LinearCuff",
    "PressureEstimates",
    "Reading",
    "estimate_pressure",
    "parse_reading",
    "simulate_readings",
    "take_readings",
]
