"""The features of a stretch of beats, as the networks take them."""

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.classify.default.shapes import Shapes
from ecgthesis.classify.default.timing import (
    Features,
    around,
    log_intervals,
    shifted,
    sinus_features,
    timing_features,
)
from ecgthesis.classify.default.waves import Waves


class Stretch:
    """Some thousands of consecutive beats at most, and one at least."""

    def __init__(self, waves: Waves, fs: float, beats: IntArray) -> None:
        self._log_rr = log_intervals(beats, fs, waves.after_gap)
        self._shapes = Shapes(waves, self._log_rr)
        self._fixed = _table(timing_features(self._log_rr) | self._shapes.fixed_features())

    def features(self, beliefs: FloatArray | None) -> FloatArray:
        """Beats by features, given the last round's chances of N, V, S and fibrillation, if there was one."""
        normal = self._shapes.first_guess() if beliefs is None else beliefs[:, 0]
        features = sinus_features(self._log_rr, normal)
        features |= self._shapes.features_against(normal)
        if beliefs is not None:
            features["beliefs of families"] = self._shapes.family_means(beliefs[:, 1:3])
            features["beliefs nearby"] = np.hstack([shifted(beliefs[:, 1:3], step) for step in range(-2, 3)])
            features["beliefs around"] = np.column_stack(
                [around(column, reach, reach).mean(axis=1) for column in beliefs.T[1:] for reach in (6, 40)]
            )
        return np.hstack([self._fixed, _table(features)])


def _table(features: Features) -> FloatArray:
    return np.column_stack(list(features.values())).astype(np.float32)
