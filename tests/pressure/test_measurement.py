import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgthesis import EcgThesisError
from ecgthesis.pressure import ExponentialCuff, LinearCuff, simulate_readings, take_readings
from ecgthesis.pressure.fitting import calibrate_cuff, find_deflation, fit_curves, steady_relative_error
from ecgthesis.pressure.measurement import _following
from ecgthesis.simulate import Rhythm, RhythmModel

CUFFS = [LinearCuff(4), ExponentialCuff(), ExponentialCuff(0.2, 180, 45)]


@pytest.mark.parametrize("cuff", CUFFS, ids=str)
def test_a_curve_its_inverse_and_its_slope_agree(cuff):
    time_s = np.linspace(0, 12, 7)
    pressure = cuff.pressure_mmhg(time_s)
    assert pressure[0] == cuff.start_mmhg
    assert cuff.time_s(pressure) == pytest.approx(time_s)
    assert (pressure - cuff.after(pressure, 1e-6)) / 1e-6 == pytest.approx(cuff.fall_at(pressure), rel=1e-4)


def test_the_crossing_times_of_the_appendix():
    assert ExponentialCuff().time_s([120, 80]) == pytest.approx([4.9758099, 10.7681686])


@pytest.mark.parametrize(
    "make",
    [
        lambda: LinearCuff(0),
        lambda: ExponentialCuff(-0.07),
        lambda: ExponentialCuff(floor_mmhg=170),
        lambda: CUFFS[2].time_s(45),
    ],
)
def test_impossible_cuffs(make):
    with pytest.raises(EcgThesisError):
        make()


def test_readings_by_hand():
    rhythm, cuff = Rhythm(np.arange(0.0, 20), "N" * 20), LinearCuff(10, 175)
    systolic = take_readings(rhythm, 120, "systolic", [0, 0.2, 0.7], cuff=cuff)
    assert systolic.readings == pytest.approx([115, 117, 112])
    assert (systolic.extreme, *systolic.intersection, systolic.interval_estimate) == pytest.approx(
        (117, 117, 122, 119.5)
    )
    diastolic = take_readings(rhythm, 80, "diastolic", [0, 0.2, 0.7], cuff=cuff)
    assert (diastolic.mean, diastolic.extreme) == pytest.approx((254 / 3, 82))


def test_a_ventricular_pause_lowers_the_reading():
    steady, disturbed = (RhythmModel(75).arrange(labels) for labels in ("NNNNNNNN", "NNNNNNVN"))
    assert take_readings(steady, 120, "systolic", 0).readings == pytest.approx(170 * math.exp(-0.07 * 5.2))
    assert take_readings(disturbed, 120, "systolic", 0).readings == pytest.approx(170 * math.exp(-0.07 * 6))
    with pytest.raises(EcgThesisError, match="a beat before and after"):
        take_readings(steady, 80, "diastolic", 0)


@pytest.mark.parametrize(("side", "sign"), [("systolic", -1), ("diastolic", 1)])
def test_errors_have_their_closed_forms(side, sign):
    sample = simulate_readings(RhythmModel(60), 100, side, trials=50_000, cuff=LinearCuff(1), seed=0)
    assert (sample.mean.mean(), sample.extreme.mean()) == pytest.approx(
        (100 + sign / 2, 100 + sign / 4), abs=0.003
    )
    deviations = sample.mean.std(), sample.extreme.std(), sample.interval_estimate.std()
    assert deviations == pytest.approx(np.sqrt([1 / 36, 3 / 80, 1 / 40]), rel=0.02)


@pytest.mark.parametrize("cuff", CUFFS, ids=str)
def test_the_intersection_always_holds_a_constant_pressure(cuff):
    rhythm = RhythmModel(80, ventricular=0.2, fibrillation=True)
    low, high = simulate_readings(rhythm, 90, "diastolic", trials=2000, cuff=cuff, seed=0).intersection
    assert np.all((low <= 90) & (high >= 90))


def test_a_spread_adds_its_variance():
    sample = simulate_readings(
        RhythmModel(60), 120, "systolic", trials=20_000, cuff=LinearCuff(6), spread_mmhg=2, seed=0
    )
    assert sample.readings.var() == pytest.approx(36 / 12 + 4, rel=0.02)


def test_calibration_recovers_the_curve_behind_simulated_errors():
    cuff, errors = ExponentialCuff(0.2, floor_mmhg=40), {}
    for pressure, side in ((130, "systolic"), (100, "systolic"), (60, "diastolic")):
        sample = simulate_readings(RhythmModel(60), pressure, side, trials=40_000, cuff=cuff, seed=pressure)
        errors[pressure, side, 1] = abs(sample.mean.mean() / pressure - 1)
        errors[pressure, side, 3] = abs(sample.extreme.mean() / pressure - 1)
    found = calibrate_cuff(errors, 1.0)
    assert (found.rate_per_s, found.floor_mmhg) == pytest.approx((0.2, 40), rel=0.01)
    assert steady_relative_error(LinearCuff(8), 100, "systolic", 3, 1.0) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("name", "cuff"), list(zip(["linear", "exponential", "exponential with an offset"], CUFFS, strict=True))
)
def test_a_deflation_is_found_between_pump_and_exhaust_and_fitted(name, cuff):
    time_s = np.arange(0, 25, 0.01)
    pressure = cuff.pressure_mmhg(np.clip(time_s - 4, 0, 14)) * np.interp(
        time_s, [0, 4, 18, 19], [0, 1, 1, 0]
    )
    pressure += 0.3 * np.sin(2 * np.pi * 1.2 * time_s)
    span = find_deflation(time_s, pressure)
    assert 4 < time_s[span.start] < 6 and 16 < time_s[span.stop] < 18
    fitted = fit_curves(time_s[span] - 4, pressure[span])[name]
    assert fitted.pressure_mmhg([0, 7, 14]) == pytest.approx(cuff.pressure_mmhg([0, 7, 14]), abs=0.2)


@pytest.mark.parametrize(
    "pressure", [np.arange(100.0), np.full(100, 90.0), np.zeros(100), np.full(100, np.nan)]
)
def test_no_deflation(pressure):
    with pytest.raises(EcgThesisError, match="deflation"):
        find_deflation(np.arange(100) / 10, pressure)


def test_the_real_deflation(recordings):
    time_s, pressure = np.loadtxt(recordings / "cuff_deflation.tsv")[::10].T
    span = find_deflation(time_s, pressure)
    assert 4.5 < time_s[span.start] < 6 and 33 < time_s[span.stop] < 35
    fits = fit_curves(time_s[span], pressure[span]).values()
    linear, exponential, with_offset = (
        np.std(cuff.pressure_mmhg(time_s[span]) - pressure[span]) for cuff in fits
    )
    assert with_offset < exponential < linear < 10


@given(st.lists(st.floats(0.3, 2.0), min_size=1, max_size=30), st.integers(0, 99))
def test_the_beat_after_each_moment_is_the_one_that_bisection_finds(rr_s, seed):
    times_s = np.cumsum(rr_s)
    anywhere_s = np.random.default_rng(seed).uniform(-1, times_s[-1] + 1, (3, times_s.size))
    moments_s = np.vstack([anywhere_s, times_s, np.nextafter(times_s, 0), np.nextafter(times_s, 99)])
    np.testing.assert_array_equal(_following(times_s, moments_s), np.searchsorted(times_s, moments_s))
