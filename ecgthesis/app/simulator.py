"""The main window: presets, the tabs and the status line."""

from html import escape
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ecgthesis.app import tabs
from ecgthesis.app.biofeedback import BiofeedbackTab
from ecgthesis.app.controls import Controls, row
from ecgthesis.app.downloads import link
from ecgthesis.app.settings import DEFAULTS, PRESETS, Settings, dump_settings, parse_settings
from ecgthesis.app.simulation import Simulation
from ecgthesis.errors import EcgThesisError
from ecgthesis.simulate import SimulatedEcg

_OWN = "Your own settings"
_HEADING = "<h1>ECG simulator</h1><p>For research and teaching. Not a medical device.</p>"


class Simulator(widgets.VBox):
    """The simulator as a Jupyter widget, started from the defaults or from a saved settings file."""

    def __init__(self, settings: str | PathLike[str] | None = None) -> None:
        values = DEFAULTS if settings is None else parse_settings(Path(settings).read_bytes(), str(settings))
        controls = self._controls = Controls(values, self._edited)
        self._biofeedback = BiofeedbackTab(controls)
        pages = [
            tabs.BeatTab(controls),
            tabs.RecordTab(controls),
            *tabs.noise_tabs(controls),
            tabs.SavingTab(),
            tabs.DetectorTab(controls),
            tabs.CuffTab(controls),
            self._biofeedback,
        ]
        self._tabs = widgets.Tab(pages, titles=[page.title for page in pages])
        self._preset = widgets.Dropdown(options=[*PRESETS, _OWN], description="Preset")
        if settings is not None:
            self._preset.value = _OWN
        self._save = widgets.HTML()
        self._load = widgets.FileUpload(accept=".json", description="Load settings", icon="")
        self._from = widgets.FloatSlider(0, step=0.5, description="Show from, s", readout_format=".1f")
        self._span = widgets.Dropdown(options=(1, 2, 5, 10, 30, 60), value=10, description="for, s")
        self._scroller = widgets.HBox([self._from, self._span]).add_class("ecg-scroller")
        self._status = widgets.HTML().add_class("ecg-status")

        style = files("ecgthesis.app").joinpath("style.css").read_text(encoding="utf-8")
        heading = widgets.HTML(f"<style>{style}</style>{_HEADING}").add_class("ecg-heading")
        super().__init__(
            [row(heading, self._preset, self._save, self._load), self._tabs, self._scroller, self._status]
        )
        self.add_class("ecg-app")

        self._preset.observe(self._preset_chosen, "value")
        self._load.observe(self._file_chosen, "value")
        self._tabs.observe(lambda _: self._refresh(), "selected_index")
        for selector in (self._from, self._span, *(one for page in pages for one in page.selectors)):
            selector.observe(lambda _: self._refresh(), "value")
        self._refresh()

    @property
    def ecg(self) -> SimulatedEcg:
        """The record that the controls describe now, for use in other cells."""
        return Simulation(self._controls.read()).ecg

    def close(self) -> None:
        # Widgets close when they are collected, also after a failed start.
        if hasattr(self, "_biofeedback"):
            self._biofeedback.stop()
        super().close()

    def _edited(self) -> None:
        self._preset.value = _OWN
        self._refresh()

    def _preset_chosen(self, change: Any) -> None:
        if change.new != _OWN:
            self._apply(DEFAULTS | PRESETS[change.new])

    def _file_chosen(self, change: Any) -> None:
        if not change.new:
            return
        file = change.new[0]
        # Emptied, so that choosing the same file again is a change too.
        self._load.value = ()
        try:
            settings = parse_settings(bytes(file["content"]), file["name"])
        except EcgThesisError as error:
            self._say(f"Nothing was loaded. {error}.", is_error=True)
            return
        self._preset.value = _OWN
        self._apply(settings, f"Loaded {file['name']}. ")

    def _apply(self, settings: Settings, news: str = "") -> None:
        self._controls.set(settings)
        self._refresh(news)

    def _refresh(self, news: str = "") -> None:
        """Only the open tab is computed."""
        tab = self._tabs.children[self._tabs.selected_index]
        self._scroller.layout.display = None if tab.scrolls else "none"
        saving = ""
        try:
            settings = self._controls.read()
            saving = link("Save settings", "ecg-settings.json", dump_settings(settings))
            summary = tab.show(Simulation(settings), self._window(settings["duration_s"]))
        except EcgThesisError as error:
            tab.withdraw()
            tab.add_class("ecg-stale")
            self._say(f"{str(error)[0].upper()}{str(error)[1:]}.", is_error=True)
        else:
            tab.remove_class("ecg-stale")
            self._say(news + summary)
        self._save.value = saving or '<a class="ecg-button" aria-disabled="true">Save settings</a>'

    def _window(self, duration_s: float) -> tuple[float, float]:
        span_s = min(self._span.value, duration_s)
        self._from.max = max(duration_s - span_s, self._from.step)
        self._from.disabled = span_s == duration_s
        start_s = min(self._from.value, duration_s - span_s)
        return start_s, start_s + span_s

    def _say(self, text: str, *, is_error: bool = False) -> None:
        self._status.value = f'<div role="{"alert" if is_error else "status"}">{escape(text)}</div>'
