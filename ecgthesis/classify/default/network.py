"""Small networks over a sequence of beats, and the files that hold their weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError

FORMAT_VERSION = 2
# Standardised features are cut off here, so that nothing unheard of can outvote the rest.
_FEATURE_LIMIT = 5.0


@dataclass(frozen=True, eq=False)
class Network:
    """Members of one size whose scores are averaged. Each layer is members by inputs + 1 by outputs.

    The first layers see one beat at a time. Then, for each of `reaches`, two layers add to a beat's values
    what they make of it and the beats that far before and after it; for a negative reach, of it and the
    mean of all beats within that distance. The last layer gives the scores.
    """

    mean: FloatArray
    scale: FloatArray
    reaches: tuple[int, ...]
    layers: tuple[FloatArray, ...]

    def scores(self, features: FloatArray) -> FloatArray:
        """For consecutive beats, the logits of N, V and S, and then the log odds of each mark."""
        inputs = standardise(features, self.mean, self.scale)
        # One member at a time, so that its values stay in the processor's cache.
        return np.mean(
            [self._member(iter(layers), inputs) for layers in zip(*self.layers, strict=True)], axis=0
        )

    def _member(self, layers: Iterator[FloatArray], inputs: FloatArray) -> FloatArray:
        values = _through(next(layers), inputs)
        for _ in range(len(self.layers) - 2 * len(self.reaches) - 2):
            values = _through(next(layers), np.maximum(values, 0, out=values))
        width = values.shape[1]
        for reach in self.reaches:
            layer = next(layers)
            gathered = values @ layer[width : 2 * width]
            gathered += layer[-1]
            if reach < 0:
                gathered += _mean_within(values, -reach) @ layer[:width]
            else:
                gathered[reach:] += values[:-reach] @ layer[:width]
                gathered[:-reach] += values[reach:] @ layer[2 * width : -1]
            values += _through(next(layers), np.maximum(gathered, 0, out=gathered))
        return _through(next(layers), values)

    def arrays(self) -> dict[str, np.ndarray]:
        """What `load_network` reads, for ``numpy.savez``."""
        layers = {f"layer{depth:02}": layer.astype(np.float16) for depth, layer in enumerate(self.layers)}
        sizes = {"version": np.array(FORMAT_VERSION), "reaches": np.array(self.reaches, np.int64)}
        return sizes | {"mean": self.mean, "scale": self.scale} | layers


def _through(layer: FloatArray, values: FloatArray) -> FloatArray:
    outputs = values @ layer[:-1]
    outputs += layer[-1]
    return outputs


def _mean_within(values: FloatArray, reach: int) -> FloatArray:
    """For each row, the mean of those within `reach`. The sums are built up by doubling their length."""
    count, places = len(values), np.arange(len(values))
    runs = np.zeros((count + 2 * reach, values.shape[1]), np.float32)
    runs[reach:-reach] = values
    sums, start = runs[:count].copy(), 1
    for bit in range(reach.bit_length()):
        runs = runs[: -(1 << bit)] + runs[1 << bit :]
        if reach >> bit & 1:
            sums += runs[start : start + count]
            start += 2 << bit
    sums /= (np.minimum(places, reach) + np.minimum(places[::-1], reach) + 1).astype(np.float32)[:, None]
    return sums


def standardise(features: FloatArray, mean: FloatArray, scale: FloatArray) -> FloatArray:
    values = features - mean
    values /= scale
    return values.clip(-_FEATURE_LIMIT, _FEATURE_LIMIT)


def weights_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.npz")


@cache
def load_network(name: str) -> Network:
    with np.load(weights_path(name), allow_pickle=False) as stored:
        if stored["version"] != FORMAT_VERSION:
            raise EcgThesisError(
                f"the weights {name!r} are of version {stored['version']}, not {FORMAT_VERSION}; reinstall"
            )
        layers = tuple(stored[key].astype("f") for key in sorted(stored) if key.startswith("layer"))
        return Network(stored["mean"], stored["scale"], tuple(stored["reaches"].tolist()), layers)
