"""Each kind of error that other people's recordings showed, on a simulated case and on a real one."""

import numpy as np
import pandas as pd
import pytest

import ecgthesis
from ecgthesis import EcgThesisError, detect_beats, simulate_ecg
from ecgthesis.arrays import true_runs
from ecgthesis.classify import fibrillation_from_intervals, judge_beats
from ecgthesis.compendium.studies.classifier_comparison import agreement, edge_errors, marked_fibrillation
from ecgthesis.simulate import FIGURE_2_4_VARIATION, RECORD_16272, NoiseModel, RhythmModel

FS = 250


def simulate(rhythm, duration_s=60, seed=11):
    noise = NoiseModel(muscle=0.1, breathing=1)
    return simulate_ecg(
        duration_s,
        FS,
        rhythm=rhythm,
        shape=RECORD_16272,
        variation=FIGURE_2_4_VARIATION,
        noise=noise,
        seed=seed,
    )


def judged(ecg):
    return judge_beats(ecg.signal, ecg.fs, ecg.beats)


def at_detected_beats(ecg):
    return judge_beats(ecg.signal, ecg.fs, detect_beats(ecg.signal, ecg.fs))


def is_plain(judgement):
    return set(judgement.labels) == {"N"} and not (judgement.fibrillation | judgement.paced).any()


@pytest.mark.parametrize("duration_s", [10, 60])
@pytest.mark.parametrize(
    "rhythm",
    [
        RhythmModel(125, 0.01),
        RhythmModel(165, 0.01),
        RhythmModel(55, 0.02, sinus_arrhythmia=0.2),
        RhythmModel(80, 0.02, sinus_arrhythmia=0.12),
        RhythmModel(70, 0.02, wenckebach=3),
        RhythmModel(90, 0.02, wenckebach=5),
    ],
    ids=["125 bpm", "165 bpm", "deep breathing", "breathing", "3:2", "5:4"],
)
def test_simulated_sinus_rhythms_have_no_extrasystoles(rhythm, duration_s):
    assert is_plain(judged(simulate(rhythm, duration_s)))


def test_a_real_sinus_tachycardia_in_every_lead(recordings):
    recording = ecgthesis.read(recordings / "HR06003.hea")
    beats = detect_beats(recording.signals, recording.fs)
    assert recording.signals.shape[1] == 12
    for lead in recording.signals.T:
        assert is_plain(judge_beats(lead, recording.fs, beats))


def known_miss(*values, reason):
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


@pytest.mark.parametrize("allowed", [1, known_miss(0, reason="a beat at the start of strip 158 is called S")])
def test_real_sinus_arrhythmia(database, allowed):
    ludb = database("ludb")
    table = pd.read_csv(ludb.folder / "ludb.csv", index_col="ID").loc[2::2]
    names = table.index[(table["Rhythms"] == "Sinus arrhythmia") & table["Extrasystolies"].isna()]
    judgements = [at_detected_beats(ludb.load(str(name))) for name in names]
    assert len(judgements) >= 3
    assert not any((each.fibrillation | each.paced).any() for each in judgements)
    assert sum(np.sum(each.labels != "N") for each in judgements) <= allowed


# Record 113 has sinus arrhythmia, and 231 second-degree block. The first release gave 113 fifteen false S beats.
@pytest.mark.parametrize(
    ("name", "allowed"), [("113", 10), known_miss("113", 5, reason="8 beats are called S"), ("231", 5)]
)
def test_real_uneven_rhythms_of_half_an_hour(database, name, allowed):
    record = database("mitdb").load(name)
    judgement = judged(record)
    assert np.sum((judgement.labels == "S") & (record.labels == "N")) <= allowed
    assert not judgement.fibrillation.any()


@pytest.mark.parametrize("spell_s", [8, 20, 120])
def test_a_simulated_paroxysm_is_placed_within_three_beats(spell_s):
    sinus = RhythmModel(70, 0.03, atrial=0.05)
    parts = [
        simulate(sinus, 30),
        simulate(RhythmModel(115, fibrillation=True), spell_s),
        simulate(sinus, 30, 12),
    ]
    starts = np.cumsum([0, *(part.signal.size for part in parts)])
    beats = np.concatenate([part.beats + start for part, start in zip(parts, starts, strict=False)])
    judgement = judge_beats(np.concatenate([part.signal for part in parts]), FS, beats)
    (episode,) = true_runs(judgement.fibrillation)
    np.testing.assert_allclose(episode, np.searchsorted(beats, starts[1:3]), atol=3)
    assert "S" not in judgement.labels[judgement.fibrillation]


def test_real_paroxysms(database):
    record = database("mitdb").load("219")
    marked, flagged = np.logical_or(*marked_fibrillation(record)), judged(record).fibrillation
    assert agreement(marked, flagged)["F"] > 90


