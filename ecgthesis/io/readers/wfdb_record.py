"""WFDB records, a piece at a time. The wfdb package decodes all but the plainest."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.readers.labels import Channel, spell_unit
from ecgthesis.io.readers.request import MOST_PACKING, Request, check_length, empty_leads
from ecgthesis.io.readers.wfdb_plain import PlainHeader, header_fields, plain_header
from ecgthesis.recording import MILLIVOLTS_PER_UNIT, Recording

_VALUES_AT_ONCE = 2_000_000
_EXCERPT_FRAMES = 60_000
_ABSENT = "~"


@dataclass(frozen=True)
class _Segment:
    """A record with signal files of its own: the whole, or one part of a multi-segment record."""

    path: Path
    header: Any
    channels: list[Channel]
    first_frame: int
    n_frames: int

    def load(self, indices: list[int], start: int, stop: int) -> list[FloatArray]:
        if isinstance(self.header, PlainHeader):
            return self.header.load(self.path.parent, indices, start, stop)
        import wfdb

        # wfdb cannot stop early in a record whose header gives no length.
        last = stop if self.header.sig_len else None
        name = str(self.path.with_suffix(""))
        return list(wfdb.rdrecord(name, start, last, indices, smooth_frames=False).e_p_signal)


def header_beside(path: Path) -> Path | None:
    """The header for a signal or annotation file: the one of the same name, or one that lists the file."""
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if header.is_file():
            return header
    if path.suffix.lower() != ".dat":
        return None
    return next((header for header in sorted(path.parent.glob("*.hea")) if path in files_of(header)), None)


def files_of(header: Path) -> list[Path]:
    """The signal files that a header lists, or the headers of its segments with theirs."""
    lines = header_fields(header)
    names = dict.fromkeys(fields[0] for fields in lines[1:] if fields[0] != _ABSENT)
    if not lines or "/" not in lines[0][0]:
        return [header.parent / name for name in names]
    segments = [header.parent / f"{name}.hea" for name in names]
    signals = [
        part.parent / fields[0] for part in segments if part.is_file() for fields in header_fields(part)[1:]
    ]
    return [*segments, *dict.fromkeys(signals)]


def read(header: Path, request: Request) -> Recording:
    if header.suffix != ".hea":
        raise EcgThesisError(f"WFDB needs the header's name to end in lower-case .hea, not {header.suffix}")
    try:
        if plain := plain_header(header_fields(header)):
            check_length(plain.sig_len)
            whole = _Segment(header, plain, _channels(header, plain), 0, plain.sig_len)
            return _read([whole], plain.sig_len, plain.fs, False, request)
        with _legible(header) as legible:
            return _read(*_segments(legible), request)
    except (EcgThesisError, OSError, MemoryError):
        raise
    except Exception as error:
        # wfdb raises every type, plain Exception included, and its text may quote the header.
        raise EcgThesisError(
            "the WFDB record is damaged: its header is invalid, or its signal file is shorter than stated"
        ) from error


@contextmanager
def _legible(header: Path) -> Iterator[Path]:
    """The header, or else a copy in the spelling that wfdb knows, beside links to the signal files."""
    files = [header, *files_of(header)]
    headers = [file for file in files if file.suffix == ".hea"]
    if all(map(_is_legible, headers)):
        yield header
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in dict.fromkeys(files):
            copy = Path(folder, file.name)
            if file in headers:
                copy.write_text("".join(f"{' '.join(fields)}\n" for fields in _respelt(file)), "utf-8")
            elif file.parent == header.parent:
                try:
                    copy.symlink_to(file.resolve())
                except OSError:
                    # Windows reserves links for administrators.
                    shutil.copyfile(file, copy)
        yield Path(folder, header.name)


def _is_legible(header: Path) -> bool:
    """wfdb takes the rate 5.12e2 for 5.12, and fails on a date that is not day/month/year."""
    import wfdb

    lines, respelt = header_fields(header), _respelt(header)
    if lines[0][:3] != respelt[0][:3] or lines[1:] != respelt[1:]:
        return False
    try:
        return len(lines[0]) <= 4 or bool(wfdb.rdheader(str(header.with_suffix(""))))
    except ValueError:
        return False


def _respelt(header: Path) -> list[list[str]]:
    """The header's fields without the time and date, and with no exponent in the rate or the gains."""

    def plain(number: re.Match[str]) -> str:
        return np.format_float_positional(float(number[0]), trim="-")

    first, *signals = header_fields(header)
    lines = [first[:4], *signals]
    for fields in lines:
        fields[2:3] = [re.sub(r"^[-+]?[\d.]+[eE][-+]?\d+", plain, field) for field in fields[2:3]]
    return lines


