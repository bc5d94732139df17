import numpy as np
import pytest
from scipy import integrate, stats

from ecgthesis import EcgThesisError
from ecgthesis.pressure import ExponentialCuff, LinearCuff, laws, simulate_readings
from ecgthesis.simulate import RhythmModel

CUFFS = [LinearCuff(4), ExponentialCuff(), ExponentialCuff(0.24, floor_mmhg=46)]
# Exceeded by one sample in a thousand from the right law.
CRITICAL = 1.95


@pytest.mark.parametrize("corners", [(0, 0, 1, 1), (-1, 0, 2, 5), (0, 0, 1, 3), (0, 1, 1, 2)])
def test_trapezoid_is_scipys(corners):
    start, rise_end, fall_start, end = corners
    width = end - start
    peer = stats.trapezoid((rise_end - start) / width, (fall_start - start) / width, start, width)
    values = np.append(np.linspace(-2.01, 6, 90), [-np.inf, np.inf])
    assert laws.Trapezoid(*corners).cdf(values) == pytest.approx(peer.cdf(values))
    assert laws.Trapezoid(*corners).pdf(values) == pytest.approx(peer.pdf(values))


def test_corners_must_rise():
    with pytest.raises(EcgThesisError, match="rising"):
        laws.summed_delay(1, 0.6)


def test_formula_4_24():
    ramp = (-0.02 + 0.05) ** 2 / (2 * 0.05 * 1.05)
    assert laws.printed_delay(1, 0.05).cdf([-0.02, 0.4]) == pytest.approx(
        [ramp, (2 * 0.4 + 0.05) / (2 * 1.05)]
    )


def test_formula_4_22():
    generator = np.random.default_rng(0)
    sums = generator.uniform(0, 2, 20_000) + generator.uniform(-0.6, 0.6, 20_000)
    assert laws.kolmogorov_statistic(sums, laws.summed_delay(2, 0.3)) < CRITICAL
    assert laws.kolmogorov_statistic(sums, laws.printed_delay(2, 0.3)) > CRITICAL


@pytest.mark.parametrize("cuff", CUFFS, ids=str)
@pytest.mark.parametrize("side", ["systolic", "diastolic"])
@pytest.mark.parametrize("variability", [0, 0.3])
def test_laws_match_the_simulation(cuff, side, variability):
    sample = simulate_readings(RhythmModel(60, variability), 100, side, trials=10_000, cuff=cuff, seed=0)
    reading = laws.ReadingLaw(
        100, side, laws.exact_delay(1, variability) if variability else laws.uniform_delay(1), cuff
    )
    for law, values in ((reading, sample.readings[:, 0]), (laws.ExtremeLaw(reading), sample.extreme)):
        assert laws.kolmogorov_statistic(values, law) < CRITICAL
        grid = np.linspace(0, 130, 50_001)
        assert (
            np.abs(integrate.cumulative_trapezoid(law.pdf(grid), grid, initial=0) - law.cdf(grid)).max()
            < 0.002
        )
    assert laws.kolmogorov_statistic(sample.extreme, reading) > CRITICAL


def test_the_printed_trapezoid_fails_on_simulated_beats():
    sample = simulate_readings(RhythmModel(60, 0.05), 120, "systolic", trials=20_000, seed=0).extreme
    law = laws.ExtremeLaw(laws.ReadingLaw(120, "systolic", laws.printed_delay(1, 0.05)))
    statistic = laws.kolmogorov_statistic(sample, law)
    assert statistic == pytest.approx(np.sqrt(20_000) * stats.kstest(sample, law.cdf).statistic)
    assert statistic > 5


@pytest.mark.parametrize("cuff", CUFFS[1:], ids=str)
@pytest.mark.parametrize(("side", "sign"), [("systolic", 1), ("diastolic", -1)])
def test_the_error_bound_is_the_largest_error_of_the_chord(cuff, side, sign):
    line = laws.chord(cuff, 100, side, 0.9)
    pressures = cuff.after(100, sign * np.linspace(0, 0.9, 10_001))
    errors_s = line.time_s(pressures) - cuff.time_s(pressures)
    assert errors_s[[0, -1]] == pytest.approx([0, 0], abs=1e-9)
    assert laws.linear_error_bound(cuff, line) == pytest.approx(
        (pressures[errors_s.argmax()], errors_s.max()), rel=1e-4
    )
