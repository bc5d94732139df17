"""Train the device's two networks on DS1, the training half of svdb, the noises bw and ma, and simulation.

Writes ``ecgthesis/device/weights.npz`` and ``firmware/core/weights.c``. New weights change what the device
reports: raise ``KM_REVISION`` and ``REVISION`` with them, and record the dumps again with ``make dumps``.
"""

import numpy as np
from sklearn.neural_network import MLPClassifier

from ecgthesis.arrays import CLASSES, IntArray
from ecgthesis.detect.scoring import match_beats
from ecgthesis.device import streaming
from ecgthesis.device.arithmetic import (
    FEATURE_GAIN,
    FRACTION_BITS,
    LARGEST_FEATURE,
    LARGEST_WEIGHT,
    WEIGHTS_FILE,
    Network,
)
from ecgthesis.device.converter import quantise
from ecgthesis.device.filters import HISTORY, apply_filters
from ecgthesis.device.labeller import FEATURES as LABELLER_FEATURES
from ecgthesis.device.labeller import LEARNING_BEATS, Labeller
from ecgthesis.device.shapes import cut_shape
from ecgthesis.io.atomic import replacing, write_text
from ecgthesis.io.databases import checkout_root
from ecgthesis.io.protocol import FS
from training.device_examples import (
    TRAINING_RECORDS,
    Patient,
    draw_example,
    load_patient,
    simulated_patient,
    worn,
)

SEED = 0
_ONE = 1 << FRACTION_BITS
# The detector's features depend on its own decisions, so each round learns from the mistakes of the last.
_ROUNDS = ((500, 3), (1500, 4), (3000, 4), (4000, 4), (4000, 8))


def _fit(model: MLPClassifier, features: IntArray, targets: IntArray, epochs: int, classes: int) -> Network:
    inputs = features.clip(-LARGEST_FEATURE, LARGEST_FEATURE).astype(np.float32) * (FEATURE_GAIN / _ONE)
    for rate in np.geomspace(5e-3, 2e-4, epochs):
        model.set_params(learning_rate_init=rate)
        # scikit-learn reads the rate only when it makes its optimiser.
        vars(model).pop("_optimizer", None)
        model.partial_fit(inputs, targets, classes=np.arange(classes))
    layers = (np.vstack(pair).T for pair in zip(model.coefs_, model.intercepts_, strict=True))
    first, second, third = (
        np.rint(layer * _ONE).clip(-LARGEST_WEIGHT, LARGEST_WEIGHT).astype(np.int64, order="C")
        for layer in layers
    )
    return first, second, third


def _plain_threshold() -> Network:
    """Where training starts: a beat is a candidate at least half as tall as the tallest recent one."""
    first = np.zeros((1, streaming.FEATURES + 1), np.int64)
    first[0, 11], first[0, -1] = _ONE, _ONE
    return first, np.array([[_ONE, 0]]), np.array([[8 * _ONE, -4 * _ONE]])


def train_detector(patients: list[Patient], random: np.random.Generator) -> Network:
    model = MLPClassifier((32, 12), alpha=0.003, batch_size=512, random_state=SEED)
    network, rounds = _plain_threshold(), []
    for examples, epochs in _ROUNDS:
        features, targets = [], []
        for _ in range(examples):
            counts, beats = draw_example(patients, random)
            found = streaming.StreamingDetector(network).feed(apply_filters(counts))
            features.append(found.features.astype(np.int16))
            targets.append(np.isin(np.arange(len(found.score)), match_beats(beats, found.peak_at, FS)))
        rounds.append((np.concatenate(features), np.concatenate(targets).astype(int)))
        recent = [np.concatenate(parts) for parts in zip(*rounds[-3:], strict=True)]
        network = _fit(model, *recent, epochs, classes=2)
        print(f"detector: {len(recent[1]):,} candidates, loss {model.loss_:.4f}")
    return network


def labelled_features(patient: Patient, counts: IntArray, detector: Network) -> tuple[IntArray, IntArray]:
    """What the labeller sees of each detected beat, and its true class. A false beat counts as normal."""
    filtered = apply_filters(counts)
    found = streaming.StreamingDetector(detector).feed(filtered)
    beats = found.peak_at[found.is_beat]
    truth = np.full(beats.size + 1, "N")
    truth[match_beats(patient.beats, beats, FS)] = patient.labels
    # The features do not depend on the labels, so any network will do.
    blank = (
        np.zeros((1, LABELLER_FEATURES + 1), np.int64),
        np.zeros((1, 2), np.int64),
        np.zeros((3, 2), np.int64),
    )
    labeller, features = Labeller(blank), []
    for beat, rr in zip(beats[1:], np.diff(beats), strict=True):
        labeller.label(*cut_shape(filtered.smooth, HISTORY + beat), min(rr, streaming.LONGEST_WAIT))
        features.append(labeller.features.copy())
    classes = np.array([CLASSES.index(label) if label in CLASSES else -1 for label in truth[1:-1]])
    classes[:LEARNING_BEATS] = -1
    return np.array(features)[classes >= 0], classes[classes >= 0]


def train_labeller(patients: list[Patient], detector: Network, random: np.random.Generator) -> Network:
    others = [worn(patient, random) for patient in patients] + [simulated_patient(random) for _ in range(80)]
    examples = [
        labelled_features(patient, quantise(lead - np.median(lead)), detector)
        for patient in patients + others
        for lead in patient.leads
    ]
    features, classes = (np.concatenate(parts) for parts in zip(*examples, strict=True))
    model = MLPClassifier((20, 12), alpha=0.05, batch_size=256, random_state=SEED)
    return _fit(model, features, classes, epochs=12, classes=len(CLASSES))


def as_c_source(networks: dict[str, Network]) -> str:
    lines = ["/* Written by `python -m training.device`. Do not edit. */", '#include "arithmetic.h"']
    for name, network in networks.items():
        lines += ["", f"static const int16_t {name}[] = {{"]
        lines += ["    " + ", ".join(map(str, row)) + "," for layer in network for row in layer]
        sizes = ", ".join(map(str, [network[0].shape[1] - 1, *map(len, network)]))
        lines += ["};", f"const km_network km_{name}_network = {{{name}, {{{sizes}}}}};"]
    return "\n".join(lines) + "\n"


def save(networks: dict[str, Network]) -> None:
    arrays = {
        f"{name}_{index}": layer.astype(np.int16)
        for name, network in networks.items()
        for index, layer in enumerate(network)
    }
    with replacing(WEIGHTS_FILE) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, version=1, **arrays)
    write_text(checkout_root() / "firmware" / "core" / "weights.c", as_c_source(networks))


def main() -> None:
    patients = [load_patient(*record) for record in TRAINING_RECORDS]
    random = np.random.default_rng(SEED)
    detector = train_detector(patients, random)
    save({"detector": detector, "labeller": train_labeller(patients, detector, random)})


if __name__ == "__main__":
    main()
