import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgthesis import EcgThesisError
from ecgthesis.pressure import (
    ExponentialCuff,
    LinearCuff,
    estimate_pressure,
    parse_reading,
    simulate_readings,
)
from ecgthesis.simulate import Rhythm, RhythmModel

STEADY, EIGHT_A_BEAT = RhythmModel(60), LinearCuff(8)


@pytest.mark.parametrize("text", ["118/82", " 118 / 82 ", "118.0/82,0", "118/82 mmHg", "118/82,"])
def test_ways_to_write_a_reading(text):
    assert parse_reading(text) == (118, 82)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("80/120", "comes first"),
        ("90/90", "comes first"),
        ("12/8", "systolic mmHg must be from 40"),
        ("1180/82", "to 300"),
        ("120/-80", "diastolic mmHg must be from 20"),
        ("118", "such as 118/82"),
        ("118/82/70", "such as 118/82"),
        ("nan/80", "such as 118/82"),
    ],
)
def test_impossible_readings(text, cause):
    with pytest.raises(EcgThesisError, match=cause):
        parse_reading(text)


@given(st.text() | st.text("0123456789/.,- "))
def test_any_text_is_a_possible_reading_or_our_error(text):
    try:
        systolic, diastolic = parse_reading(text)
    except EcgThesisError as error:
        assert "\n" not in str(error)
    else:
        assert 20 <= diastolic < systolic <= 300


def test_estimates_by_hand():
    result = estimate_pressure(["118/82", (121, 80), parse_reading("115/84")], STEADY, cuff=EIGHT_A_BEAT)
    expected = {
        "mean": (118, 82),
        "extreme": (121, 80),
        "corrected mean": (122, 78),
        "corrected extreme": (123, 78),
        "interval": (122, 78),
    }
    for name, estimate in result.estimates.items():
        assert (estimate.systolic, estimate.diastolic) == pytest.approx(expected.pop(name), abs=0.01)
    assert not expected and result.preferred == "interval"
    assert result.best.systolic_range == pytest.approx((121.05, 122.95), abs=0.01)
    assert result.best.diastolic_range == pytest.approx((76.1, 79.9), abs=0.01)


def test_one_reading():
    result = estimate_pressure("120/80", STEADY, cuff=EIGHT_A_BEAT)
    assert (result.best.systolic, result.best.diastolic) == pytest.approx((124, 76))
    assert "One reading" in result.advice


def test_readings_too_far_apart():
    result = estimate_pressure(["118/82", "130/80"], STEADY, cuff=EIGHT_A_BEAT)
    assert "interval" not in result.estimates and result.preferred == "corrected mean"
    assert "systolic readings span 12 mmHg" in result.advice and "diastolic" not in result.advice


def test_a_gap_in_the_recording_and_a_rare_pause_change_little():
    times_s = np.cumsum([1.0] * 300 + [600, 2.5] + [1.0] * 300)
    result = estimate_pressure(["118/82", "130/80"], Rhythm(times_s, "N" * times_s.size), cuff=EIGHT_A_BEAT)
    assert "interval" not in result.estimates
    assert result.best.systolic == pytest.approx(128, abs=0.01)


def test_corrections_are_unbiased_and_ranges_cover_in_fibrillation():
    rhythm, cuff = RhythmModel(70, fibrillation=True).draw(600, 0), ExponentialCuff(0.1, floor_mmhg=20)
    systolic, diastolic = (
        simulate_readings(rhythm, pressure, side, trials=400, cuff=cuff, seed=pressure).readings
        for side, pressure in (("systolic", 130), ("diastolic", 80))
    )
    results = [
        estimate_pressure(trial, rhythm, cuff=cuff).estimates for trial in np.dstack([systolic, diastolic])
    ]
    for name in ("corrected mean", "corrected extreme", "interval"):
        means = np.mean([(r[name].systolic, r[name].diastolic) for r in results if name in r], axis=0)
        assert means == pytest.approx([130, 80], abs=0.3)
    low, high = np.array([r["interval"].systolic_range for r in results if "interval" in r]).T
    assert np.sum((low < 130) & (high > 130)) / 400 == pytest.approx(0.95, abs=0.035)


@given(
    st.lists(st.tuples(st.integers(201, 300), st.integers(20, 200)), min_size=1, max_size=30),
    st.floats(10, 350),
    st.sampled_from([ExponentialCuff(), LinearCuff(0.5), LinearCuff(20)]),
)
def test_estimates_are_finite_and_corrections_point_outwards(readings, heart_rate, cuff):
    result = estimate_pressure(readings, RhythmModel(heart_rate, 0.1), cuff=cuff)
    json.dumps(asdict(result), allow_nan=False)
    mean = result.estimates["mean"]
    for estimate in result.estimates.values():
        assert estimate.systolic >= mean.systolic and 0 <= estimate.diastolic <= mean.diastolic


@pytest.mark.parametrize(
    ("readings", "rhythm"),
    [
        ([], STEADY),
        ([120, 80], STEADY),
        ([(120, np.nan)], STEADY),
        (["120/80"], 70),
        (["120/80"], Rhythm([1], "N")),
    ],
)
def test_bad_arguments(readings, rhythm):
    with pytest.raises(EcgThesisError):
        estimate_pressure(readings, rhythm)
