"""Dumps: a device's serial output, saved to a file."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ecgthesis.arrays import IntArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.protocol import FRAME_SAMPLES, FS, Damage, Fault, Frame, Parser, elapsed
from ecgthesis.recording import Recording

__all__ = ["Dump", "is_dump", "load_dump", "read_dump"]

_FRAME_START = re.compile(rb"\$KM\d{1,3},\d{1,10},[A-Z]+,")
_LONGEST_GAP = 3600 * FS
_BREAK = FS


def is_dump(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a dump. Give it a few KB: a dump may open with noise."""
    return _FRAME_START.search(as_sent(head)) is not None


def as_sent(content: bytes) -> bytes:
    """Undo the UTF-16 that PowerShell's ``>`` writes."""
    if content.startswith(b"\xff\xfe") and content[3:4] == b"\0":
        return content.decode("utf-16", errors="replace").encode()
    return content


@dataclass(frozen=True, eq=False)
class Dump:
    """The intact frames of a dump, and a count of the rest."""

    frames: list[Frame]
    damage: Damage

    @classmethod
    def parse(cls, content: bytes) -> "Dump":
        parser = Parser()
        return cls(parser.feed(as_sent(content)) + parser.finish(), parser.damage)

    def recording(self) -> Recording:
        """The samples in ADC counts. Lost ones, and those taken with a lead off, are NaN.

        A reboot, or a gap of over an hour, has no known length and becomes one second of NaN.
        """
        placed = [(frame, start) for frame, start in self._placed() if frame.kind == "S"]
        if not placed:
            raise EcgThesisError(f"the dump holds no samples ({self.damage})")
        last, last_start = placed[-1]
        signal = np.full(last_start + len(last.fields) - 2, np.nan)
        for frame, start in placed:
            if not int(frame.fields[1]) & Fault.LEAD_OFF:
                signal[start : start + len(frame.fields) - 2] = list(map(int, frame.fields[2:]))
        return Recording(signal, FS, unit="counts")

    def beats(self) -> IntArray:
        """Where in `recording` the device found beats, without those that it dropped as artefacts."""
        found = [at for frame, at in self._placed() if frame.kind == "BEAT" and frame.fields[3] != "X"]
        return np.array([at for at in found if at >= 0], np.int64)

    def _placed(self) -> list[tuple[Frame, int]]:
        """Frames of samples and beats, each with its place in the recording."""
        placed = []
        end, previous, next_number = 0, None, 0
        for frame in self.frames:
            if frame.kind == "S":
                if previous is not None:
                    gap = elapsed(next_number, int(frame.fields[0]))
                    could_be_lost = FRAME_SAMPLES * elapsed(previous.sequence + 1, frame.sequence)
                    end += gap if 0 <= gap <= min(could_be_lost, _LONGEST_GAP) else _BREAK
                placed.append((frame, end))
                end += len(frame.fields) - 2
                previous, next_number = frame, int(frame.fields[0]) + len(frame.fields) - 2
            elif frame.kind == "BEAT" and previous and elapsed(previous.sequence, frame.sequence) > 0:
                placed.append((frame, end + elapsed(next_number, int(frame.fields[0]))))
        return [(frame, at) for frame, at in placed if at < end]


def load_dump(path: str | PathLike[str]) -> Dump:
    """The frames of a dump file, with a count of what was damaged."""
    dump = Dump.parse(Path(path).read_bytes())
    if not dump.frames:
        raise EcgThesisError(f"{path} holds no intact frame of the device's protocol ({dump.damage})")
    return dump


def read_dump(path: str | PathLike[str]) -> Recording:
    """The ECG of a dump; see `Dump.recording`."""
    return load_dump(path).recording()
