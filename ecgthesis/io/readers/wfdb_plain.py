"""The commonest kind of WFDB record, decoded here because importing wfdb takes longer than analysing one.

That is one file in format 16 or 212, of a stated length, with one sample of each signal in a frame.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgthesis.arrays import FloatArray

_NUMBER = r"\d+\.?\d*(?:[eE][-+]?\d+)?"
_RECORD = re.compile(rf"[-\w]+ (\d+) ({_NUMBER})(?:/\S+)? (\d+)")
_SIGNAL = re.compile(
    rf"([-\w]+\.\w+) (16|212)(?:x1)?(?:\+(\d+))? (-?{_NUMBER})(?:\((-?\d+)\))?(?:/\S+)?(?: \d+(?: (-?\d+))?)?"
)
_DEFAULT_GAIN = 200.0
_NO_SAMPLE = {"16": -(2**15), "212": -(2**11)}


@dataclass(frozen=True)
class PlainHeader:
    """Its fields are named as in wfdb's headers."""

    fs: float
    sig_len: int
    file_name: list[str]
    fmt: list[str]
    byte_offset: int
    adc_gain: list[float]
    baseline: list[int]

    @property
    def n_sig(self) -> int:
        return len(self.fmt)

    @property
    def samps_per_frame(self) -> list[int]:
        return [1] * self.n_sig

    def load(self, folder: Path, indices: list[int], start: int, stop: int) -> list[FloatArray]:
        frames = self._counts(folder / self.file_name[0], start * self.n_sig, stop * self.n_sig)
        frames = frames.reshape(stop - start, self.n_sig)
        signals = []
        for index in indices:
            signals.append((frames[:, index] - np.float64(self.baseline[index])) / self.adc_gain[index])
            signals[-1][frames[:, index] == _NO_SAMPLE[self.fmt[0]]] = np.nan
        return signals

    def _counts(self, path: Path, first: int, stop: int) -> np.ndarray:
        if self.fmt[0] == "16":
            return np.fromfile(path, "<i2", stop - first, offset=self.byte_offset + 2 * first)
        # Three bytes hold two samples. The middle one has the high bits of the second, then of the first.
        n_bytes = (3 * stop + 1) // 2 - first // 2 * 3
        packed = np.fromfile(path, np.uint8, n_bytes, offset=self.byte_offset + first // 2 * 3)
        triples = np.append(packed, np.zeros(-n_bytes % 3, np.uint8)).reshape((n_bytes + 2) // 3, 3)
        one, middle, other = triples.T.astype(np.int16)
        pairs = np.column_stack([(middle << 12 >> 4) | one, (middle >> 4 << 12 >> 4) | other])
        return pairs.ravel()[first % 2 :][: stop - first]


def plain_header(lines: list[list[str]]) -> PlainHeader | None:
    """From the fields of a header's lines; None for a record of any other kind."""
    record = _RECORD.fullmatch(" ".join(lines[0][:4])) if lines else None
    signals = [match for fields in lines[1:] if (match := _SIGNAL.fullmatch(" ".join(fields[:5])))]
    if not record or not int(record[3]) or not int(record[1]) == len(signals) == len(lines) - 1:
        return None
    if len({signal.group(1, 2, 3) for signal in signals}) != 1:
        return None
    return PlainHeader(
        fs=float(record[2]),
        sig_len=int(record[3]),
        file_name=[signal[1] for signal in signals],
        fmt=[signal[2] for signal in signals],
        byte_offset=int(signals[0][3] or 0),
        adc_gain=[float(signal[4]) or _DEFAULT_GAIN for signal in signals],
        baseline=[int(signal[5] or signal[6] or 0) for signal in signals],
    )


def header_fields(header: Path) -> list[list[str]]:
    with header.open("rb") as file:
        content = file.read(16_000_000)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return [
        fields for line in text.splitlines() if (fields := line.split()) and not fields[0].startswith("#")
    ]
