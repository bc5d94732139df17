"""A widget for each setting, and ways to lay them out."""

from collections.abc import Callable
from html import escape

import ipywidgets as widgets

from ecgthesis.app.settings import FIELDS, WAVE_PARAMETERS, Field, Settings, check_settings
from ecgthesis.simulate.waves import WAVE_NAMES

_SLIDERS = {"k_c": widgets.FloatSlider, "c_i": widgets.IntSlider}


class Controls:
    """Calls `on_change` for each edit."""

    def __init__(self, settings: Settings, on_change: Callable[[], None]) -> None:
        self._widgets = {key: _widget(key, field, settings[key]) for key, field in FIELDS.items()}
        self._is_setting = False
        for widget in self._widgets.values():
            widget.observe(lambda _: None if self._is_setting else on_change(), "value")

    def __getitem__(self, key: str) -> widgets.Widget:
        return self._widgets[key]

    def read(self) -> Settings:
        """The checked settings. A value outside its limits is outlined, and raises."""
        values = {key: widget.value for key, widget in self._widgets.items()}
        for key, widget in self._widgets.items():
            try:
                FIELDS[key].check(values[key])
                widget.remove_class("ecg-bad")
            except ValueError:
                widget.add_class("ecg-bad")
        return check_settings(values)

    def set(self, settings: Settings) -> None:
        """Change many values without calling `on_change`."""
        self._is_setting = True
        try:
            for key, value in settings.items():
                self._widgets[key].value = value
        finally:
            self._is_setting = False

    def row(self, *keys: str) -> widgets.Box:
        return row(*(self._widgets[key] for key in keys))

    def wave_table(self, suffix: str = "") -> widgets.GridBox:
        """A column for each wave. The widgets keep their own labels for screen readers."""
        cells = [widgets.HTML(f"<b>{name}</b>") for name in ("", *WAVE_NAMES)]
        for parameter, (label, *_) in WAVE_PARAMETERS.items():
            cells.append(widgets.HTML(f"{label.partition(',')[0]}, ± %" if suffix else label))
            cells += [self._widgets[f"{wave}_{parameter}{suffix}"] for wave in WAVE_NAMES]
        return widgets.GridBox(cells).add_class("ecg-waves")


def row(*children: widgets.Widget) -> widgets.Box:
    return widgets.Box(children).add_class("ecg-row")


def note(text: str) -> widgets.HTML:
    return widgets.HTML(escape(text)).add_class("ecg-note")


def _widget(key: str, field: Field, value: object) -> widgets.Widget:
    if isinstance(field.default, bool):
        return widgets.Checkbox(value, description=field.label, indent=False)
    if field.choices:
        return widgets.Dropdown(options=field.choices, value=value, description=field.label)
    if key in _SLIDERS:
        return _SLIDERS[key](value, min=field.low, max=field.high, step=field.step, description=field.label)
    # Unbounded, because a bounded box would silently change a bad value instead of explaining it.
    limits = f"{field.label}: from {field.low:g} to {field.high:g}"
    return widgets.FloatText(value, step=field.step, description=field.label, tooltip=limits)
