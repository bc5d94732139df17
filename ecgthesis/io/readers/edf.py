"""EDF, EDF+ and their 24-bit form BDF, decoded by edfio. The patient's fields are never read."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.readers.labels import Channel, spell_unit
from ecgthesis.io.readers.request import Request, check_length, empty_leads
from ecgthesis.recording import Recording

_BYTES_AT_ONCE = 16_000_000
_EXCERPT_S = 120
_BDF = b"\xffBIOSEMI"


def is_edf(head: bytes) -> bool:
    date_and_time = re.fullmatch(rb"[\d ]{2}(\D[\d ]{2}){2}[\d ]{2}(\D[\d ]{2}){2}", head[168:184])
    return head.startswith(_BDF) or (
        head.startswith(b"0       ") and b"\n" not in head[:256] and bool(date_and_time)
    )


def read(path: Path, request: Request) -> Recording:
    try:
        with warnings.catch_warnings():
            # edfio warns of a cut file and of a missing calibration; both are reported below.
            warnings.simplefilter("ignore")
            return _read(path, request)
    except EcgThesisError:
        raise
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError) as error:
        raise EcgThesisError("the EDF file is damaged: its header is invalid or cut short") from error


def _read(path: Path, request: Request) -> Recording:
    import edfio

    with path.open("rb") as file:
        header = file.read(256)
        header += file.read(256 * max(0, int(header[252:256])))
    is_bdf = header.startswith(_BDF)
    open_file: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    edf = open_file(path, header_encoding="latin-1")
    n_records, record_s = edf.num_data_records, edf.data_record_duration
    if int(header[236:244]) > n_records:
        request.warnings.append(
            f"The file is cut short: it holds {n_records} of {int(header[236:244])} records."
        )

    def excerpt(channel: Channel) -> FloatArray:
        return edf.signals[channel.number - 1].get_data_slice(0, min(_EXCERPT_S, n_records * record_s))

    leads = request.choose([_channel(*pair) for pair in enumerate(edf.signals, start=1)], excerpt)
    samples_of = [signal.samples_per_data_record for signal in edf.signals]
    per_record = samples_of[leads[0].number - 1]
    check_length(n_records * per_record)
    fs = request.rate(per_record / record_s)
    starts = np.arange(n_records) * per_record
    if header[192:197] in (b"EDF+D", b"BDF+D") and n_records:
        starts = _record_starts(path, header, n_records, per_record / record_s)
        if np.any(np.diff(starts) < per_record - 1):
            raise EcgThesisError("the EDF+ file is damaged: its records overlap in time")
    n_samples = int(starts[-1]) + per_record if n_records else 0
    leads = request.affordable(
        [lead for lead in leads if samples_of[lead.number - 1] == per_record], n_samples
    )
    signals = empty_leads(len(leads), n_samples)
    step = max(1, _BYTES_AT_ONCE // (2 * sum(samples_of)))
    for first in range(0, n_records, step):
        if not is_bdf:
            # edfio maps the file. A fresh map lets go of the pages that were read.
            edf = open_file(path, header_encoding="latin-1")
        last = min(first + step, n_records)
        places = (starts[first:last, None] + np.arange(per_record)).ravel()
        for signal, lead in zip(signals, leads, strict=True):
            signal[places] = edf.signals[lead.number - 1].get_data_slice(first * record_s, last * record_s)
    return request.recording(signals, leads, fs)


def _channel(number: int, signal: Any) -> Channel:
    label, stated = (_as_utf8(text.strip()) for text in (signal.label, signal.physical_dimension))
    calibrated = signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    return Channel(number, label, (spell_unit(stated) or stated or None) if calibrated else None)


def _as_utf8(latin1: str) -> str:
    """The standard allows only ASCII, but devices write µV and names in UTF-8 and in code pages."""
    try:
        return latin1.encode("latin-1").decode()
    except UnicodeDecodeError:
        return (
            latin1.encode("latin-1").decode("cp1251", "replace") if re.search("[À-ÿ]{2}", latin1) else latin1
        )


def _record_starts(path: Path, header: bytes, n_records: int, fs: float) -> IntArray:
    """The first sample of each record of a discontinuous file; edfio does not expose their times."""
    count = int(header[252:256])
    labels = [header[256 + 16 * index :][:16].strip() for index in range(count)]
    width = 3 if header.startswith(_BDF) else 2
    sizes = [width * int(header[256 + 216 * count + 8 * index :][:8]) for index in range(count)]
    keeper = [label[1:] for label in labels].index(b"DF Annotations")
    onsets_s = np.empty(n_records)
    with path.open("rb") as file:
        for record in range(n_records):
            file.seek(len(header) + record * sum(sizes) + sum(sizes[:keeper]))
            onsets_s[record] = float(file.read(sizes[keeper]).partition(b"\x14")[0])
    check_length(np.ptp(onsets_s) * fs)
    return np.rint((onsets_s - onsets_s[0]) * fs).astype(np.int64)
