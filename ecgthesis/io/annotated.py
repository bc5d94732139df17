"""Records of a PhysioNet database, with their reference beats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray, check_choice
from ecgthesis.io.databases import SOURCES, data_root

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
CLASS_OF_SYMBOL = dict.fromkeys("NLRBej", "N") | dict.fromkeys("VEr", "V") | dict.fromkeys("AaJS", "S")
UNSCORED = "-"
_PREFERRED_LEADS = ("MLII", "II", "ii")


@dataclass(frozen=True, eq=False)
class AnnotatedRecord:
    """All leads of a record in mV, samples by leads, and what its annotators marked."""

    name: str
    signals: FloatArray
    fs: float
    leads: tuple[str, ...]
    beats: IntArray
    symbols: StrArray
    #: Start and end sample of each episode of ventricular flutter or fibrillation.
    flutter: IntArray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    #: Start sample, end sample and name ("N", "AFIB", "B", ...) of each annotated rhythm.
    rhythms: tuple[tuple[int, int, str], ...] = ()

    @property
    def lead(self) -> str:
        """MLII or II where the record has it, or else its first lead."""
        return next((lead for lead in _PREFERRED_LEADS if lead in self.leads), self.leads[0])

    @property
    def signal(self) -> FloatArray:
        return np.ascontiguousarray(self.signals[:, self.leads.index(self.lead)])

    @property
    def labels(self) -> StrArray:
        """N, V or S for each beat, and `UNSCORED` for paced, fusion and unknown beats."""
        return np.array([CLASS_OF_SYMBOL.get(symbol, UNSCORED) for symbol in self.symbols], dtype="U1")


def read_annotated(path: Path) -> AnnotatedRecord:
    """Read a WFDB record, given without a suffix, and its ``.atr`` file if it has one."""
    import wfdb

    record = wfdb.rdrecord(str(path))
    signals, fs, leads = record.p_signal, float(record.fs), tuple(record.sig_name)
    if not Path(f"{path}.atr").is_file():
        return AnnotatedRecord(path.name, signals, fs, leads, np.empty(0, np.int64), np.empty(0, "U1"))
    marks = wfdb.rdann(str(path), "atr")
    samples, symbols = marks.sample.astype(np.int64), np.array(marks.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_SYMBOLS) & (samples >= 0) & (samples < len(signals))
    changes = np.flatnonzero(symbols == "+")
    ends = [*samples[changes[1:]], len(signals)]
    rhythms = tuple(
        (int(samples[index]), int(end), marks.aux_note[index].strip("(\x00"))
        for index, end in zip(changes, ends, strict=False)
    )
    flutter = _flutter_episodes(samples, symbols, len(signals))
    return AnnotatedRecord(
        path.name, signals, fs, leads, samples[is_beat], symbols[is_beat], flutter, rhythms
    )


def _flutter_episodes(samples: IntArray, symbols: StrArray, length: int) -> IntArray:
    starts = samples[symbols == "["]
    ends = np.append(samples[symbols == "]"], length)
    return np.column_stack([starts, ends[np.searchsorted(ends, starts)]])


class Database:
    """A local copy of one database. Iterating reads its records one at a time."""

    simulated = False

    def __init__(self, name: str, root: Path | None = None, records: tuple[str, ...] | None = None) -> None:
        source = SOURCES[check_choice("database", name, SOURCES)]
        self.name = name
        self.records = source.records if records is None else records
        self.folder = source.folder(root or data_root())
        self._subfolder = source.subfolder

    def path(self, record: str) -> Path:
        """The record's path without a suffix, as wfdb takes it."""
        return self.folder / self._subfolder / record

    def load(self, record: str) -> AnnotatedRecord:
        return read_annotated(self.path(record))

    def __iter__(self) -> Iterator[AnnotatedRecord]:
        return (self.load(record) for record in self.records)
