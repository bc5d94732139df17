"""What further leads add to the default classifier, on unseen patients."""

from collections import defaultdict

import numpy as np
import pandas as pd

from benchmarks.output import save_table
from ecgthesis import classify_beats, detect_beats
from ecgthesis.arrays import FloatArray
from ecgthesis.classify import judge_beats
from ecgthesis.classify.scoring import Confusion, score_classes
from ecgthesis.compendium.studies.classifier_comparison import pool, rates
from ecgthesis.io.annotated import AnnotatedRecord, Database
from ecgthesis.io.databases import DS2, SVDB_UNSEEN
from training.classifier.splits import LUDB_UNSEEN


def _choices(record: AnnotatedRecord) -> dict[str, FloatArray]:
    return {"one": record.signal, "all": record.signals}


def holter() -> pd.DataFrame:
    confusions: dict[str, dict[str, Confusion]] = defaultdict(dict)
    for record in (*Database("mitdb", records=DS2), *Database("svdb", records=SVDB_UNSEEN)):
        for leads, signal in _choices(record).items():
            labels = classify_beats(signal, record.fs, record.beats)
            confusions[leads][record.name] = score_classes(record.labels, labels)
    tests = {
        "all unseen patients": (*DS2, *SVDB_UNSEEN),
        "DS2 without 232": set(DS2) - {"232"},
        "svdb, unseen half": SVDB_UNSEEN,
    }
    rows = {
        (test, leads): rates(pool({name: by_record[name] for name in names}))
        for test, names in tests.items()
        for leads, by_record in confusions.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["test", "leads"])


def resting() -> pd.DataFrame:
    """For each diagnosis, how many of LUDB's strips with it and without it are flagged."""
    ludb, outcomes = Database("ludb", records=LUDB_UNSEEN), defaultdict(list)
    diagnoses = pd.read_csv(ludb.folder / "ludb.csv", index_col="ID").fillna("")
    for record in ludb:
        told, beats = diagnoses.loc[int(record.name)], detect_beats(record.signals, record.fs)
        for leads, signal in _choices(record).items():
            judged = judge_beats(signal, record.fs, beats)
            pairs = {
                "fibrillation or flutter": ("Atrial f" in told["Rhythms"], judged.fibrillation.mean() > 0.5),
                "ventricular pacing": ("ventricular pacing" in told["Cardiac pacing"], judged.paced.any()),
                "an extrasystole": (bool(told["Extrasystolies"]), (judged.labels != "N").any()),
            }
            for diagnosis, pair in pairs.items():
                outcomes[diagnosis, leads].append(pair)
    rows = {}
    for key in sorted(outcomes, key=lambda key: key[0]):
        marked, flagged = np.array(outcomes[key]).T
        rows[key] = {"strips": marked.sum(), "found": (marked & flagged).sum()}
        rows[key] |= {"other strips": (~marked).sum(), "flagged": (~marked & flagged).sum()}
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["diagnosis", "leads"])


if __name__ == "__main__":
    save_table("classifier-leads", holter(), decimals=1, timed=False)
    save_table("classifier-resting", resting(), timed=False)
