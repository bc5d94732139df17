"""Train the default classifier: ``python -m training.classifier [ds1] [shipped]``.

The patients are dealt into folds, and each member of a committee learns from all folds but one. Its beliefs
about that fold are the cross-validation, and are what the next round learns from, so that the next round
meets the mistakes that it will meet on new patients.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgthesis.arrays import CLASSES, FloatArray, IntArray, check_choice
from ecgthesis.classify.default.network import Committee, Model, weights_path
from ecgthesis.classify.scoring import NO_BEAT, class_numbers, score_classes
from ecgthesis.io.annotated import Database
from ecgthesis.io.atomic import replacing
from ecgthesis.io.databases import DS1, SVDB_TRAINING
from training import classifier_examples as examples
from training.classifier_network import Settings, fit_network

SEED = 0
FOLDS = 4
ROUNDS = 2


@dataclass(frozen=True)
class Recipe:
    records: dict[str, tuple[str, ...]]
    #: Disturbed excerpts, and made-up rhythms, for each patient.
    excerpts: int
    spliced: int
    settings: Settings


RECIPES = {
    "ds1": Recipe({"mitdb": DS1}, 20, 36, Settings()),
    "shipped": Recipe({"mitdb": DS1, "svdb": SVDB_TRAINING}, 10, 16, Settings()),
}
_DONORS_PER_PATIENT = 6
_GAUSSIAN_PER_FOLD = 60
_SIMULATED_PER_FOLD = 30


def fold_examples(recipe: Recipe, fold: int, disturb: examples.Disturber) -> Iterator[examples.Example]:
    """Everything made from the patients of one fold. No wave of theirs gets into another fold."""
    random = disturb.random
    patients = [(database, name) for database, names in recipe.records.items() for name in names]
    donors = {}
    for database, name in patients[fold::FOLDS]:
        record = Database(database).load(name)
        yield from examples.real_examples(record, disturb, recipe.excerpts)
        donors[name] = examples.donors_of(record, _DONORS_PER_PATIENT, random)
    everyone = [donor for own in donors.values() for donor in own]
    for name, own in donors.items():
        for index in range(recipe.spliced if own else 0):
            yield from examples.spliced_examples(name, own[index % len(own)], everyone, disturb)
    for _ in range(_GAUSSIAN_PER_FOLD):
        yield from examples.spliced_examples("", None, everyone, disturb)
    for _ in range(_SIMULATED_PER_FOLD):
        yield from examples.simulated_examples("", random)


class Cohort:
    """All examples, with a value for each of their beats."""

    def __init__(self, folds: list[list[examples.Example]]) -> None:
        self.examples = [example for fold in folds for example in fold]
        sizes = [example.beats.size for example in self.examples]
        self._starts = np.cumsum(sizes)[:-1]
        self.fold = np.repeat([index for index, fold in enumerate(folds) for _ in fold], sizes)
        self.kind = np.repeat([example.kind for example in self.examples], sizes)
        self.patient = np.repeat([example.patient for example in self.examples], sizes)
        self.labels = np.concatenate([example.labels for example in self.examples])
        self.classes = class_numbers(self.labels)
        self.fibrillation = np.concatenate([example.fibrillation for example in self.examples], dtype="f")
        self.weights = np.concatenate([_weights(example) for example in self.examples])

    def features(self, beliefs: FloatArray | None) -> FloatArray:
        each = [None] * len(self.examples) if beliefs is None else np.split(beliefs, self._starts)
        return np.concatenate(
            [example.stretch().features(own) for example, own in zip(self.examples, each, strict=True)]
        )


def _weights(example: examples.Example) -> FloatArray:
    """Abnormal beats count for more, and the less the more of them one example has."""
    classes: IntArray = class_numbers(example.labels)
    counts = np.bincount(classes, minlength=NO_BEAT + 1)
    weights = np.array([1.0, 3.0, 3.0, 0.3]) * np.minimum(
        1, (np.array([1e9, 60, 60, 60]) / (counts + 1)) ** 0.4
    )
    return weights[classes] * (
        0.4 if example.kind.startswith("spliced") or example.kind == "simulated" else 1
    )


def fit_round(
    cohort: Cohort, features: FloatArray, settings: Settings, generator: np.random.Generator
) -> tuple[Committee, FloatArray]:
    """A committee, and each beat's beliefs from the member that never saw its patient."""
    some = features[::7]
    unfitted = Committee(some.mean(axis=0), some.std(axis=0) + 0.05, ())
    inputs = unfitted.standardise(features)
    beliefs, members = np.empty((len(features), 4), np.float32), []
    for fold in range(FOLDS):
        unseen = cohort.fold == fold
        chances = cohort.weights * ~unseen
        members.append(fit_network(inputs, cohort.classes, cohort.fibrillation, chances, settings, generator))
        member = Committee(unfitted.mean, unfitted.scale, tuple(layer[None] for layer in members[-1]))
        beliefs[unseen] = member.beliefs(features[unseen])
    return Committee(unfitted.mean, unfitted.scale, tuple(map(np.stack, zip(*members, strict=True)))), beliefs


def cross_validation(cohort: Cohort, beliefs: FloatArray) -> pd.DataFrame:
    """F in percent by kind of example."""
    given, rows = np.array(CLASSES)[beliefs[:, :3].argmax(axis=1)], {}
    for kind in np.unique(cohort.kind):
        own = cohort.kind == kind
        known = own & ~np.isnan(cohort.fibrillation)
        said, truth = beliefs[known, 3] > 0.5, cohort.fibrillation[known] == 1
        fibrillation_f = 200 * (said & truth).sum() / (said.sum() + truth.sum())
        rows[kind] = [own.sum(), *score_classes(cohort.labels[own], given[own]).f, fibrillation_f]
    return pd.DataFrame.from_dict(rows, "index", columns=["beats", *CLASSES, "fibrillation"])


def train(recipe: Recipe) -> Model:
    generator = np.random.default_rng(SEED)
    disturb = examples.Disturber(generator)
    cohort = Cohort([list(fold_examples(recipe, fold, disturb)) for fold in range(FOLDS)])
    committees, beliefs = [], None
    for index in range(ROUNDS):
        committee, beliefs = fit_round(cohort, cohort.features(beliefs), recipe.settings, generator)
        committees.append(committee)
        print(
            f"Round {index + 1}, cross-validated F, %\n{cross_validation(cohort, beliefs).round(1)}",
            flush=True,
        )
    return Model(tuple(committees))


def main(names: list[str]) -> None:
    for name in [check_choice("model", name, RECIPES) for name in names or RECIPES]:
        print(f"Training {name}", flush=True)
        model = train(RECIPES[name])
        with replacing(weights_path(name)) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, **model.arrays())


if __name__ == "__main__":
    main(sys.argv[1:])
