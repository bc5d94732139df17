"""Train the default classifier: ``python -m training.classifier [ds1] [shipped]``.

The patients are dealt into folds. A network trained on the other folds is scored on each, and then a
committee is trained on all of them.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgthesis.arrays import CLASSES, BoolArray, FloatArray, check_choice
from ecgthesis.classify.default import decide
from ecgthesis.classify.default.network import Committee, standardise, weights_path
from ecgthesis.classify.scoring import NO_BEAT, class_numbers, score_classes
from ecgthesis.io.annotated import Database
from ecgthesis.io.atomic import replacing
from ecgthesis.io.databases import DS1, SVDB_TRAINING
from training import classifier_examples as examples
from training.classifier_network import Settings, fit_network

SEED = 0
FOLDS = 4
MEMBERS = 4
SETTINGS = Settings()


@dataclass(frozen=True)
class Recipe:
    records: dict[str, tuple[str, ...]]
    #: Disturbed excerpts, and made-up rhythms, for each patient.
    excerpts: int
    spliced: int


RECIPES = {
    "ds1": Recipe({"mitdb": DS1}, 36, 56),
    "shipped": Recipe({"mitdb": DS1, "svdb": SVDB_TRAINING}, 14, 22),
}
_DONORS_PER_PATIENT = 6
_GAUSSIAN_PER_FOLD = 60
_SIMULATED_PER_FOLD = 100
_WEIGHT_OF_KIND = {"record": 1.0, "other lead": 1.0, "disturbed": 1.0, "strip": 2.0}
_WEIGHT_OF_KIND |= {"spliced": 0.4, "spliced strip": 0.8, "simulated": 0.4, "simulated strip": 0.8}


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
        sizes = [example.labels.size for example in self.examples]
        self.fold = np.repeat([index for index, fold in enumerate(folds) for _ in fold], sizes)
        self.kind = np.repeat([example.kind for example in self.examples], sizes)
        self.patient = np.repeat([example.patient for example in self.examples], sizes)
        self.labels = np.concatenate([example.labels for example in self.examples])
        self.classes = class_numbers(self.labels)
        self.fibrillation = np.concatenate([example.fibrillation for example in self.examples], dtype="f")
        self.weights = np.concatenate([_weights(example) for example in self.examples])
        self.features = np.concatenate([example.features for example in self.examples])
        self.starts = np.cumsum(sizes)[:-1]
        some = self.features[::7].astype(np.float32)
        self.mean, self.scale = some.mean(axis=0), some.std(axis=0) + 0.05
        self.inputs = standardise(self.features, self.mean, self.scale)


def _weights(example: examples.Example) -> FloatArray:
    """Abnormal beats count for more, and the less the more of them one example has."""
    classes = class_numbers(example.labels)
    crowding = np.minimum(1, 60 / (np.bincount(classes, minlength=NO_BEAT + 1) + 1)) ** 0.4
    weights = np.array([1.0, 3 * crowding[1], 3 * crowding[2], 0.3 * crowding[3]])
    return weights[classes] * _WEIGHT_OF_KIND[example.kind]


def fit(
    cohort: Cohort, rows: BoolArray, members: int, settings: Settings, generator: np.random.Generator
) -> Committee:
    networks = [
        fit_network(
            cohort.inputs, cohort.classes, cohort.fibrillation, cohort.weights * rows, settings, generator
        )
        for _ in range(members)
    ]
    return Committee(cohort.mean, cohort.scale, tuple(map(np.stack, zip(*networks, strict=True))))


def unseen_beliefs(cohort: Cohort, settings: Settings, generator: np.random.Generator) -> FloatArray:
    """Each beat's beliefs from a network that never saw its patient."""
    beliefs = np.empty((cohort.fold.size, 4), np.float32)
    for fold in range(FOLDS):
        unseen = cohort.fold == fold
        beliefs[unseen] = fit(cohort, ~unseen, 1, settings, generator).beliefs(cohort.features[unseen])
    return beliefs


def cross_validation(cohort: Cohort, beliefs: FloatArray) -> pd.DataFrame:
    """F in percent by kind of example."""
    judgements = [decide(own) for own in np.split(beliefs, cohort.starts)]
    given = np.concatenate([judgement.labels for judgement in judgements])
    flagged = np.concatenate([judgement.fibrillation for judgement in judgements])
    rows = {}
    for kind in np.unique(cohort.kind):
        own = cohort.kind == kind
        known = own & ~np.isnan(cohort.fibrillation)
        said, truth = flagged[known], cohort.fibrillation[known] == 1
        fibrillation_f = 200 * (said & truth).sum() / (said.sum() + truth.sum())
        rows[kind] = [own.sum(), *score_classes(cohort.labels[own], given[own]).f, fibrillation_f]
    return pd.DataFrame.from_dict(rows, "index", columns=["beats", *CLASSES, "fibrillation"])


def make_cohort(recipe: Recipe) -> Cohort:
    disturb = examples.Disturber(np.random.default_rng(SEED))
    return Cohort([list(fold_examples(recipe, fold, disturb)) for fold in range(FOLDS)])


def train(cohort: Cohort, name: str) -> None:
    committee = fit(cohort, np.ones(cohort.fold.size, bool), MEMBERS, SETTINGS, np.random.default_rng(SEED))
    with replacing(weights_path(name)) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **committee.arrays())


def main(names: list[str]) -> None:
    for name in [check_choice("model", name, RECIPES) for name in names or RECIPES]:
        print(f"Training {name}", flush=True)
        cohort = make_cohort(RECIPES[name])
        scores = cross_validation(cohort, unseen_beliefs(cohort, SETTINGS, np.random.default_rng(SEED)))
        print(f"Cross-validated F, %\n{scores.round(1)}", flush=True)
        train(cohort, name)


if __name__ == "__main__":
    main(sys.argv[1:])
