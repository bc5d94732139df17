"""Small networks that turn features into beliefs, and the file that holds their weights."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray, check_choice
from ecgthesis.errors import EcgThesisError

FORMAT_VERSION = 1
WEIGHTS = ("shipped", "ds1")
# Standardised features are cut off here, so that nothing unheard of can outvote the rest.
_FEATURE_LIMIT = 5.0


@dataclass(frozen=True, eq=False)
class Committee:
    """Networks of one size whose scores are averaged. Each layer is members by inputs + 1 by outputs."""

    mean: FloatArray
    scale: FloatArray
    layers: tuple[FloatArray, ...]

    def beliefs(self, features: FloatArray) -> FloatArray:
        values = standardise(features, self.mean, self.scale)
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer[:, :-1] + layer[:, -1:], 0)
        return to_beliefs((values @ self.layers[-1][:, :-1] + self.layers[-1][:, -1:]).mean(axis=0))

    def arrays(self) -> dict[str, np.ndarray]:
        """What `load_committee` reads, for ``numpy.savez``."""
        layers = {f"layer{depth}": layer.astype(np.float16) for depth, layer in enumerate(self.layers)}
        return {"version": np.array(FORMAT_VERSION), "mean": self.mean, "scale": self.scale} | layers


def standardise(features: FloatArray, mean: FloatArray, scale: FloatArray) -> FloatArray:
    return ((features - mean) / scale).clip(-_FEATURE_LIMIT, _FEATURE_LIMIT)


def to_beliefs(scores: FloatArray) -> FloatArray:
    """The chances of N, V and S, which sum to 1, and the chance of fibrillation."""
    odds = np.exp((scores[:, :3] - scores[:, :3].max(axis=1, keepdims=True)).clip(-15))
    fibrillation = 1 / (1 + np.exp(-scores[:, 3].clip(-15, 15)))
    return np.column_stack([odds / odds.sum(axis=1, keepdims=True), fibrillation])


def weights_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.npz")


@cache
def load_committee(name: str) -> Committee:
    with np.load(weights_path(check_choice("weights", name, WEIGHTS)), allow_pickle=False) as stored:
        if stored["version"] != FORMAT_VERSION:
            raise EcgThesisError(
                f"the weights {name!r} are of version {stored['version']}, not {FORMAT_VERSION}"
            )
        layers = sorted(key for key in stored if key.startswith("layer"))
        return Committee(stored["mean"], stored["scale"], tuple(stored[key].astype("f") for key in layers))
