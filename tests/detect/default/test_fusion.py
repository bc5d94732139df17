import numpy as np
import pytest

from ecgthesis import EcgThesisError
from ecgthesis.detect import detect_beats, score_beats
from ecgthesis.detect.scoring import total
from ecgthesis.simulate import RECORD_16272, RECORD_16795, RhythmModel

FS = 360
NONE = (0, 0)


@pytest.fixture
def three_leads(simulate):
    """Three views of one heart, the later ones delayed by 20 and 40 ms, and the first one's beats."""
    rhythm = RhythmModel(72, 0.05, ventricular=0.05).draw(60, 0)
    views = [(RECORD_16272, 1), (RECORD_16795, -0.3), (RECORD_16795, 200)]
    made = [simulate(rhythm=rhythm, shape=shape, seed=seed) for seed, (shape, _) in enumerate(views)]
    leads = [np.roll(made[index].signal, 7 * index) * gain for index, (_, gain) in enumerate(views)]
    return np.column_stack(leads), made[0].beats


def spoiled(kind, n):
    rng = np.random.default_rng(0)
    bumps = np.convolve(rng.normal(0, 3, n) * (rng.random(n) < 3 / FS), np.hanning(25), "same")
    return {"missing": np.nan, "flat": 0.0, "noise": 50 * rng.standard_normal(n), "bumps": bumps}[kind]


def test_good_leads_give_the_first_leads_positions(three_leads):
    leads, _ = three_leads
    assert np.array_equal(detect_beats(leads, FS), detect_beats(leads[:, 0], FS))


@pytest.mark.parametrize("kind", ["missing", "flat", "noise", "bumps"])
@pytest.mark.parametrize(("n_leads", "bad"), [(2, [0]), (2, [1]), (3, [0]), (3, [2])])
def test_a_bad_lead_costs_nothing(three_leads, errors, kind, n_leads, bad):
    leads, beats = three_leads
    for lead in bad:
        leads[:, lead] = spoiled(kind, len(leads))
    assert errors(leads[:, :n_leads], FS, beats) == NONE


@pytest.mark.parametrize("kind", ["missing", "flat", "noise"])
def test_leads_may_fail_in_turn(three_leads, errors, kind):
    leads, beats = three_leads
    leads[5 * FS : 28 * FS, 0] = spoiled(kind, 23 * FS)
    leads[30 * FS : 53 * FS, 1] = spoiled(kind, 23 * FS)
    assert errors(leads[:, :2], FS, beats) == NONE


def test_one_live_lead_among_twelve(three_leads):
    lead = three_leads[0][:, 0]
    others = [np.broadcast_to(spoiled(kind, lead.size), lead.size) for kind in ("missing", "flat", "noise")]
    leads = np.column_stack([*others * 3, *others[:2], lead])
    assert np.array_equal(detect_beats(leads, FS), detect_beats(lead, FS))


def test_a_lead_that_fades_to_faint_noise_has_no_veto(three_leads, errors):
    leads, beats = three_leads
    leads[20 * FS :, 0] = 0.002 * np.random.default_rng(0).standard_normal(40 * FS)
    leads[:, 1] += 0.05 * np.random.default_rng(1).standard_normal(60 * FS)
    assert errors(leads[:, :2], FS, beats) == NONE


def test_a_false_beat_in_one_lead_is_outvoted(three_leads, errors):
    leads, beats = three_leads
    at = (beats[20] + beats[21]) // 2
    leads[at - 40 : at + 40, 0] += leads[beats[20] - 40 : beats[20] + 40, 0] - leads[beats[20] - 40, 0]
    assert errors(leads[:, 0], FS, beats) == (1, 0)
    assert errors(leads, FS, beats) == NONE


def test_dead_leads_give_no_beats():
    assert detect_beats(np.zeros((3600, 3), np.int16), FS).size == 0
    assert detect_beats(np.zeros((0, 3)), FS).size == 0


@pytest.mark.parametrize("dtype", [float, np.int16])
def test_leads_by_samples_is_refused(dtype):
    with pytest.raises(EcgThesisError, match="transpose"):
        detect_beats(np.zeros((3, 3600), dtype), FS)


def test_two_leads_of_mit_bih_make_fewer_errors_than_the_first(database):
    records = [database("mitdb").load(name) for name in ("105", "108", "116", "203", "208")]
    one, two = (
        total(score_beats(record.beats, detect_beats(record.signals[:, leads], FS), FS) for record in records)
        for leads in (0, slice(None))
    )
    assert two.fp + two.fn < one.fp + one.fn
