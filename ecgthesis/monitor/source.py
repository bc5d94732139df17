"""Follow a device: over a serial port or Bluetooth, in the emulator, or played from a file."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypedDict, Unpack

import numpy as np

from ecgthesis.device.replay import Step
from ecgthesis.device.settings import ALARMS
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.dump import is_dump, load_dump
from ecgthesis.io.protocol import FS, Damage, Fault, Frame, Parser, elapsed, readable, unescape
from ecgthesis.monitor.bluetooth import BluetoothLink
from ecgthesis.monitor.courier import Courier
from ecgthesis.monitor.events import Alarm, Beat, Update
from ecgthesis.monitor.links import BAUD, Link, SerialLink
from ecgthesis.monitor.patient import Patient
from ecgthesis.monitor.playback import EmulatorLink, ReferenceLink, dump_steps, recording_steps
from ecgthesis.monitor.store import AlarmStore, create_private
from ecgthesis.recording import Recording

SILENCE_S = 5.0
_LONGEST_GAP = 86_400 * FS
_Playable = Recording | str | os.PathLike[str]


class Options(TypedDict, total=False):
    """What every source takes; see `Source`."""

    patient: Patient | None
    store: AlarmStore | None
    record: str | os.PathLike[str] | None


class Source:
    """Iterate over it, or `poll` it until it is `finished`, and close it; it is a context manager.

    It sends the device the settings of `patient`, takes the device's alarms to `store`, and saves what the
    device sends to the new file `record`. Without a store, alarms stay on the device.
    """

    fs = FS

    def __init__(
        self,
        link: Link,
        *,
        patient: Patient | None = None,
        store: AlarmStore | None = None,
        record: str | os.PathLike[str] | None = None,
    ) -> None:
        self._link, self._parser = link, Parser()
        self.name = readable(link.name)
        self._courier = Courier(
            patient.settings.commands() if patient else [], store, self.name, record is not None
        )
        with ExitStack() as stack:
            stack.callback(link.close)
            self._record = None if record is None else stack.enter_context(create_private(Path(record)))
            self._resources = stack.pop_all()
        self._save(f"# Recorded by ecgthesis monitor from {self.name.replace('$', '%24')}\r\n".encode())
        #: What the stream has suffered so far.
        self.damage: Damage = self._parser.damage
        self._latest = Update()
        self._position = 0
        self._next_number: int | None = None
        self._heard_at_s, self._trouble, self._closed = time.monotonic(), "", False

    @property
    def finished(self) -> bool:
        return self._closed or (self._link.exhausted and not self.busy)

    @property
    def busy(self) -> bool:
        """Whether settings or alarms are still on their way."""
        return self._courier.busy

    @property
    def stored(self) -> int:
        """How many alarms were new to the store."""
        return self._courier.stored

    def poll(self) -> Update:
        """What has come, after a wait of about 0.1 s at most."""
        latest = self._latest
        update = Update(
            latest.time_s, heart_rate_bpm=latest.heart_rate_bpm, faults=latest.faults, active=latest.active
        )
        if self._closed:
            return update
        if self._link.connected and (line := self._courier.outgoing()):
            self._link.write(line)
        data = self._link.read()
        self._save(data)
        reboots, frames = self._parser.damage.reboots, self._parser.feed(data)
        if self._parser.damage.reboots > reboots:
            self._courier.forget_device()
            update.notices.append("the device has rebooted")
        self._watch_link(bool(frames), update)
        counts: list[str] = []
        for frame in frames:
            self._courier.take(frame)
            self._take(frame, update, counts)
        update.samples = np.array(counts, np.int64)
        update.time_s = self._position / FS
        update.notices += self._courier.notices
        self._courier.notices, self._latest = [], update
        return update

    def _save(self, data: bytes) -> None:
        if self._record and data:
            self._record.write(data)
            self._record.flush()

    def _watch_link(self, has_heard: bool, update: Update) -> None:
        trouble = ""
        if has_heard:
            self._heard_at_s = time.monotonic()
        elif not self._link.connected:
            trouble = "the link has dropped; trying to get it back"
        elif time.monotonic() - self._heard_at_s > SILENCE_S:
            garbled = "; its bytes make no sense, so check the firmware and the baud rate" * (
                self.damage.garbage > 9
            )
            trouble = f"no frame has come from the device for {SILENCE_S:g} s{garbled}"
        else:
            return
        if trouble:
            update.heart_rate_bpm = None
            self._courier.forget_device()
        if bool(trouble) != bool(self._trouble):
            update.notices.append(trouble or "the device is back")
        self._trouble = trouble

    def _take(self, frame: Frame, update: Update, counts: list[str]) -> None:
        fields = frame.fields
        if frame.kind == "START":
            self._next_number, update.heart_rate_bpm = int(fields[0]), None
        elif frame.kind == "S":
            gap = 0 if self._next_number is None else elapsed(self._next_number, int(fields[0]))
            self._position += (gap if 0 < gap <= _LONGEST_GAP else 0) + len(fields) - 2
            self._next_number = int(fields[0]) + len(fields) - 2
            counts += fields[2:]
        elif frame.kind == "BEAT" and fields[3] != "X":
            update.beats.append(Beat(self._time_s(fields[0]), int(fields[2]) or None, fields[3]))
        elif frame.kind == "RATE":
            update.heart_rate_bpm, update.faults = int(fields[1]) or None, Fault(int(fields[2]) & sum(Fault))
            update.active = tuple(alarm for bit, alarm in enumerate(ALARMS) if int(fields[3]) >> bit & 1)
        elif frame.kind == "ALARM":
            update.alarms.append(
                Alarm(self._time_s(fields[0]), fields[1], int(fields[2]), unescape(fields[3]))
            )
        elif frame.kind == "CLEAR":
            update.ended.append(fields[1])

    def _time_s(self, sample: str) -> float:
        offset = 0 if self._next_number is None else elapsed(self._next_number, int(sample))
        return (self._position + offset) / FS

    def __iter__(self) -> Iterator[Update]:
        while not self.finished:
            yield self.poll()

    def close(self) -> None:
        self._closed = True
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def serial_source(port: str, baud: int = BAUD, **options: Unpack[Options]) -> Source:
    """A board on a serial port, such as ``/dev/ttyUSB0`` or ``COM3``."""
    return Source(SerialLink(port, baud), **options)


def bluetooth_source(address: str | None = None, **options: Unpack[Options]) -> Source:
    """The board at `address`, or the first one found that calls itself KM."""
    return Source(BluetoothLink(address), **options)


def emulator_source(
    recording: _Playable, speed: float = 1.0, *, name: str = "", **options: Unpack[Options]
) -> Source:
    """The firmware in QEMU, fed a recording. It needs a checkout, a RISC-V compiler and QEMU."""
    return _played(EmulatorLink, "the emulator", recording, speed, name, options)


def replay_source(
    recording: _Playable, speed: float = 1.0, *, name: str = "", **options: Unpack[Options]
) -> Source:
    """The Python reference, fed a recording, at `speed` times real time (``math.inf`` for no waiting).

    A dump brings its own settings, unless a `patient` is given. `name` is what to call the recording.
    """
    return _played(ReferenceLink, "the reference", recording, speed, name, options)


def _played(
    link: Callable[[str, list[Step], float], Link],
    player: str,
    recording: _Playable,
    speed: float,
    name: str,
    options: Options,
) -> Source:
    if isinstance(recording, Recording):
        return Source(
            link(f"{player}, playing {name or 'a recording'}", recording_steps(recording), speed), **options
        )
    if not isinstance(recording, str | os.PathLike):
        raise EcgThesisError(
            f"give a Recording or the path of a file to play, not {type(recording).__name__}"
        )
    path = Path(recording)
    name = f"{player}, playing {name or path.name}"
    if not holds_dump(path):
        from ecgthesis.io.reading import read

        return Source(link(name, recording_steps(read(path)), speed), **options)
    dump = load_dump(path)
    source = Source(link(name, dump_steps(dump, with_settings=not options.get("patient")), speed), **options)
    source.damage = dump.damage
    return source


def holds_dump(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return is_dump(file.read(1 << 16))
