"""Soft clusters: for each beat, how much each beat around it is its like.

A mean over a beat's family has little noise in it, and shows a small P wave that one beat would hide.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import FloatArray

#: The same QRS and T; and besides that the same interval, the same P wave, or the same few seconds.
KINDS = ("shape", "interval", "p wave", "moment")

# A block of beats is compared with itself and this many beats on both sides, so shapes may drift.
_BLOCK = 160
_REACH = 112
_SAME_INTERVAL = 0.07
_RECENT_BEATS = 6


def dot(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.einsum("...i,...i->...", left, right)


def _squared_distances(rows: FloatArray, others: FloatArray) -> FloatArray:
    squared = rows @ (-2 * others.T)
    squared += dot(rows, rows)[:, None]
    squared += dot(others, others)
    return squared


def _kernel(distances: FloatArray, scale: float) -> FloatArray:
    # The cap keeps slow denormal numbers out of the products that follow.
    exponents = (distances * (-1 / scale)).clip(-20, 0)
    return np.exp(exponents, out=exponents)


def _lower_quantile(values: FloatArray, share: float) -> float:
    return float(np.sort(values)[int(share * values.size)])


def _weighted_mean(weights: FloatArray, rows: FloatArray) -> FloatArray:
    return weights @ rows / weights.sum(axis=-1, keepdims=True)


_PLACES = np.arange(_BLOCK + 2 * _REACH, dtype=np.float32)
_NEARBY = _kernel(np.abs(_PLACES[:, None] - _PLACES), _RECENT_BEATS) - 0.9999 * np.eye(
    _PLACES.size, dtype="f"
)


@dataclass(frozen=True, eq=False)
class _Block:
    #: The beats that the block's own beats are compared with, and its own among them.
    company: slice
    own: slice
    #: Own beats by company: the squared distance of their outlines over the sum of their energies.
    unlike: FloatArray
    #: For each of `KINDS`, own beats by company, from 0 to 1.
    kinship: dict[str, FloatArray]
    #: How unlike neighbouring beats usually are.
    scatter: float


def _compare_block(
    outlines: FloatArray, p_waves: FloatArray, log_rr: FloatArray, start: int, end: int
) -> _Block:
    company = slice(max(0, start - _REACH), end + _REACH)
    own = slice(start - company.start, end - company.start)
    outlines, p_waves, log_rr = outlines[company], p_waves[company], log_rr[company]
    energy = dot(outlines, outlines) + 1e-6
    unlike = _squared_distances(outlines[own], outlines) / (energy[own, None] + energy)
    # Two beats are kin if they differ by little more than neighbours do. Two steps pass over bigeminy.
    steps, p_steps = (rows - np.roll(rows, 2, axis=0) for rows in (outlines, p_waves))
    scatter = 0.02 + 2 * min(0.1, _lower_quantile(dot(steps, steps) / energy, 0.25))
    p_scatter = 1e-3 + _lower_quantile(dot(p_steps, p_steps), 0.4)
    shape = _kernel(unlike, scatter)
    kinship = {
        "shape": shape,
        "interval": shape * _kernel((log_rr[own, None] - log_rr) ** 2, _SAME_INTERVAL**2),
        "p wave": shape * _kernel(_squared_distances(p_waves[own], p_waves), p_scatter),
        "moment": shape * _NEARBY[own, : log_rr.size],
    }
    # A beat counts for little in its own family, so that the family is a second opinion.
    for kind, weight in zip(KINDS, (0.05, 1.0, 0.01, 1.0), strict=True):
        np.fill_diagonal(kinship[kind][:, own], weight)
    return _Block(company, own, unlike, kinship, scatter)


class Families:
    """The families of a stretch of beats. Every method takes and returns a row for each beat."""

    def __init__(self, outlines: FloatArray, p_waves: FloatArray, log_rr: FloatArray) -> None:
        edges = np.linspace(0, log_rr.size, -(-log_rr.size // _BLOCK) + 1).astype(int)
        self._blocks = [_compare_block(outlines, p_waves, log_rr, *span) for span in pairwise(edges)]
        self._lengths = np.diff(edges)
        self._totals = {
            kind: np.concatenate([block.kinship[kind].sum(axis=1) for block in self._blocks])
            for kind in KINDS
        }

    def _for_each_beat(self, values: list[FloatArray] | list[float]) -> FloatArray:
        return np.repeat(np.array(values, np.float32), self._lengths, axis=0)

    def scatter(self) -> FloatArray:
        return self._for_each_beat([block.scatter for block in self._blocks])

    def share(self, kind: str) -> FloatArray:
        """The family's size, as a share of the beats compared."""
        return self._totals[kind] / self._for_each_beat([block.unlike.shape[1] for block in self._blocks])

    def mean(self, kind: str, rows: FloatArray) -> FloatArray:
        sums = np.concatenate([block.kinship[kind] @ rows[block.company] for block in self._blocks])
        return sums / self._totals[kind][:, None]

    def weighted_mean(self, rows: FloatArray, weights: FloatArray) -> FloatArray:
        """The mean over the beats of the same shape, each also counted by its weight."""
        sums = self.mean("shape", np.column_stack([rows * weights[:, None], weights]))
        return sums[:, :-1] / sums[:, -1:]

    def template(self, rows: FloatArray, normal: FloatArray) -> FloatArray:
        """The mean of the family that holds the most weight of `normal`."""
        templates = []
        for block in self._blocks:
            weights, kin = normal[block.company], block.kinship["shape"]
            centre = np.argmax(kin @ weights * weights[block.own])
            templates.append(_weighted_mean(weights * kin[centre], rows[block.company]))
        return self._for_each_beat(templates)

    def recent(self, rows: FloatArray, normal: FloatArray) -> FloatArray:
        """The mean of the normal beats just before and after, whatever their shape."""
        means = []
        for block in self._blocks:
            weights = normal[block.company]
            means.append(_weighted_mean(_NEARBY[block.own, : weights.size] * weights, rows[block.company]))
        return np.concatenate(means)

    def nearest(self, normal: FloatArray) -> FloatArray:
        """How unlike the beat is to the nearest other beat that is surely normal."""
        distances = []
        for block in self._blocks:
            doubted = block.unlike + (1 - normal[block.company]) ** 2
            np.fill_diagonal(doubted[:, block.own], 1)
            distances.append(doubted.min(axis=1))
        return np.concatenate(distances).clip(0)