def test_the_edges_of_real_paroxysms(database):
    record = database("mitdb").load("219")
    marked = np.logical_or(*marked_fibrillation(record))
    assert np.median(edge_errors(marked, judged(record).fibrillation)) <= 5


def test_frequent_real_atrial_extrasystoles_are_no_fibrillation(database):
    assert judged(database("mitdb").load("232")).fibrillation.mean() < 0.01


@pytest.mark.parametrize("bpm", [75, 100, 140])
def test_simulated_flutter_counts_as_fibrillation(bpm):
    judgement = judged(simulate(RhythmModel(bpm, flutter=True)))
    assert judgement.fibrillation.all()
    assert set(judgement.labels) == {"N"}


@pytest.mark.parametrize("name", ["35", "103"])
def test_a_tall_sawtooth_that_keeps_step_with_the_beats_is_flutter(database, name):
    """LUDB's two training records with flutter. Its waves repeat before each complex, as P waves do."""
    assert at_detected_beats(database("ludb").load(name)).fibrillation.mean() > 0.5


@pytest.mark.parametrize("share", [0.3, 1])
def test_simulated_paced_beats_are_marked_and_ventricular_ones_among_them_found(share):
    ecg = simulate(RhythmModel(70, 0.03, ventricular=0.05, paced=share), 90)
    judgement = judged(ecg)
    assert judgement.paced.tolist() == ecg.rhythm.paced.tolist()
    assert judgement.labels.tolist() == ecg.labels.tolist()


def test_real_paced_beats(database):
    record = database("mitdb").load("107")
    judgement, paced = judged(record), record.symbols == "/"
    assert judgement.paced[paced].mean() > 0.95
    assert np.sum(judgement.labels[paced] != "N") <= 10
    assert np.mean(judgement.labels[record.labels == "V"] == "V") > 0.8


def test_a_real_bundle_branch_block_is_not_paced(database):
    assert judged(database("mitdb").load("111")).paced.mean() < 0.005


def test_beats_in_a_simulated_burst_of_motion_are_not_judged():
    ecg = simulate(RhythmModel(70, 0.03), 30)
    knots = np.random.default_rng(0).normal(0, 0.8, 60)
    signal = ecg.signal + np.interp(ecg.time_s, np.linspace(12, 16, knots.size), knots, 0, 0)
    beats = np.union1d(ecg.beats, [round(13.25 * FS), round(14.9 * FS)])
    judgement, from_middle_s = judge_beats(signal, FS, beats), np.abs(beats / FS - 14)
    assert is_plain(judgement)
    assert judgement.doubtful[from_middle_s < 1.8].mean() > 0.6
    assert not judgement.doubtful[from_middle_s > 3].any()


def test_real_normal_handheld_strips_seldom_get_an_extrasystole(database):
    strips = database("challenge-2017")
    diagnoses = strips.strip_labels()
    names = [name for name in strips.records[2::3] if diagnoses[name] == "N"][:60]
    judgements = [at_detected_beats(strips.load(name)) for name in names]
    assert np.mean([(judgement.labels != "N").any() for judgement in judgements]) <= 0.12
    assert 0 < np.mean([judgement.doubtful.mean() for judgement in judgements]) < 0.1


def test_fibrillation_from_simulated_intervals():
    rhythms = (
        RhythmModel(60, 0.02, sinus_arrhythmia=0.15),
        RhythmModel(100, fibrillation=True),
        RhythmModel(75, 0.03, atrial=0.3, pattern="bigeminy"),
    )
    parts = [rhythm.draw(3000, seed=0).rr_s for rhythm in rhythms]
    rr_s = np.concatenate(parts)
    (episode,) = true_runs(fibrillation_from_intervals(rr_s))
    np.testing.assert_allclose(episode, np.cumsum([part.size for part in parts[:2]]), atol=6)
    rr_s[episode[0] + 100] = np.nan
    assert len(true_runs(fibrillation_from_intervals(rr_s))) == 2


def test_fibrillation_from_real_intervals(database):
    record = database("afdb").annotations("08219")
    flagged = fibrillation_from_intervals(np.diff(record.beats) / record.fs)
    assert agreement(marked_fibrillation(record)[0][1:], flagged)["F"] > 90


@pytest.mark.parametrize("rr_s", [[], [np.nan], [0.8], [0.5, 1.1, 0.6]])
def test_too_few_intervals_are_no_fibrillation(rr_s):
    assert fibrillation_from_intervals(rr_s).tolist() == [False] * len(rr_s)


@pytest.mark.parametrize(
    ("rr_s", "cause"),
    [([800, 810], "milliseconds"), ([0.8, 0], "above 0"), ([[0.8]], "1-D"), (["a"], "numbers")],
)
def test_bad_intervals_name_the_cause(rr_s, cause):
    with pytest.raises(EcgThesisError, match=cause):
        fibrillation_from_intervals(rr_s)
