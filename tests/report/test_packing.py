import base64
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgthesis.report import packing
from ecgthesis.simulate import NoiseModel, simulate_ecg

FS = 250
NO_EVENTS = np.empty(0, int)


@pytest.fixture(scope="module")
def signal():
    return simulate_ecg(600, FS, noise=NoiseModel(muscle=0.1), seed=0).signal


def drawn(packed, size):
    """The first lead as the page draws it, at each sample."""
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed.leads[0])), np.uint8).reshape(4, -1)
    folded = 256 ** np.arange(4) @ planes
    runs, rises = np.where(folded % 2, -(folded + 1) // 2, folded // 2).reshape(2, -1)
    places = np.cumsum(np.abs(runs)) - 1
    line = np.interp(np.arange(size), places, np.cumsum(rises) * packed.tolerance, np.nan, np.nan)
    for place, run in zip(places[runs < 0], runs[runs < 0], strict=True):
        line[place + run + 1 : place] = np.nan
    return line


@pytest.mark.parametrize("budget", [10**7, 50_000])
def test_the_line_keeps_its_stated_tolerance_and_its_gaps(signal, budget, monkeypatch):
    monkeypatch.setattr(packing, "_PAGES_AT_ONCE", 7)
    holed = 1000 * signal + 2e6
    holed[:3] = holed[9000:9001] = holed[17_000:17_500] = holed[-5:] = np.nan
    packed = packing.pack_leads([holed], FS, 1e-3, NO_EVENTS, budget)
    assert len(packed.leads[0]) <= budget and packed.stride == 1
    assert (packed.tolerance == packing.TOLERANCES[0]) == (budget == 10**7)
    line = drawn(packed, signal.size)
    assert_array_equal(np.isnan(line), np.isnan(holed))
    assert np.nanmax(np.abs(line - holed / 1000)) <= packed.tolerance * 1.0001


def test_a_tight_budget_drops_leads_and_then_keeps_excerpts_with_the_events(signal):
    assert len(packing.pack_leads([signal, -signal], FS, 1, NO_EVENTS, 10**7).leads) == 2
    packed = packing.pack_leads([signal, -signal], FS, 1, np.array([333 * FS]), 6000)
    assert len(packed.leads) == 1 and len(packed.leads[0]) <= 6000 and packed.stride > 1
    line = drawn(packed, signal.size)
    assert np.isfinite(line[328 * FS : 338 * FS]).all() and np.isnan(line[10 * FS : 20 * FS]).all()
    assert np.nanmax(np.abs(line - signal)) <= packed.tolerance * 1.0001
