"""The device's stream service over Bluetooth LE, through bleak."""

import asyncio
import queue
import threading
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from ecgthesis.errors import EcgThesisError
from ecgthesis.monitor.links import WAIT_S

NAME = "KM"
# The UUIDs of the Nordic UART service, which Bluetooth terminal apps know.
COMMAND_UUID = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
STREAM_UUID = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
_SCAN_S = 10.0
_RETRY_S = 1.0
_IDLE_S = 0.01


class BluetoothLink:
    """bleak needs an event loop, and a notebook already runs one, so the link lives in a thread."""

    exhausted = False

    def __init__(self, address: str | None = None) -> None:
        try:
            import bleak
        except ImportError:
            raise EcgThesisError("Bluetooth needs bleak: pip install 'ecgthesis[bluetooth]'") from None
        self._bleak: Any = bleak
        self._address = address
        self.name = f"Bluetooth {address or NAME}"
        self.connected = False
        self._incoming: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._outgoing: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._opened: Future[None] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._thread.start()
        self._opened.result()

    def read(self) -> bytes:
        try:
            pieces = [self._incoming.get(timeout=WAIT_S)]
        except queue.Empty:
            return b""
        return b"".join(pieces + [self._incoming.get() for _ in range(self._incoming.qsize())])

    def write(self, data: bytes) -> None:
        self._outgoing.put(data)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2)

    async def _run(self) -> None:
        while not self._closing.is_set():
            try:
                await self._serve()
            except Exception as error:
                # Each backend has errors of its own, and none may end the thread unheard.
                if not self._opened.done():
                    cause = error.args[0] if error.args and isinstance(error.args[0], str) else repr(error)
                    self._opened.set_exception(EcgThesisError(f"cannot connect to {self.name}: {cause}"))
                    return
            self.connected = False
            self._closing.wait(_RETRY_S)

    async def _serve(self) -> None:
        device = await self._bleak.BleakScanner.find_device_by_filter(self._is_ours, timeout=_SCAN_S)
        if device is None:
            raise OSError(
                f"no such device was found in {_SCAN_S:g} s; is it on, and not connected to a phone?"
            )
        # After a drop, another patient's KM must not take this one's place.
        self._address = device.address
        async with self._bleak.BleakClient(device) as client:
            # macOS has no such call, and asks for the passkey at the first command.
            with suppress(NotImplementedError):
                await client.pair()
            await client.start_notify(STREAM_UUID, lambda _, data: self._incoming.put(bytes(data)))
            self.connected = True
            if not self._opened.done():
                self._opened.set_result(None)
            while client.is_connected and not self._closing.is_set():
                if self._outgoing.empty():
                    await asyncio.sleep(_IDLE_S)
                else:
                    await client.write_gatt_char(COMMAND_UUID, self._outgoing.get(), response=True)

    def _is_ours(self, device: Any, advertisement: Any) -> bool:
        if self._address:
            return device.address.lower() == self._address.lower()
        return advertisement.local_name == NAME
