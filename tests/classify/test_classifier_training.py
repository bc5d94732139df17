"""The training code lives beside the package, so it is imported from the checkout."""

from importlib import import_module

import numpy as np
import pytest

from ecgthesis.classify.default import judge
from ecgthesis.classify.default.network import Committee
from ecgthesis.io.databases import DS2, SVDB_UNSEEN


@pytest.fixture
def training(checkout, monkeypatch):
    monkeypatch.syspath_prepend(checkout)
    return lambda name: import_module(f"training.{name}")


def test_no_recipe_holds_an_unseen_patient(training):
    for recipe in training("classifier").RECIPES.values():
        assert not {name for names in recipe.records.values() for name in names} & {*DS2, *SVDB_UNSEEN}


def test_gradients_agree_with_differences_of_the_loss(training):
    generator = np.random.default_rng(0)
    layers = [generator.normal(0, 0.5, shape) for shape in ((4, 5), (6, 4))]
    inputs, classes = generator.normal(size=(4, 3)), np.array([0, 1, 2, 3])
    fibrillation = np.array([1, np.nan, 0, 1])

    def loss():
        beliefs = Committee(0, 1, tuple(layer[None] for layer in layers)).beliefs(inputs)
        right = beliefs[0, 3] * (1 - beliefs[2, 3]) * beliefs[3, 3]
        return -(np.log(beliefs.diagonal()[:3]).sum() + 0.3 * np.log(right)) / 4

    slopes = training("classifier_network").gradients(layers, inputs, classes, fibrillation, 0.3)
    before = loss()
    for layer, slope in zip(layers, slopes, strict=True):
        for place in np.ndindex(layer.shape):
            layer[place] += 1e-6
            assert (loss() - before) / 1e-6 == pytest.approx(slope[place], abs=1e-4)
            layer[place] -= 1e-6


def test_fresh_spliced_patients_suit_the_shipped_weights(training):
    rhythms, splicing = training("classifier_rhythms"), training("classifier_splicing")
    generator, right = np.random.default_rng(99), []
    donors = [splicing.gaussian_donor(generator) for _ in range(12)]
    for donor in donors:
        script = rhythms.draw_beats(150, generator)
        signal, beats = splicing.splice(script, donor, donors, generator)
        right.append(judge(signal, splicing.RATE_HZ, beats).labels == [beat.label for beat in script])
    assert np.mean(right) > 0.95