def _read(
    segments: list[_Segment], n_frames: int, frame_hz: float, by_name: bool, request: Request
) -> Recording:
    for segment in segments:
        _check_size(segment)
    layout = segments[0]

    def index_in(segment: _Segment, channel: Channel) -> int | None:
        if not by_name:
            return channel.number - 1
        labels = [other.label for other in segment.channels]
        return labels.index(channel.label) if channel.label in labels else None

    def excerpt(channel: Channel) -> FloatArray:
        for segment in segments:
            if segment.n_frames and (index := index_in(segment, channel)) is not None:
                return segment.load([index], 0, min(segment.n_frames, _EXCERPT_FRAMES))[0]
        return np.empty(0)

    leads = request.choose(layout.channels, excerpt)
    samples_of = layout.header.samps_per_frame
    per_frame = samples_of[leads[0].number - 1]
    leads = [lead for lead in leads if samples_of[lead.number - 1] == per_frame]
    leads = request.affordable(leads, n_frames * per_frame)
    fs = request.rate(frame_hz * per_frame)
    signals = empty_leads(len(leads), n_frames * per_frame)
    for segment in segments:
        rows = {
            index: row for row, lead in enumerate(leads) if (index := index_in(segment, lead)) is not None
        }
        # Format 8 stores differences, so it can only be decoded from its start.
        whole = "8" in segment.header.fmt or not segment.header.sig_len
        step = max(1, segment.n_frames if whole else _VALUES_AT_ONCE // sum(segment.header.samps_per_frame))
        for start in range(0, segment.n_frames if rows else 0, step):
            pieces = segment.load(list(rows), start, min(start + step, segment.n_frames))
            first = (segment.first_frame + start) * per_frame
            for (index, row), piece in zip(rows.items(), pieces, strict=True):
                scale = _millivolts(segment.channels[index]) / _millivolts(leads[row])
                signals[row, first : first + piece.size] = piece * scale
    return request.recording(signals, leads, fs)


def _check_size(segment: _Segment) -> None:
    """Before room is made for the samples. Only FLAC, formats 508 to 524, needs under a byte for each."""
    for name, code in zip(segment.header.file_name, segment.header.fmt, strict=True):
        file = segment.path.parent / name
        if file.is_file() and segment.n_frames > file.stat().st_size * (
            MOST_PACKING if code[0] == "5" else 1
        ):
            raise ValueError("the header states more samples than fit")


def _millivolts(channel: Channel) -> float:
    return MILLIVOLTS_PER_UNIT.get(channel.unit or "", 1.0)


def _segments(path: Path) -> tuple[list[_Segment], int, float, bool]:
    """The segments, the length in frames, the frame rate, and whether signals are matched by name."""
    import wfdb

    header = wfdb.rdheader(str(path.with_suffix("")))
    check_length(header.sig_len or 0)
    if not header.n_sig:
        raise EcgThesisError("the WFDB record holds no signal")
    if not isinstance(header, wfdb.MultiRecord):
        n_frames = header.sig_len
        if not n_frames:
            check_length((path.parent / header.file_name[0]).stat().st_size / header.n_sig / 2)
            n_frames = wfdb.rdrecord(str(path.with_suffix("")), channels=[0], physical=False).sig_len
        return [_Segment(path, header, _channels(path, header), 0, n_frames)], n_frames, header.fs, False
    segments, n_frames = [], 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name != _ABSENT:
            part = path.with_name(f"{name}.hea")
            part_header = wfdb.rdheader(str(path.with_name(name)))
            segments.append(_Segment(part, part_header, _channels(part, part_header), n_frames, int(length)))
        n_frames += int(length)
    return segments, n_frames, header.fs, header.layout == "variable"


def _channels(path: Path, header: Any) -> list[Channel]:
    """Units and names come from the text: wfdb drops all that is not ASCII, and so turns µV into V."""
    channels = []
    for number, fields in enumerate(header_fields(path)[1 : header.n_sig + 1], start=1):
        gain, _, stated = (fields[2] if len(fields) > 2 else "0").partition("/")
        calibrated = float(re.sub(r"\(.*", "", gain) or 0) != 0
        unit = (spell_unit(stated) or stated or "mV") if calibrated else None
        label = re.sub(r"^record .*, (?=signal)", "", " ".join(fields[8:]))
        channels.append(Channel(number, label, unit))
    return channels
