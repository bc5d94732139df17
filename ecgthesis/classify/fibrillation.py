"""Recognise atrial fibrillation."""

from numpy.typing import ArrayLike

from ecgthesis.arrays import BoolArray, check_beats, check_fs, check_signal
from ecgthesis.classify import LOWEST_FS_HZ
from ecgthesis.classify.default import judge

__all__ = ["in_fibrillation"]


def in_fibrillation(signal: ArrayLike, fs: float, beats: ArrayLike) -> BoolArray:
    """For each of `beats`, whether it is in atrial fibrillation: irregular intervals and no steady P wave.

    Under six beats are too few to tell, and are never flagged.
    """
    values = check_signal(signal)
    return judge(values, check_fs(fs, LOWEST_FS_HZ), check_beats(beats, values.size)).fibrillation
