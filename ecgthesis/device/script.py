"""Scripts: the input of the host build and the emulator (``firmware/emulator/script.c`` plays them)."""

import struct
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ecgthesis.device.reference import Start
from ecgthesis.device.replay import Refused, Samples, Step
from ecgthesis.device.settings import Command
from ecgthesis.io.protocol import TOP_COUNT, encode

_BYTE, _UNTRUSTED_BYTE = 4, 5
#: Answered by `SYNC_REPLY` once all before it has been played.
SYNC, SYNC_REPLY = struct.pack("<H", 6 << 12), b"#\n"
POWER_CYCLE = struct.pack("<H", 7 << 12)
#: From here on, count instructions in place of sending lines; a COST frame ends the output.
MEASURE = struct.pack("<H", 8 << 12)


def header(start: Start) -> bytes:
    return struct.pack("<3I", start.sample, start.sequence, start.boot)


def samples(counts: ArrayLike, flags: int = 0) -> bytes:
    return (np.clip(counts, 0, TOP_COUNT).astype(np.uint16) | int(flags) << 12).astype("<u2").tobytes()


def received(data: bytes, trusted: bool = True) -> bytes:
    kind = _BYTE if trusted else _UNTRUSTED_BYTE
    return (np.frombuffer(data, np.uint8).astype(np.uint16) | kind << 12).astype("<u2").tobytes()


def commands(*sent: Command) -> bytes:
    return received(b"".join(encode(sequence, *command) for sequence, command in enumerate(sent)))


def of_step(step: Step) -> bytes:
    """A step of a dump, other than its first `Start`."""
    if isinstance(step, Start):
        return commands(("RESTART",)) if step.sequence else POWER_CYCLE
    if isinstance(step, Samples):
        return samples(*step)
    if isinstance(step, Refused):
        provocations = {"garbled": b"$\n", "busy": encode(0, "RESTART")}
        return received(provocations.get(step.reason, encode(0, "SET")), trusted=step.reason != "locked")
    return commands(step)


def of_steps(steps: Iterable[Step]) -> bytes:
    start, *rest = steps
    assert isinstance(start, Start)
    return header(start) + b"".join(map(of_step, rest))
