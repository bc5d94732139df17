import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from ecgthesis import EcgThesisError
from ecgthesis.classify import forest
from ecgthesis.classify.estimators import R2, R8, RSVM, Rh2
from ecgthesis.classify.forest import Forest
from ecgthesis.classify.learners import logistic_regression, support_vector_machine, undersample
from ecgthesis.classify.scoring import score_classes
from ecgthesis.classify.selection import elbow, rank_by_elimination, rank_by_importance, search_weights


@pytest.fixture(scope="module")
def beats():
    """Only q1 tells S from N, and only q6 tells V from N."""
    generator = np.random.default_rng(0)
    labels = generator.choice(list("NVS"), 1500, p=[0.6, 0.25, 0.15])
    features = generator.normal(5, 1, (labels.size, 8))
    features[:, 0] -= 4 * (labels == "S")
    features[:, 5] -= 5 * (labels == "V")
    return features, labels


@pytest.mark.parametrize("model", [Rh2(), R2(), R8(), RSVM(), Forest(10)], ids=repr)
def test_scikit_learn_checks(model):
    results = check_estimator(model, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize(("model", "size"), [(Rh2(), 1), (R2(), 3)])
def test_histograms_are_numpys_and_their_smoothing_is_scipys(beats, model, size):
    features, labels = beats
    points = model.fit(features, labels).coordinates(features)
    edges = np.linspace(points.min(axis=0), points.max(axis=0), 21).T
    centres = np.stack(np.meshgrid(*(edges[:, 1:] + edges[:, :-1]) / 2, indexing="ij"), axis=-1)
    ours = model.histograms_at(centres.reshape(-1, 2))
    for column, name in enumerate(model.classes_):
        counts = np.histogram2d(*points[labels == name].T, edges)[0]
        assert ours[:, column] == pytest.approx(
            uniform_filter(counts, size, mode="constant").ravel(), abs=1e-9
        )


def test_an_empty_cell_answers_the_commonest_class():
    model = R8(4).fit([[0, 0], [1, 1], [1, 1]], ["A", "Z", "Z"])
    assert model.predict([[0, 0], [0, 1], [-9, -9]]).tolist() == ["A", "Z", "A"]


@pytest.mark.parametrize(
    "model",
    [Rh2(10), R2(), R8(2), RSVM(), RSVM(kernel="rbf"), logistic_regression(), support_vector_machine()],
    ids=lambda model: type(model).__name__,
)
def test_new_beats_are_classified_whatever_comes_with_them(beats, model):
    features, labels = beats
    answers = model.fit(features[:1200], labels[:1200]).predict(features[1200:])
    assert np.mean(answers == labels[1200:]) > 0.72
    with_an_outlier = np.vstack([features[1200:], np.full(8, 1e6)])
    assert np.array_equal(model.predict(with_an_outlier)[:-1], answers)


def test_the_search_finds_the_features_that_matter(beats):
    weights, f = search_weights(*beats, seed=0)
    assert weights[0] > 0.5 and weights[5] > 0.5
    assert (weights[:3].sum(), weights[3:].sum()) == pytest.approx((1, 1))
    assert 1000 * weights == pytest.approx(np.rint(1000 * weights))
    model = Rh2(weights="search").fit(*beats)
    assert model.weights_ == pytest.approx(weights)
    assert score_classes(beats[1], model.predict(beats[0])).weighted_f == pytest.approx(f, abs=0.1)


@pytest.mark.parametrize("weights", [(1, 2), "best", (np.nan,) * 8])
def test_bad_weights(beats, weights):
    with pytest.raises(EcgThesisError, match="weight"):
        Rh2(weights=weights).fit(*beats)


def test_both_rankings_put_the_two_telling_features_first(beats):
    for ranks in (rank_by_elimination(*beats), rank_by_importance(*beats, Forest(30))):
        assert sorted(ranks) == list(range(1, 9))
        assert {ranks[0], ranks[5]} == {1, 2}


def test_elbow():
    assert elbow(np.array([5, 0.6, 0.5, 0.4])) == 2
    assert elbow(np.array([4, 3, 0.3, 0.2, 0.1])) == 3


def test_undersampling_cuts_only_the_commonest_class():
    labels = np.array(list("N" * 50 + "V" * 7 + "S" * 3))
    kept = undersample(labels, 0)
    assert "".join(labels[kept]) == "N" * 7 + "V" * 7 + "S" * 3
    assert np.unique(kept).size == 17
    assert undersample(labels[:5], 0).tolist() == [0, 1, 2, 3, 4]


def test_a_tree_on_one_feature_is_scikit_learns():
    generator = np.random.default_rng(1)
    values = generator.normal(size=(1, 600)).round(2).astype(np.float32)
    classes = (values[0] + generator.normal(size=600) > 0).astype(np.uint32) + (values[0] > 1)
    drawn = generator.poisson(1, 600).astype(np.uint8)
    order, removed = np.argsort(values).astype(np.uint32), np.zeros(1)
    tree = forest._grow(values, classes, drawn, order, 3, generator.random(600), removed)
    peer = DecisionTreeClassifier().fit(values.T, classes, sample_weight=drawn)
    new, votes = generator.normal(size=(1, 2000)).astype(np.float32), np.zeros((2000, 3), np.int32)
    forest._vote(tree, new, np.arange(2000, dtype=np.uint32), votes)
    assert np.array_equal(votes.argmax(axis=1), peer.predict(new.T))
    assert removed / drawn.sum() == pytest.approx(peer.tree_.compute_feature_importances(normalize=False))


def test_the_forest_agrees_with_scikit_learns(beats):
    features, labels = beats
    ours = Forest(100).fit(features[:700], labels[:700])
    peer = RandomForestClassifier(100, random_state=0).fit(features[:700], labels[:700])
    assert np.mean(ours.predict(features[700:]) == peer.predict(features[700:])) > 0.98
    assert ours.feature_importances_ == pytest.approx(peer.feature_importances_, abs=0.03)


def test_the_linear_machine_has_one_answer_whatever_the_order_of_the_beats():
    generator = np.random.default_rng(0)
    labels = generator.choice(3, 2000, p=[0.85, 0.1, 0.05])
    points, order = generator.normal(size=(2000, 2)) + np.eye(3, 2)[labels], generator.permutation(2000)
    one = support_vector_machine(seed=0).fit(points, labels)
    other = support_vector_machine(seed=1).fit(points[order], labels[order])
    assert one.decision_function(points) == pytest.approx(other.decision_function(points), abs=1e-5)
