"""Two-way byte streams to a device."""

import errno
import os
import time
from contextlib import suppress
from typing import Protocol

import serial

from ecgthesis.errors import EcgThesisError

WAIT_S = 0.1
BAUD = 115_200


class Link(Protocol):
    """A link that drops reports it in `connected`, and keeps trying to come back."""

    name: str
    #: No more samples will come, though commands are still answered.
    exhausted: bool

    @property
    def connected(self) -> bool: ...

    def read(self) -> bytes:
        """What has arrived, after `WAIT_S` at most."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialLink:
    exhausted = False

    def __init__(self, port: str, baud: int = BAUD) -> None:
        self.name = port
        try:
            # Exclusive, since two monitors would each get half of the bytes.
            self._port = serial.Serial(port, baud, timeout=WAIT_S, write_timeout=2, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            raise EcgThesisError(f"cannot open the serial port {port}: {_cause(error)}") from error

    @property
    def connected(self) -> bool:
        return self._port.is_open

    def read(self) -> bytes:
        try:
            if not self.connected:
                time.sleep(WAIT_S)
                self._port.open()
            first = self._port.read(1)
            return first + self._port.read(self._port.in_waiting)
        except OSError:
            self.close()
            return b""

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if number == errno.EACCES:
        return "permission denied (on Linux, join the group that owns it, often dialout)"
    if number == errno.ENOENT:
        return "there is no such port (`python -m serial.tools.list_ports` lists them)"
    return os.strerror(number) if isinstance(number, int) else str(error)
