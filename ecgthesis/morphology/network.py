"""The delineator's network: a small one-dimensional U-Net over one beat's window.

Training and use run the same `forward`: PyTorch only brings its own `widen` and `rectify`.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError

POINTS = tuple(f"{wave}_{point}" for wave in ("p", "qrs", "t") for point in ("onset", "peak", "offset"))
WEIGHTS_FILE = "delineator.npz"
WEIGHTS_VERSION = 1
#: Steps of the window that make one position of the first level.
PATCH = 4
#: Channels of each level. A level has half the positions of the one before.
WIDTHS = (40, 48, 64, 64)

Weights = Mapping[str, Any]


def with_neighbours(values: FloatArray) -> FloatArray:
    """Each position's channels between those of the positions before and after it."""
    beats, positions, channels = values.shape
    wide = np.zeros((beats, positions, 3, channels), values.dtype)
    wide[:, 1:, 0], wide[:, :, 1], wide[:, :-1, 2] = values[:, :-1], values, values[:, 1:]
    return wide.reshape(beats, positions, -1)


def forward(
    weights: Weights,
    inputs: Any,
    widen: Callable[[Any], Any] = with_neighbours,
    rectify: Callable[[Any], Any] = lambda values: np.maximum(values, 0, out=values),
) -> tuple[Any, Any]:
    """Logits of each point's place (beats by steps by `POINTS`), and of P and T being there (beats by 2)."""
    beats, steps, _ = inputs.shape

    def linear(name: str, values: Any) -> Any:
        flat = values.reshape(-1, values.shape[-1]) @ weights[name] + weights[f"{name}_bias"]
        return flat.reshape(*values.shape[:-1], -1)

    def block(name: str, values: Any) -> Any:
        hidden = rectify(linear(f"{name}_in", widen(values)))
        return values + linear(f"{name}_out", hidden)

    values = linear("stem", widen(inputs.reshape(beats, steps // PATCH, -1))) + weights["position"]
    skipped = []
    for level in range(len(WIDTHS)):
        skipped.append(block(f"encode{level}", values))
        values = linear(f"down{level}", skipped[-1].reshape(beats, values.shape[1] // 2, -1))
    summary = rectify(linear("summary", values.reshape(beats, -1)))
    values = values + linear("spread", summary).reshape(values.shape)
    for level in reversed(range(len(WIDTHS))):
        values = linear(f"up{level}", values).reshape(skipped[level].shape) + skipped[level]
        values = block(f"decode{level}", values)
    return linear("places", values).reshape(beats, steps, len(POINTS)), linear("presence", summary)


@cache
def shipped_weights() -> Weights:
    with (files(__package__) / WEIGHTS_FILE).open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if stored["version"] != WEIGHTS_VERSION:
            raise EcgThesisError(f"{WEIGHTS_FILE} is of another version; reinstall ecgthesis")
        return {name: stored[name].astype(np.float32) for name in stored.files if name != "version"}
