"""``.npy`` files: one lead, a table in either orientation, or a structured array."""

from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.readers.labels import Channel, unit_in
from ecgthesis.io.readers.request import Request
from ecgthesis.io.readers.table import Table, read_table
from ecgthesis.recording import Recording

_VALUES_AT_ONCE = 1_000_000


def read(path: Path, request: Request) -> Recording:
    array = _mapped(path)
    fields = array.dtype.names
    if any(
        dtype.kind not in "iufb"
        for dtype in ([array.dtype[name] for name in fields] if fields else [array.dtype])
    ):
        raise EcgThesisError(f"the array must hold real numbers, not {array.dtype}")
    if array.ndim > (1 if fields else 2):
        raise EcgThesisError(f"the array must be one lead or samples by leads, not of shape {array.shape}")
    labels = fields or [""] * (array.shape[1] if array.ndim == 2 else 1)
    channels = [Channel(number, label, unit_in(label)) for number, label in enumerate(labels, start=1)]
    return read_table(Table(channels, _blocks(path, len(array), len(labels)), len(array)), request)


def _mapped(path: Path) -> np.ndarray:
    try:
        array = np.atleast_1d(np.load(path, mmap_mode="r", allow_pickle=False).squeeze())
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise EcgThesisError(
            "the .npy file is cut short, or holds Python objects in place of numbers"
        ) from error
    if not array.size:
        raise EcgThesisError("the file holds no samples")
    return array.T if array.ndim == 2 and array.shape[1] > array.shape[0] else array


def _blocks(path: Path, n_rows: int, n_columns: int) -> Iterator[FloatArray]:
    step = max(1, _VALUES_AT_ONCE // n_columns)
    for start in range(0, n_rows, step):
        # A fresh map lets go of the pages that were read.
        rows = _mapped(path)[start : start + step]
        if rows.dtype.names:
            rows = np.column_stack([rows[name] for name in rows.dtype.names])
        yield np.array(rows, np.float64).reshape(len(rows), -1)
