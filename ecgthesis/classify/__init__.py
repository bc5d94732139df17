"""Beat classifiers behind one function."""

from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.arrays import StrArray, check_beats, check_choice, check_fs, check_signal

__all__ = ["METHODS", "classify_beats"]

# Each method is a module with ``classify(signal, fs, beats)``, imported on first use.
METHODS = ("default", "thesis")
LOWEST_FS_HZ = 40.0


def classify_beats(signal: ArrayLike, fs: float, beats: ArrayLike, method: str = "default") -> StrArray:
    """For each of `beats`, "N" (normal), "V" (ventricular) or "S" (supraventricular).

    `signal` is one lead sampled at `fs` Hz, and `beats` are rising sample numbers on its QRS complexes.
    `method` is "default", or "thesis" for the dissertation's Rh2. Pass all beats of a recording at once:
    each is judged against the others.
    """
    module = import_module(f"ecgthesis.classify.{check_choice('method', method, METHODS)}")
    values, rate_hz = check_signal(signal), check_fs(fs, LOWEST_FS_HZ)
    samples = check_beats(beats, values.size)
    if not samples.size:
        return np.empty(0, "U1")
    return module.classify(values, rate_hz, samples)
