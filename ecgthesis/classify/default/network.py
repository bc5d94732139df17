"""Small networks that turn features into beliefs, and the file that holds their weights."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.classify.default.stretch import Stretch
from ecgthesis.errors import EcgThesisError

FORMAT_VERSION = 1
#: Standardised features are cut off here, so that nothing unheard of can outvote the rest.
FEATURE_LIMIT = 5.0


@dataclass(frozen=True, eq=False)
class Committee:
    """Networks of one size whose scores are averaged. Each layer is members by inputs + 1 by outputs."""

    mean: FloatArray
    scale: FloatArray
    layers: tuple[FloatArray, ...]

    def standardise(self, features: FloatArray) -> FloatArray:
        return ((features - self.mean) / self.scale).clip(-FEATURE_LIMIT, FEATURE_LIMIT)

    def beliefs(self, features: FloatArray) -> FloatArray:
        values = self.standardise(features)
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer[:, :-1] + layer[:, -1:], 0)
        return to_beliefs((values @ self.layers[-1][:, :-1] + self.layers[-1][:, -1:]).mean(axis=0))


def to_beliefs(scores: FloatArray) -> FloatArray:
    """The chances of N, V and S, which sum to 1, and the chance of fibrillation."""
    odds = np.exp((scores[:, :3] - scores[:, :3].max(axis=1, keepdims=True)).clip(-15))
    return np.column_stack(
        [odds / odds.sum(axis=1, keepdims=True), 1 / (1 + np.exp(-scores[:, 3].clip(-15)))]
    )


@dataclass(frozen=True, eq=False)
class Model:
    """A committee for each round. Every round sees the beliefs of the one before."""

    rounds: tuple[Committee, ...]

    def beliefs(self, stretch: Stretch) -> FloatArray:
        beliefs = self.rounds[0].beliefs(stretch.features(None))
        for committee in self.rounds[1:]:
            beliefs = committee.beliefs(stretch.features(beliefs))
        return beliefs

    def arrays(self) -> dict[str, np.ndarray]:
        """What `load_model` reads, for ``numpy.savez``."""
        arrays = {"version": np.array(FORMAT_VERSION)}
        arrays["depths"] = np.array([len(committee.layers) for committee in self.rounds])
        for index, committee in enumerate(self.rounds):
            arrays |= {f"mean{index}": committee.mean, f"scale{index}": committee.scale}
            for depth, layer in enumerate(committee.layers):
                arrays[f"layer{index}_{depth}"] = layer.astype(np.float16)
        return arrays


def weights_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.npz")


@cache
def load_model(name: str) -> Model:
    with np.load(weights_path(name), allow_pickle=False) as stored:
        if stored["version"] != FORMAT_VERSION:
            raise EcgThesisError(
                f"the weights {name!r} are of version {stored['version']}, not {FORMAT_VERSION}"
            )
        return Model(
            tuple(
                Committee(
                    stored[f"mean{index}"],
                    stored[f"scale{index}"],
                    tuple(stored[f"layer{index}_{depth}"].astype(np.float32) for depth in range(count)),
                )
                for index, count in enumerate(stored["depths"])
            )
        )
