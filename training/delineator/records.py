"""LUDB's records as training takes them."""

import numpy as np
import pandas as pd

from ecgthesis.arrays import FloatArray
from ecgthesis.compendium.studies.wave_marks import read_marks
from ecgthesis.io.annotated import Database
from ecgthesis.io.databases import LUDB_LEADS
from ecgthesis.morphology.network import POINTS
from training.delineator.strips import FS, MarkedRecord

T_OFFSET = POINTS.index("t_offset")
_QRS_PEAK = POINTS.index("qrs_peak")


def read_records(names: tuple[str, ...]) -> list[MarkedRecord]:
    ludb = Database("ludb")
    return [
        MarkedRecord(
            record.signals, [read_marks(ludb.path(record.name), lead, record.fs) for lead in LUDB_LEADS]
        )
        for record in map(ludb.load, names)
    ]


def with_common_t_offsets(record: MarkedRecord, share: float) -> MarkedRecord:
    """Each lead's T offsets moved by `share` of the way to the median of all leads.

    The end of a low T wave is marked unsurely in one lead, and readers of Holter records look at all leads.
    """
    peaks, offsets = np.concatenate(record.marks)[:, [_QRS_PEAK, T_OFFSET]].T

    def moved(marks: FloatArray) -> FloatArray:
        same_beat = np.abs(marks[:, _QRS_PEAK, None] - peaks) < 0.15 * FS
        common = pd.DataFrame(np.where(same_beat, offsets, np.nan)).median(axis=1).to_numpy()
        marks = marks.copy()
        marks[:, T_OFFSET] += share * (common - marks[:, T_OFFSET])
        return marks

    return MarkedRecord(record.signals, [*map(moved, record.marks)])
