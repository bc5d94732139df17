"""The default detector: generous candidates, judged by small networks. See docs/detection.md.

`trace` resamples a lead, `candidates` finds and describes its peaks, `judge` gives each its odds with the
help of `likeness` and `rhythm`, and `placement` puts the beats on their main peaks. `quality` rates each
second, and `fusion` joins leads by that rating.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgthesis.arrays import IntArray
from ecgthesis.detect.default.fusion import fuse
from ecgthesis.detect.default.lead import Reading, read_lead
from ecgthesis.detect.default.network import shipped_networks
from ecgthesis.detect.default.quality import SignalQuality, lead_quality, summarise


def detect(signal: NDArray, fs: float) -> IntArray:
    if not signal.size:
        return np.empty(0, np.int64)
    if signal.ndim == 2:
        return fuse(_readings(signal, fs), fs)
    reading = read_lead(signal, fs, shipped_networks())
    return reading.samples(reading.beats)


def rate_quality(signal: NDArray, fs: float) -> SignalQuality:
    if not signal.size:
        return summarise(np.empty(0), fs, 0)
    return summarise(np.max(list(map(lead_quality, _readings(signal, fs))), axis=0), fs, len(signal))


def _readings(signal: NDArray, fs: float) -> Iterator[Reading]:
    return (read_lead(lead, fs, shipped_networks()) for lead in signal.reshape(len(signal), -1).T)
