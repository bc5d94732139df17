"""Beat detectors behind one function."""

from importlib import import_module

from numpy.typing import ArrayLike

from ecgthesis.arrays import IntArray, check_choice, check_fs, check_signal
from ecgthesis.detect.scoring import Score, score_beats

__all__ = ["METHODS", "Score", "detect_beats", "score_beats"]

# Each method is a module with ``detect(signal, fs)``, imported on first use.
_MODULES = {
    "thesis": "thesis",
    "pan-tompkins": "pan_tompkins",
    "correlation": "correlation",
}
METHODS = tuple(_MODULES)
LOWEST_FS_HZ = 40.0


def detect_beats(signal: ArrayLike, fs: float, method: str = "pan-tompkins") -> IntArray:
    """Sorted sample numbers of the beats in `signal`, sampled at `fs` Hz."""
    module = import_module(f"ecgthesis.detect.{_MODULES[check_choice('method', method, METHODS)]}")
    return module.detect(check_signal(signal), check_fs(fs, LOWEST_FS_HZ))
