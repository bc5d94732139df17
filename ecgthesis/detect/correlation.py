"""The correlation detector (dissertation, 3.3 and 3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, bridge_gaps, check_number, check_signal
from ecgthesis.errors import EcgThesisError

_HALF_TEMPLATE_S = 0.1
_LEARNING_S = 10.0
_LEARNED_BEATS = 5
_REFRACTORY_S = 0.2


@dataclass(frozen=True, eq=False)
class CorrelationDetector:
    """A beat is a local maximum, above `threshold`, of the correlation with a template.

    `template` is a complex at the signal's rate; its largest deflection marks the beat. Without one, the
    most typical of the steepest complexes in the first 10 s is taken, 200 ms long.

    The dissertation gives neither the threshold nor the length. Both were fixed beforehand, not tuned.
    """

    threshold: float = 0.8
    template: FloatArray | None = None

    def __post_init__(self) -> None:
        check_number("the correlation threshold", self.threshold, 0, 1)
        if self.template is not None:
            template = check_signal(self.template)
            if template.size < 3 or not np.isfinite(template).all() or np.ptp(template) == 0:
                raise EcgThesisError("the template must be at least 3 finite samples that are not all equal")
            object.__setattr__(self, "template", template)

    def __call__(self, signal: FloatArray, fs: float) -> IntArray:
        return self._peaks(signal, fs)[0]

    def _peaks(self, signal: FloatArray, fs: float) -> tuple[IntArray, FloatArray]:
        from scipy.signal import find_peaks

        values = bridge_gaps(signal).astype(np.float64, copy=False)
        template = first_beat(values, fs) if self.template is None else self.template
        if template is None or template.size > values.size:
            return np.empty(0, np.int64), np.empty(0)
        starts, peaks = find_peaks(
            sliding_correlation(values, template), height=self.threshold, distance=round(_REFRACTORY_S * fs)
        )
        mark = int(np.argmax(np.abs(template - np.median(template))))
        return starts.astype(np.int64) + mark, peaks["peak_heights"]


detect = CorrelationDetector()


def at_thresholds(signal: FloatArray, fs: float, thresholds: Sequence[float]) -> list[IntArray]:
    """The detector's beats at each threshold. A lower peak never displaces a higher one, so one pass will do."""
    beats, correlations = CorrelationDetector(min(thresholds))._peaks(signal, fs)
    return [beats[correlations >= threshold] for threshold in thresholds]


def sliding_correlation(signal: FloatArray, template: FloatArray) -> FloatArray:
    """Pearson's r between the template and the window that starts at each sample (3.3); 0 where that is flat."""
    centred, pattern, box = signal - signal.mean(), template - template.mean(), np.ones(template.size)
    energy = np.correlate(centred**2, box)
    spread = energy - np.correlate(centred, box) ** 2 / template.size
    spread[spread <= 1e-12 * energy] = np.inf
    return np.correlate(centred, pattern) / np.sqrt(spread * (pattern @ pattern))


def first_beat(signal: FloatArray, fs: float) -> FloatArray | None:
    """The template: of the first steep complexes, the one most like the others. None if there are none."""
    from scipy.signal import find_peaks

    half, lag = round(_HALF_TEMPLATE_S * fs), max(1, round(0.01 * fs))
    moving = np.flatnonzero(np.diff(signal))
    start = signal[moving[0] :][: round(_LEARNING_S * fs)] if moving.size else signal[:0]
    steepness = np.abs(start[2 * lag :] - start[: -2 * lag])
    peaks = find_peaks(steepness, distance=round(2 * _REFRACTORY_S * fs))[0]
    peaks = peaks[(peaks >= half) & (peaks < steepness.size - half)]
    if not peaks.size:
        return None
    steepest = peaks[np.argsort(steepness[peaks])[-_LEARNED_BEATS:]] + lag
    complexes = start[steepest[:, None] + np.arange(-half, half + 1)]
    return complexes[np.argmax(np.atleast_2d(np.corrcoef(complexes)).sum(axis=0))]
