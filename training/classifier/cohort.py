"""All examples of the network that sees waves. No wave of a patient gets into another fold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ecgthesis.io.annotated import Annotations, Database
from ecgthesis.io.databases import DS1, SVDB_TRAINING
from training.classifier import examples, intervals, strips
from training.classifier.example import Example
from training.classifier.leads import Disturber, Lead
from training.classifier.rhythms import Beat, draw_beats, draw_flutter, draw_paroxysms
from training.classifier.splicing import Donor, gaussian_donor, real_donor
from training.classifier.splits import FOLDS, LUDB_TRAINING, PACED_TRAINING, STRIPS_TRAINING

_DONORS_PER_PATIENT = 6
_EXCERPTS_PER_PATIENT = 24
_SPLICED_PER_PATIENT = 32
_SPLICED_HANDHELD_PER_FOLD = 300
_SPLICED_RESTING_PER_FOLD = 220
_GAUSSIAN_PER_FOLD = 60
_SIMULATED = 720
_PAROXYSMAL_PER_PATIENT = 14


class Fold:
    def __init__(self, fold: int, day_long: list[Annotations], disturb: Disturber) -> None:
        self.fold, self.disturb, self.random = fold, disturb, disturb.random
        self._holter_donors: list[Donor] = []
        self._real_rhythms = [
            excerpt
            for record in day_long[fold::FOLDS]
            for excerpt in intervals.excerpts(record, 60, self.random)
            if np.isfinite(excerpt.fibrillation).any()
        ]

    def _script(self) -> tuple[list[Beat], str]:
        if self.random.random() < 0.35:
            rhythm = self._real_rhythms[self.random.integers(len(self._real_rhythms))]
            return intervals.as_script(rhythm, self.random), "spliced real rhythm"
        return draw_beats(int(self.random.integers(60, 240)), self.random), "spliced"

    def _spliced(self, donors: list[Donor], others: list[Donor], count: int) -> Iterator[Example]:
        for index in range(count):
            donor = donors[index % len(donors)]
            yield from examples.spliced_examples(*self._script(), self.fold, donor, others, self.disturb)

    def _lent(self, donors: list[Donor | None], count: int) -> Iterator[Example]:
        """Rhythms in the waves of strips, with the ventricular beats of this fold's Holter records."""
        found = [donor for donor in donors if donor]
        self.random.shuffle(found)
        others = found + self._holter_donors
        yield from self._spliced(found, others, count)
        for kind, draw, beats in (("paroxysmal", draw_paroxysms, 140), ("flutter", draw_flutter, 30)):
            for index in self.random.integers(len(found), size=count // 4):
                script = draw(beats, self.random)
                yield from examples.spliced_examples(
                    script, kind, self.fold, found[index], others, self.disturb
                )

    def _stretched(self, lead: Lead) -> Lead:
        return self.disturb(replace(lead, fs=lead.fs * self.random.lognormal(0, 0.12)))

    def annotated(self, database: str, names: tuple[str, ...]) -> Iterator[Example]:
        donors = []
        for record in map(Database(database).load, names[self.fold :: FOLDS]):
            yield from examples.real_examples(record, self.fold, self.disturb, _EXCERPTS_PER_PATIENT)
            donors += examples.donors_of(record, _DONORS_PER_PATIENT, self.random)
        self._holter_donors += donors
        yield from self._spliced(donors, donors, len(donors) * _SPLICED_PER_PATIENT // _DONORS_PER_PATIENT)

    def made_up(self) -> Iterator[Example]:
        donors = [gaussian_donor(self.random) for _ in range(_GAUSSIAN_PER_FOLD)]
        yield from self._spliced(donors, donors, len(donors))

    def handheld(self) -> Iterator[Example]:
        database, donors = Database("challenge-2017"), []
        diagnoses = database.strip_labels()
        for name in STRIPS_TRAINING[self.fold :: FOLDS]:
            lead = strips.handheld_lead(database.load(name), diagnoses[name])
            if lead is None:
                continue
            yield lead.example(f"hand-held {diagnoses[name]}", self.fold)
            # Real fibrillating atria are scarce, so they are shown again and again.
            for _ in range(4 if diagnoses[name] == "A" else 1):
                other = self._stretched(lead)
                other = examples.strip_of(other, self.random) if self.random.random() < 0.5 else other
                yield other.example("hand-held disturbed", self.fold)
            if diagnoses[name] == "N" and np.nansum(lead.marks) == 0:
                donors.append(real_donor(lead.signal, lead.fs, lead.beats, lead.labels, self.random))
        yield from self._lent(donors, _SPLICED_HANDHELD_PER_FOLD)

    def resting(self) -> Iterator[Example]:
        database = Database("ludb")
        table = pd.read_csv(database.folder / "ludb.csv", index_col="ID")
        donors = []
        for name in LUDB_TRAINING[self.fold :: FOLDS]:
            for lead in strips.resting_leads(database.load(name), table.loc[int(name)]):
                yield lead.example("resting", self.fold)
                yield self._stretched(lead).example("resting disturbed", self.fold)
                if not lead.marks.any():
                    donors.append(real_donor(lead.signal, lead.fs, lead.beats, lead.labels, self.random))
        # These bring the chest leads, the blocks and the infarcts that the Holter records lack.
        yield from self._lent(donors, _SPLICED_RESTING_PER_FOLD)


def simulated() -> list[Example]:
    random = np.random.default_rng(_SIMULATED)
    return [
        each for index in range(_SIMULATED) for each in examples.simulated_examples(index % FOLDS, random)
    ]


def paroxysmal() -> Iterator[Example]:
    """Short episodes, which the other examples seldom hold, and which only the P waves place well."""
    disturb = Disturber(random := np.random.default_rng(_PAROXYSMAL_PER_PATIENT))
    for fold in range(FOLDS):
        records = [
            *Database("mitdb", records=DS1[fold::FOLDS]),
            *Database("svdb", records=SVDB_TRAINING[fold::FOLDS]),
        ]
        donors = [
            donor for record in records for donor in examples.donors_of(record, _DONORS_PER_PATIENT, random)
        ]
        for index in range(_PAROXYSMAL_PER_PATIENT * len(records)):
            script, donor = draw_paroxysms(140, random), donors[index % len(donors)]
            yield next(examples.spliced_examples(script, "paroxysmal", fold, donor, donors, disturb))


def make_cohort(
    day_long: list[Annotations], random: np.random.Generator
) -> tuple[list[Example], list[Example]]:
    """The examples whose waves are of DS1 or made up, and all the others."""
    disturb = Disturber(random)
    of_ds1, others = simulated(), []
    for fold in (Fold(number, day_long, disturb) for number in range(FOLDS)):
        of_ds1 += [*fold.annotated("mitdb", DS1), *fold.made_up()]
        others += [*fold.annotated("svdb", SVDB_TRAINING), *fold.annotated("mitdb", PACED_TRAINING)]
        others += [*fold.handheld(), *fold.resting()]
    return of_ds1, [*others, *paroxysmal()]
