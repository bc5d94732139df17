"""Cardiologists' wave marks in LUDB and the QT database, as a row for each beat."""

import csv
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.io.annotated import Database
from ecgthesis.io.annotations import read_annotations
from ecgthesis.morphology.network import POINTS
from ecgthesis.simulate import (
    FIGURE_2_4_VARIATION,
    RECORD_16272,
    RECORD_16795,
    NoiseModel,
    RhythmModel,
    simulate_ecg,
)

_NOT_A_PEAK = ("(", ")", "u")
_LUDB_STEPS_PER_MV = 1000
_NORMAL_AXES = ("normal", "vertical", "horizontal")
_MARGIN_S = 2.0


@dataclass(frozen=True, eq=False)
class MarkedLead:
    record: str
    lead: str
    #: In mV.
    signal: FloatArray
    fs: float
    #: Beats by `POINTS`, in samples; NaN where there is no mark.
    marks: FloatArray

    @property
    def beats(self) -> IntArray:
        return np.rint(self.marks[:, POINTS.index("qrs_peak")]).astype(np.int64)


def ludb_leads(
    ludb: Database, records: Iterable[str], leads: Iterable[str] = ("ii",)
) -> Iterator[MarkedLead]:
    """Each of `leads` of each record, with its own marks.

    The gain in a LUDB header is just the lead's range, which makes every lead 1 mV tall. The stored numbers
    obey Einthoven's law and have the size of microvolts, so they are read as microvolts.
    """
    import wfdb

    for record in records:
        if ludb.simulated:
            yield from (_simulated(record, lead, 500.0, 10.0) for lead in leads)
            continue
        stored = wfdb.rdrecord(str(ludb.path(record)), physical=False)
        for lead in leads:
            signal = stored.d_signal[:, stored.sig_name.index(lead)] / _LUDB_STEPS_PER_MV
            yield MarkedLead(
                record, lead, signal, float(stored.fs), read_marks(ludb.path(record), lead, stored.fs)
            )


def qtdb_leads(qtdb: Database) -> Iterator[MarkedLead]:
    """The marked stretch of both leads of each record. The two leads share the first annotator's marks."""
    for record in qtdb:
        if qtdb.simulated:
            yield from (_simulated(record.name, lead, record.fs, 30.0) for lead in record.leads)
            continue
        marks = read_marks(qtdb.path(record.name), "q1c", record.fs)
        first = max(0, round(np.nanmin(marks) - _MARGIN_S * record.fs))
        stretch = record.signals[first : round(np.nanmax(marks) + _MARGIN_S * record.fs)]
        for lead, signal in zip(record.leads, stretch.T, strict=True):
            yield MarkedLead(record.name, lead, signal, record.fs, marks - first)


def normal_records(ludb: Database) -> tuple[str, ...]:
    """LUDB's records with sinus rhythm, no axis deviation and no other diagnosis."""
    if ludb.simulated:
        return ludb.records
    return tuple(
        name
        for name, _, _, rhythm, axis, *diagnoses in _diagnoses(ludb)
        if rhythm == "Sinus rhythm" and axis.endswith(_NORMAL_AXES) and not any(diagnoses)
    )


def records_with_st_t_changes(ludb: Database) -> tuple[str, ...]:
    """LUDB's records with a diagnosis of ischaemia or of abnormal repolarisation."""
    return tuple(name for name, *_, ischaemia, other, _ in _diagnoses(ludb) if ischaemia or other)


def _diagnoses(ludb: Database) -> list[list[str]]:
    with (ludb.folder / "ludb.csv").open(newline="", encoding="utf-8") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file)][1:]


def _simulated(record: str, lead: str, fs: float, duration_s: float) -> MarkedLead:
    """A stand-in whose marks are the simulator's own bounds."""
    generator = np.random.default_rng(zlib.crc32(f"{record}/{lead}".encode()))
    ecg = simulate_ecg(
        duration_s,
        fs,
        rhythm=RhythmModel(generator.uniform(55, 75), 0.04),
        shape=RECORD_16795 if generator.random() < 0.5 else RECORD_16272,
        variation=FIGURE_2_4_VARIATION,
        noise=NoiseModel(muscle=generator.uniform(0.05, 0.2), breathing=0.5),
        seed=generator,
    )
    return MarkedLead(record, lead, ecg.signal, fs, np.column_stack([ecg.bounds[point] for point in POINTS]))


def read_marks(path: Path, annotator: str, fs: float) -> FloatArray:
    """The `MarkedLead.marks` of an annotation file.

    A P wave belongs to the next QRS complex and a T wave to the one before.
    """
    marks = read_annotations(Path(f"{path}.{annotator}"), fs)
    samples, symbols = marks.samples, ["", *marks.symbols, ""]
    rows: list[FloatArray] = []
    p_wave = [np.nan] * 3
    for index, symbol in enumerate(marks.symbols):
        if symbol in _NOT_A_PEAK:
            continue
        onset = samples[index - 1] if symbols[index] == "(" else np.nan
        offset = samples[index + 1] if symbols[index + 2] == ")" else np.nan
        wave = [onset, samples[index], offset]
        if symbol == "p":
            p_wave = wave
        elif symbol != "t":
            rows.append(np.array([*p_wave, *wave, *[np.nan] * 3], float))
            p_wave = [np.nan] * 3
        elif rows and np.isnan(rows[-1][7]):
            rows[-1][6:] = wave
    return np.array(rows).reshape(-1, 9)
