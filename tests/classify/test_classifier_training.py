"""The training code lives beside the package, so it is imported from the checkout."""

from importlib import import_module

import numpy as np
import pytest

from ecgthesis.classify.default import judge
from ecgthesis.classify.default.network import Network
from ecgthesis.io.annotated import Annotations
from ecgthesis.io.databases import DS2, SVDB_UNSEEN


@pytest.fixture
def training(checkout, monkeypatch):
    monkeypatch.syspath_prepend(checkout)
    return lambda name: import_module(f"training.classifier.{name}")


def test_training_holds_no_unseen_record(training):
    cohort, splits = training("cohort"), training("splits")
    assert not {*cohort.DS1, *cohort.SVDB_TRAINING, *cohort.PACED_TRAINING} & {*DS2, *SVDB_UNSEEN, "107"}
    assert not set(splits.LTAFDB_TRAINING) & set(splits.LTAFDB_UNSEEN)
    assert not set(cohort.STRIPS_TRAINING) & set(splits.STRIPS_UNSEEN)
    assert {int(name) % 2 for name in cohort.LUDB_TRAINING} == {1}


def test_numpy_computes_what_pytorch_trained(training):
    torch = pytest.importorskip("torch", reason="needs the extra 'train'")
    fitting, sizes = training("fitting"), (1, 3, 20)
    settings = fitting.Settings((7, 5), (1, -2, 2, 8, -30), 0, (1.0,))
    model = fitting.Trainable(4, settings)
    features = np.random.default_rng(0).normal(size=(sum(sizes), 4)).astype("f")
    before = np.concatenate([np.arange(size) for size in sizes])
    after = np.repeat(sizes, sizes) - 1 - before
    together = model(*map(torch.from_numpy, (features, before, after))).detach().numpy()
    network = Network(0, 1, settings.reaches, tuple(matrix[None] for matrix in model.matrices()))
    apart = [network.scores(part) for part in np.split(features, np.cumsum(sizes)[:-1])]
    np.testing.assert_allclose(np.concatenate(apart), together, atol=1e-5)


def test_a_ventricular_rhythm_within_fibrillation_leaves_the_atria_open(training):
    rhythms = tuple((at, at + 1, name) for at, name in enumerate(("N", "B", "AFIB", "VT", "AFL", "SVTA")))
    record = Annotations("", 1.0, np.arange(6), np.full(6, "N"), rhythms)
    marked = training("intervals").marked_fibrillation(record, flutter=1)
    np.testing.assert_array_equal(marked, [0, 0, 1, np.nan, 1, 0])


def test_fresh_spliced_patients_suit_the_shipped_weights(training):
    rhythms, splicing = training("rhythms"), training("splicing")
    generator, right = np.random.default_rng(99), []
    donors = [splicing.gaussian_donor(generator) for _ in range(12)]
    for donor in donors:
        script = rhythms.draw_beats(150, generator)
        signal, beats = splicing.splice(script, donor, donors, generator, spike=0.4)
        right.append(judge(signal, splicing.RATE_HZ, beats).labels == [beat.label for beat in script])
    assert np.mean(right) > 0.95


def test_muon_keeps_the_singular_vectors_and_evens_the_values(checkout, monkeypatch):
    torch = pytest.importorskip("torch", reason="needs the extra 'train'")
    monkeypatch.syspath_prepend(checkout)
    matrices = np.random.default_rng(0).normal(size=(2, 30, 8))
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    evened = import_module("training.muon").orthogonalised(torch.from_numpy(matrices)).numpy()
    np.testing.assert_allclose(left.mT @ evened @ right.mT, [np.eye(8)] * 2, atol=0.35)
