"""The biofeedback tab: a thread follows a source and redraws the cue."""

import threading
import time
from contextlib import closing
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np

from ecgthesis.app import cues
from ecgthesis.app.controls import Controls, row
from ecgthesis.app.exercise import SILENCE_S, Coach, SimulatedPerson
from ecgthesis.app.plots import Window
from ecgthesis.app.simulation import Simulation
from ecgthesis.app.tabs import Tab
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.protocol import Fault
from ecgthesis.recording import Recording

#: Each source, and what its address is.
SOURCES = {
    "simulated person": "",
    "replay": "a file, or empty for this app's record",
    "emulator": "a file, or empty for this app's record",
    "serial": "a port, such as /dev/ttyUSB0 or COM3",
    "Bluetooth": "an address, or empty for the first KM",
}
_FRAME_S = 0.2
_EMPTY_STRIP = cues.strip(np.empty(0), 1)
_UNREADABLE = Fault.LEAD_OFF | Fault.FLAT | Fault.NOISY


class BiofeedbackTab(Tab):
    title, scrolls = "Biofeedback", False

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._coach = Coach(controls["zone_low_bpm"].value, controls["zone_high_bpm"].value)
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._source = widgets.Dropdown(options=list(SOURCES), description="Source")
        self._address = widgets.Text(description="File, port or address", disabled=True).add_class("ecg-wide")
        self._button = widgets.Button(description="Start", button_style="primary")
        self._picture = widgets.HTML(cues.picture(self._coach, None))
        self._strip = widgets.HTML(_EMPTY_STRIP)
        self._news = widgets.HTML()
        self._sound = widgets.Audio(format="wav", loop=True, controls=False)
        self._set_sound(is_on=False)
        zone = (controls[key] for key in ("zone_low_bpm", "zone_high_bpm", "sound"))
        super().__init__(
            "Step in time with the clicks. Under the target zone they get faster and sound high; over it "
            "they get slower and sound low. The simulated person obeys them, so no hardware is needed.",
            row(self._source, self._address, *zone, self._button),
            self._picture,
            self._strip,
            self._news,
            self._sound,
        )
        self._source.observe(self._source_chosen, "value")
        self._button.on_click(lambda _: self.stop() if self._button.description == "Stop" else self.start())

    def show(self, simulation: Simulation, window: Window) -> str:
        low_bpm, high_bpm = self._coach.low_bpm, self._coach.high_bpm = _zone_bpm(simulation.settings)
        if not self._is_running():
            self._picture.value = cues.picture(self._coach, None)
        return f"The target zone is {low_bpm:g} to {high_bpm:g} bpm. A demonstration, not training advice."

    def start(self) -> None:
        if not self._is_running():
            self._stopping.clear()
            self._button.description = "Stop"
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def _is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def _source_chosen(self, change: Any) -> None:
        self._address.placeholder = SOURCES[change.new]
        self._address.disabled = not SOURCES[change.new]

    def _run(self) -> None:
        self._tell("Connecting…")
        self._strip.value = _EMPTY_STRIP
        try:
            simulation = Simulation(self._controls.read())
            self._coach = Coach(*_zone_bpm(simulation.settings))
            with closing(self._open(simulation)) as source:
                self._follow(source)
            self._tell("Stopped." if self._stopping.is_set() else "The source has ended.")
        except (EcgThesisError, OSError) as error:
            self._tell(f"Stopped: {error}.", role="alert")
        finally:
            self._coach.cue = "wait"
            self._picture.value = cues.picture(self._coach, None)
            self._set_sound(is_on=False)
            self._button.description = "Start"

    def _open(self, simulation: Simulation) -> Any:
        kind, address = self._source.value, self._address.value.strip()
        if kind == "simulated person":
            return SimulatedPerson(self._coach, seed=simulation.settings["seed"])
        from ecgthesis import monitor

        if kind == "Bluetooth":
            return monitor.bluetooth_source(address or None)
        if kind == "serial":
            if not address:
                raise EcgThesisError(f"the serial source needs {SOURCES[kind]}")
            return monitor.serial_source(address)
        played = (
            Path(address).expanduser()
            if address
            else Recording(simulation.ecg.signal, simulation.fs, unit="mV")
        )
        return monitor.replay_source(played) if kind == "replay" else monitor.emulator_source(played)

    def _follow(self, source: Any) -> None:
        samples, latest = np.empty(0), ""
        last_beat_s, last_beat_clock_s, drawn_clock_s = -np.inf, -np.inf, -np.inf
        while not (source.finished or self._stopping.is_set()):
            update, clock_s = source.poll(), time.monotonic()
            samples = np.append(samples, update.samples)[-round(cues.STRIP_S * source.fs) :]
            if update.beats:
                last_beat_s, last_beat_clock_s = update.time_s, clock_s
            if news := [*update.notices, *(f"alarm: {alarm}" for alarm in update.alarms)]:
                latest = f" At {update.time_s:.0f} s, {news[-1]}"
            # The stream's own time stands still when a link drops, so the clock counts too.
            is_silent = max(update.time_s - last_beat_s, clock_s - last_beat_clock_s) > SILENCE_S
            heart_rate_bpm = None if is_silent or update.faults & _UNREADABLE else update.heart_rate_bpm
            self._coach.follow(update.time_s, heart_rate_bpm)
            if clock_s - drawn_clock_s >= _FRAME_S:
                drawn_clock_s = clock_s
                self._picture.value = cues.picture(self._coach, heart_rate_bpm)
                self._strip.value = cues.strip(samples, source.fs)
                self._set_sound(is_on=self._controls["sound"].value)
                faults = ", ".join(str(fault.name).lower().replace("_", " ") for fault in update.faults)
                self._tell((f"The device reports: {faults}." if faults else "Running.") + latest)

    def _set_sound(self, *, is_on: bool) -> None:
        is_heard = is_on and self._coach.cue != "wait"
        with self._sound.hold_sync():
            self._sound.autoplay = is_heard
            self._sound.value = cues.metronome(
                self._coach.cue if is_heard else "wait", self._coach.steps_per_minute
            )

    def _tell(self, text: str, role: str = "note") -> None:
        self._news.value = f'<div role="{role}">{escape(text)}</div>'


def _zone_bpm(settings: dict[str, Any]) -> tuple[float, float]:
    low_bpm, high_bpm = settings["zone_low_bpm"], settings["zone_high_bpm"]
    if low_bpm >= high_bpm:
        raise EcgThesisError(
            f"the zone must end above its start, not run from {low_bpm:g} to {high_bpm:g} bpm"
        )
    return low_bpm, high_bpm
