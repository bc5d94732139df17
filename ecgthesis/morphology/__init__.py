"""The shape of a beat: wave bounds, the Gaussian fit, intervals and flags."""

from ecgthesis.morphology.limits import TABLE_1_1, Flag, Limits

__all__ = ["TABLE_1_1", "Flag", "Limits"]
