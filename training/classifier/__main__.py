"""Train the default classifier's three sets of weights. Needs PyTorch; the trained networks do not.

``--validate`` ships nothing: it trains the network that sees waves on each half of the training patients,
and scores it on the other half.
"""

import argparse
import time

import numpy as np

from ecgthesis.classify.default.network import Network, load_network, weights_path
from ecgthesis.io.annotated import Annotations, Database
from ecgthesis.io.atomic import replacing
from training.classifier import intervals
from training.classifier.cohort import make_cohort
from training.classifier.example import Example
from training.classifier.fitting import Lessons, Settings, fit
from training.classifier.splits import LTAFDB_TRAINING
from training.classifier.validation import validation_table

SEED = 0
TIMING = Settings((48, 32), (1, 2, 4, 8, 16, 32, 1), 3000, (1.5,), 20, 160, rate=8e-3, decay=0.05)
WAVES = Settings(
    (96, 48), (1, -4, 2, -24, 4, 1), 3400, (1.5, 0.3, 0.3), 40, 56,
    rate=8e-3, beat_blur=0.35, piece_blur=0.35, mistrust=1e-4,
)  # fmt: skip
MEMBERS = {"shipped": 3, "ds1": 2}
_EXCERPTS_PER_DAY = 300
_MADE_UP_INTERVALS = 2000
#: How often a beat of each kind of example is shown.
WEIGHT_OF_KIND = {
    "intervals": 1.0, "intervals strip": 2.0,
    "record": 1.2, "other lead": 1.0, "disturbed": 1.3, "strip": 2.0,
    "spliced": 0.5, "spliced real rhythm": 0.5, "spliced strip": 1.0, "simulated": 0.7, "simulated strip": 1.5,
    "hand-held N": 1.0, "hand-held A": 3.0, "hand-held O": 3.0, "hand-held ~": 2.0, "hand-held disturbed": 0.8,
    "resting": 1.5, "resting disturbed": 1.5, "paroxysmal": 1.0, "flutter": 1.0,
}  # fmt: skip


def _fit(examples: list[Example], settings: Settings, members: int) -> Network:
    lessons = Lessons(examples, [WEIGHT_OF_KIND[example.kind] for example in examples])
    return fit(lessons, settings, members, np.random.default_rng(SEED))


def _save(name: str, network: Network) -> None:
    with replacing(weights_path(name)) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **network.arrays())
    load_network.cache_clear()
    print(f"Saved {name} after {time.process_time():.0f} CPU s", flush=True)


def _timing_examples(day_long: list[Annotations], random: np.random.Generator) -> list[Example]:
    rhythms = [part for record in day_long for part in intervals.excerpts(record, _EXCERPTS_PER_DAY, random)]
    rhythms += [intervals.made_up(random) for _ in range(_MADE_UP_INTERVALS)]
    return [example for rhythm in rhythms for example in intervals.interval_examples(rhythm, random)]


def _validate(examples: list[Example]) -> None:
    halves = [[example for example in examples if example.fold // 2 == half] for half in (0, 1)]
    scored = []
    for seen, unseen in (halves, halves[::-1]):
        network = _fit(seen, WAVES, 1)
        scored += [(example, network.scores(example.features.astype("f"))) for example in unseen]
    print(f"Cross-validated, %\n{validation_table(scored).round(1).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    validate = parser.parse_args().validate
    day_long = list(map(Database("ltafdb").annotations, LTAFDB_TRAINING))
    if not validate:
        # First, since its opinion is among the features of the others.
        _save("timing", _fit(_timing_examples(day_long, np.random.default_rng(SEED)), TIMING, 1))
    of_ds1, others = make_cohort(day_long, np.random.default_rng(SEED))
    if validate:
        _validate(of_ds1 + others)
        return
    for name, examples in (("shipped", of_ds1 + others), ("ds1", of_ds1)):
        _save(name, _fit(examples, WAVES, MEMBERS[name]))


if __name__ == "__main__":
    main()
