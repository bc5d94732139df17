"""Records of a PhysioNet database, with their reference beats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray, StrArray, check_choice
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.databases import ALL_SOURCES, STRIP_LABELS, data_root
from ecgthesis.io.readers.wfdb_plain import header_fields, plain_header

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
        return _classes(self.symbols)


@dataclass(frozen=True, eq=False)
class Annotations:
    """The beats and rhythms of a record, without its signals. The fields are as in `AnnotatedRecord`."""

    name: str
    fs: float
    beats: IntArray
    symbols: StrArray
    rhythms: tuple[tuple[int, int, str], ...]

    @property
    def labels(self) -> StrArray:
        return _classes(self.symbols)


def _classes(symbols: StrArray) -> StrArray:
    return np.array([CLASS_OF_SYMBOL.get(symbol, UNSCORED) for symbol in symbols], dtype="U1")


def read_annotated(path: Path, first_samples: int | None = None) -> AnnotatedRecord:
    """Read a WFDB record, given without a suffix, and its ``.atr`` file if it has one."""
    import wfdb

    lines = header_fields(Path(f"{path}.hea"))
    if plain := plain_header(lines):
        columns = plain.load(path.parent, list(range(plain.n_sig)), 0, first_samples or plain.sig_len)
        signals, fs, leads = (
            np.column_stack(columns),
            plain.fs,
            tuple(" ".join(line[8:]) for line in lines[1:]),
        )
    else:
        record = wfdb.rdrecord(str(path), sampto=first_samples)
        signals, fs, leads = record.p_signal, float(record.fs), tuple(record.sig_name)
    if not Path(f"{path}.atr").is_file():
        return AnnotatedRecord(path.name, signals, fs, leads, np.empty(0, np.int64), np.empty(0, "U1"))
    marks = wfdb.rdann(str(path), "atr")
    samples, symbols = marks.sample.astype(np.int64), np.array(marks.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_SYMBOLS) & (samples >= 0) & (samples < len(signals))
    flutter, rhythms = _flutter_episodes(samples, symbols, len(signals)), _rhythms(marks, len(signals))
    return AnnotatedRecord(
        path.name, signals, fs, leads, samples[is_beat], symbols[is_beat], flutter, rhythms
    )


def _read_annotations(path: Path, beat_annotator: str) -> Annotations:
    import wfdb

    header, marks = wfdb.rdheader(str(path)), wfdb.rdann(str(path), "atr")
    beats = marks if beat_annotator == "atr" else wfdb.rdann(str(path), beat_annotator)
    samples, symbols = beats.sample.astype(np.int64), np.array(beats.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    # Two headers of afdb give no length.
    length = max(header.sig_len or 0, samples[-1] + 1, marks.sample[-1] + 1)
    return Annotations(
        path.name, float(header.fs), samples[is_beat], symbols[is_beat], _rhythms(marks, length)
    )


def _rhythms(marks: Any, length: int) -> tuple[tuple[int, int, str], ...]:
    changes = [index for index, symbol in enumerate(marks.symbol) if symbol == "+"]
    ends = [*marks.sample[changes[1:]], length]
    return tuple(
        (int(marks.sample[index]), int(end), marks.aux_note[index].strip("(\x00"))
        for index, end in zip(changes, ends, strict=False)
    )


def _flutter_episodes(samples: IntArray, symbols: StrArray, length: int) -> IntArray:
    starts = samples[symbols == "["]
    ends = np.append(samples[symbols == "]"], length)
    return np.column_stack([starts, ends[np.searchsorted(ends, starts)]])


class Database:
    """A local copy of one database. Iterating reads its records one at a time."""

    simulated = False

    def __init__(self, name: str, root: Path | None = None, records: tuple[str, ...] | None = None) -> None:
        source = ALL_SOURCES[check_choice("database", name, ALL_SOURCES)]
        self.name = name
        self.records = source.records if records is None else records
        self.folder = source.folder(root or data_root())
        self._source = source

    def path(self, record: str) -> Path:
        """The record's path without a suffix, as wfdb takes it."""
        return self.folder / self._source.stem(record)

    def load(self, record: str) -> AnnotatedRecord:
        if self._source.signal_suffix is None:
            raise EcgThesisError(f"the signals of {self.name} are not downloaded; use its `annotations`")
        return read_annotated(self.path(record), self._source.first_samples)

    def annotations(self, record: str) -> Annotations:
        """A record's marks alone. The beats of afdb come from its unaudited ``.qrs`` files, and are all N."""
        if "atr" not in self._source.annotators:
            raise EcgThesisError(f"there are no annotation files of {self.name} here")
        return _read_annotations(self.path(record), "qrs" if "qrs" in self._source.annotators else "atr")

    def strip_labels(self) -> dict[str, str]:
        """The label of each strip of challenge-2017: N (normal), A (fibrillation), O (other) or ~ (noisy)."""
        rows = (line.split(",") for line in (self.folder / STRIP_LABELS).read_text().split())
        labels = {name.rpartition("/")[2]: label for name, label in rows}
        return {record: labels[record] for record in self.records}

    def __iter__(self) -> Iterator[AnnotatedRecord]:
        return (self.load(record) for record in self.records)
