"""Fit one small network by AdamW. Its outputs are three class scores and one for fibrillation."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.classify.default.network import to_beliefs
from ecgthesis.classify.scoring import NO_BEAT


@dataclass(frozen=True)
class Settings:
    hidden: tuple[int, ...] = (96, 48)
    steps: int = 9000
    batch: int = 256
    rate: float = 3e-3
    decay: float = 0.6
    #: Each standardised feature is blurred by this much, so that none is trusted to its last digit.
    blur: float = 0.6
    fibrillation_weight: float = 0.3


def gradients(
    layers: list[FloatArray], inputs: FloatArray, classes: IntArray, fibrillation: FloatArray, weight: float
) -> list[FloatArray]:
    """Of the mean cross-entropy of the classes plus `weight` times that of fibrillation, where known."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
    error = to_beliefs(values[-1] @ layers[-1][:-1] + layers[-1][-1])
    error[:, :3] -= classes[:, None] == np.arange(3)
    error[classes == NO_BEAT, :3] = 0
    error[:, 3] = weight * np.nan_to_num(error[:, 3] - fibrillation)
    error /= len(inputs)
    slopes = []
    for depth in reversed(range(len(layers))):
        slopes.append(np.vstack([values[depth].T @ error, error.sum(axis=0)]))
        if depth:
            error = (error @ layers[depth][:-1].T) * (values[depth] > 0)
    return slopes[::-1]


def fit_network(
    inputs: FloatArray,
    classes: IntArray,
    fibrillation: FloatArray,
    chances: FloatArray,
    settings: Settings,
    generator: np.random.Generator,
) -> list[FloatArray]:
    """Layers of inputs + 1 by outputs, fitted on rows drawn in proportion to `chances`."""
    sizes = (inputs.shape[1], *settings.hidden, 4)
    layers = [
        generator.normal(0, fan_in**-0.5, (fan_in + 1, fan_out)).astype(np.float32)
        for fan_in, fan_out in pairwise(sizes)
    ]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    batches = generator.choice(len(inputs), (settings.steps, settings.batch), p=chances / chances.sum())
    blurs = settings.blur * generator.standard_normal((64 * settings.batch, inputs.shape[1]), np.float32)
    for step, rows in enumerate(batches):
        blur = blurs[generator.integers(len(blurs) - settings.batch) :][: settings.batch]
        slopes = gradients(
            layers, inputs[rows] + blur, classes[rows], fibrillation[rows], settings.fibrillation_weight
        )
        rate = settings.rate * min((step + 1) / 200, 1 - step / settings.steps)
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            # The small terms keep the moments of a dead unit clear of slow denormal numbers.
            mean += 0.1 * (slope - mean + 1e-15)
            square += 0.01 * (slope**2 - square + 1e-14)
            layer -= rate * (mean / np.sqrt(square) + settings.decay * layer)
    return layers
