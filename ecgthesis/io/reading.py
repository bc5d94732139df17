"""Open a recording, whatever its format."""

import os
import warnings
from pathlib import Path

from ecgthesis.arrays import check_choice, check_fs
from ecgthesis.errors import EcgThesisError
from ecgthesis.io import dump
from ecgthesis.io.readers import edf, numpy_file, spreadsheet, text, wfdb_record
from ecgthesis.io.readers.labels import Channel, spell_unit
from ecgthesis.io.readers.request import Request, check_length
from ecgthesis.recording import MILLIVOLTS_PER_UNIT, Recording

__all__ = ["read"]

_HEAD_BYTES = 65_536
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".gz")
#: What a search of a folder takes for a recording.
SUFFIXES = (*_TEXT_SUFFIXES, ".hea", ".dat", ".edf", ".bdf", ".rec", ".npy", ".xlsx", ".dump")
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"RIFF": "a sound or video file",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file",
}


def read(
    path: str | os.PathLike[str], *, fs: float | None = None, lead: str | None = None, unit: str | None = None
) -> Recording:
    """Read WFDB, EDF, ``.npy``, ``.xlsx``, delimited text, a serial log or a dump of the device.

    The format is told from the content. `fs` in Hz is needed where the file holds neither a rate nor time
    stamps, and overrides them otherwise; `unit` likewise. `lead` is a name, or a column's number from 1.
    Without it the main lead is II where there is one, and further ECG leads come in ``other_leads``.

    Whatever was doubtful is raised as a `UserWarning`, and kept in ``warnings``.
    """
    recording = read_quietly(path, fs=fs, lead=lead, unit=unit)
    for message in recording.warnings:
        warnings.warn(message, stacklevel=2)
    return recording


def read_quietly(
    path: str | os.PathLike[str], *, fs: float | None = None, lead: str | None = None, unit: str | None = None
) -> Recording:
    """`read` for callers that show ``warnings`` themselves."""
    if not isinstance(path, str | os.PathLike):
        raise EcgThesisError(f"read needs the path of a file, not {type(path).__name__}")
    request = Request(
        None if fs is None else check_fs(fs), None if lead is None else str(lead), check_unit(unit)
    )
    try:
        return _read(Path(path).expanduser(), request)
    except OSError as error:
        other = f" ({Path(error.filename).name})" if error.filename not in (None, os.fspath(path)) else ""
        raise EcgThesisError(f"{path}: {error.strerror or error}{other}") from error
    except EcgThesisError as error:
        raise EcgThesisError(f"{path}: {error}") from error.__cause__


def check_unit(unit: str | None) -> str | None:
    return None if unit is None else check_choice("unit", spell_unit(str(unit)) or unit, MILLIVOLTS_PER_UNIT)


def wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that `path` names or belongs to, if any."""
    if path.suffix.lower() == ".hea":
        return path
    if not path.is_file():
        header = Path(f"{path}.hea")
        return header if header.is_file() else None
    if path.suffix.lower() in SUFFIXES and path.suffix.lower() != ".dat":
        return None
    return wfdb_record.header_beside(path)


def _read(path: Path, request: Request) -> Recording:
    if header := wfdb_header(path):
        return wfdb_record.read(header, request)
    if path.is_dir():
        raise EcgThesisError("this is a folder; name a file in it")
    if path.exists() and not path.is_file():
        raise EcgThesisError("this is a pipe or a device; save its output to a file first")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise EcgThesisError("the file is empty")
    if edf.is_edf(head):
        return edf.read(path, request)
    if head.startswith(b"\x93NUMPY"):
        return numpy_file.read(path, request)
    if head.startswith(b"PK\x03\x04"):
        return spreadsheet.read(path, request)
    if dump.is_dump(head):
        return _read_dump(path, request)
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise EcgThesisError(f"this is {kind}; save the samples as CSV, .xlsx, .npy, EDF or WFDB")
    return text.read(path, request)


def _read_dump(path: Path, request: Request) -> Recording:
    # A sample takes about five bytes of a frame.
    check_length(path.stat().st_size / 5)
    saved = dump.Dump.parse(path.read_bytes())
    recording = saved.recording()
    if saved.damage:
        request.warnings.append(f"The dump is damaged: {saved.damage}.")
    leads = request.choose([Channel(1, "ECG", recording.unit)], lambda _: recording.signal)
    return request.recording(recording.signal[None], leads, request.rate(recording.fs))
