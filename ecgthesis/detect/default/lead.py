"""The detector's whole reading of one lead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.detect.default.candidates import Candidates, find_candidates
from ecgthesis.detect.default.judge import SURE, judge
from ecgthesis.detect.default.network import Network
from ecgthesis.detect.default.placement import place_beats
from ecgthesis.detect.default.rhythm import REFRACTORY, strongest
from ecgthesis.detect.default.trace import RATE_HZ, make_trace

# A beat needs this much in log odds from itself and the beats within `_COMPANY_S` of it.
_LEAST_SUPPORT = 12.0
_COMPANY_S = 8.0
# Working samples between two humps of one complex, at most.
_SAME_COMPLEX = 13


@dataclass(frozen=True, eq=False)
class Reading:
    lead: NDArray
    fs: float
    candidates: Candidates
    #: The log odds that each candidate is a beat.
    odds: FloatArray
    #: Which candidates are beats.
    beats: IntArray

    def samples(self, chosen: IntArray) -> IntArray:
        """The input's sample at the main peak of each `chosen` candidate.

        Where both humps of a wide complex pass for the beat, chance picks the winner, so the first is taken.
        """
        places, earlier = self.candidates.places, np.maximum(chosen - 1, 0)
        has_twin = (self.odds[earlier] > 0) & (places[chosen] - places[earlier] <= _SAME_COMPLEX)
        first = np.where(has_twin, earlier, chosen)
        return place_beats(self.lead, self.fs, self.candidates.trace, places[first])


def read_lead(lead: NDArray, fs: float, networks: Sequence[Network]) -> Reading:
    candidates = find_candidates(make_trace(lead, fs))
    odds = judge(candidates, networks)
    beats = strongest(candidates.places, odds, REFRACTORY)
    return Reading(lead, fs, candidates, odds, _in_company(candidates.places, odds, beats, lead.size / fs))


def _in_company(places: IntArray, odds: FloatArray, beats: IntArray, duration_s: float) -> IntArray:
    """Drop unsure beats that have no others around them: in enough noise, something looks like a beat."""
    unsure = np.flatnonzero(odds[beats] < SURE)
    if not unsure.size:
        return beats
    at = places[beats]
    first, last = (at.searchsorted(at[unsure] + side * _COMPANY_S * RATE_HZ) for side in (-1, 1))
    running = np.append(0, np.cumsum(odds[beats], dtype=np.float64))
    least = _LEAST_SUPPORT * min(1, duration_s / _COMPANY_S)
    return np.delete(beats, unsure[running[last] - running[first] < least])
