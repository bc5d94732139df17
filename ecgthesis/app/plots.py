"""The tabs' plots, as SVG."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgthesis import palette
from ecgthesis.app.simulation import Detection, Measurement, Simulation
from ecgthesis.arrays import FloatArray
from ecgthesis.simulate import SimulatedEcg

#: The first and the last second shown.
Window = tuple[float, float]
_CLASS_NAMES = {"V": "ventricular beat", "S": "atrial beat"}


def beat(simulation: Simulation) -> bytes:
    signal, shape = simulation.signal("one beat"), simulation.shape
    time_s = np.arange(signal.size) / simulation.fs
    (axes,) = _panels((0, time_s[-1]), "ECG, mV")
    for (name, wave), colour in zip(shape.waves.items(), palette.CYCLE, strict=False):
        if shape.has(name):
            axes.fill_between(time_s, wave(time_s), color=colour, alpha=0.3, linewidth=0, label=name)
    axes.plot(time_s, signal, color=palette.INK, linewidth=1.4, label="their sum")
    return _svg(axes)


def record(simulation: Simulation, stage: str, window: Window) -> bytes:
    (axes,) = _panels(window, "ECG, mV")
    _trace(axes, simulation.signal(stage), simulation.fs, palette.BLUE)
    _mark_extrasystoles(axes, simulation.ecg)
    return _svg(axes)


def noise(simulation: Simulation, stage: str, window: Window) -> bytes:
    alone, mixture = _panels(window, "Noise alone, mV", "ECG with noise, mV")
    signal = simulation.signal(stage)
    _trace(alone, signal - simulation.ecg.clean, simulation.fs, palette.VERMILION)
    _trace(mixture, signal, simulation.fs, palette.BLUE)
    _mark_extrasystoles(mixture, simulation.ecg)
    return _svg(alone, mixture)


def detector(simulation: Simulation, detection: Detection, window: Window) -> bytes:
    upper, lower = _panels(window, "ECG, mV", "Filtered slope y₁, mV")
    signal = simulation.signal(simulation.settings["detector_input"])
    _trace(upper, signal, simulation.fs, palette.BLUE)
    _mark(upper, detection.found / simulation.fs, "v", palette.GREEN, "found")
    _mark(upper, detection.missed / simulation.fs, "o", palette.VERMILION, "missed")
    _mark(upper, detection.false / simulation.fs, "X", palette.PURPLE, "false")
    _trace(lower, detection.y1, detection.rate_hz, palette.GREY)
    _trace(lower, detection.threshold, detection.rate_hz, palette.ORANGE, "threshold ± C")
    _trace(lower, -detection.threshold, detection.rate_hz, palette.ORANGE)
    return _svg(upper, lower)


def cuff(simulation: Simulation, first: Measurement) -> bytes:
    """The first deflation, under the ECG of the same beats."""
    settings, curve = simulation.settings, simulation.cuff
    end_s = float(curve.time_s(0.85 * settings["diastolic_mmhg"]))
    upper, lower = _panels((0, end_s), "ECG, mV", "Cuff, mmHg", heights=(1, 2))
    ecg = simulation.record(end_s)
    _trace(upper, ecg.clean, ecg.fs, palette.BLUE)
    _mark_extrasystoles(upper, ecg)
    time_s, beats_s = np.linspace(0, end_s, 200), ecg.rhythm.times_s
    heard_s = beats_s[(beats_s >= first.first_beat_s) & (beats_s <= first.last_beat_s)]
    lower.plot(time_s, curve.pressure_mmhg(time_s), color=palette.INK, linewidth=1.2)
    truth = [settings["systolic_mmhg"], settings["diastolic_mmhg"]]
    lower.hlines(truth, 0, end_s, palette.GREY, "dashed", linewidth=1, label="true pressures")
    lower.plot(heard_s, curve.pressure_mmhg(heard_s), "o", color=palette.BLUE, ms=4, label="beats heard")
    lower.plot(heard_s[[0, -1]], first.reading, "D", color=palette.ORANGE, label="first reading")
    return _svg(upper, lower)


def _panels(window: Window, *labels: str, heights: tuple[int, ...] | None = None) -> list[Axes]:
    figure = Figure(figsize=(11.4, 3.9))
    # Fixed margins: a layout engine would double the time of each redraw and make the axes jump.
    margins = {"left": 0.065, "right": 0.985, "bottom": 0.12, "top": 0.92, "hspace": 0.14}
    panels = figure.subplots(
        len(labels), sharex=True, squeeze=False, gridspec_kw=margins, height_ratios=heights
    )[:, 0]
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlim=window, ylabel=label, ymargin=0.14)
        axes.grid(color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Time, s")
    figure.align_ylabels()
    return list(panels)


def _trace(axes: Axes, values: FloatArray, fs: float, colour: str, label: str = "") -> None:
    start_s, end_s = axes.get_xlim()
    samples = np.arange(int(start_s * fs), min(int(end_s * fs) + 1, values.size))
    axes.plot(samples / fs, values[samples], color=colour, linewidth=0.9, label=label)


def _mark(axes: Axes, times_s: FloatArray, marker: str, colour: str, label: str) -> None:
    along_top = axes.get_xaxis_transform()
    axes.plot(times_s, np.full(times_s.size, 0.95), marker, color=colour, transform=along_top, label=label)


def _mark_extrasystoles(axes: Axes, ecg: SimulatedEcg) -> None:
    for (label, name), marker in zip(_CLASS_NAMES.items(), "vs", strict=True):
        if label in ecg.labels:
            _mark(axes, ecg.rhythm.times_s[ecg.labels == label], marker, palette.CLASS_COLOURS[label], name)


def _svg(*panels: Axes) -> bytes:
    figure, drawn = panels[0].figure, io.BytesIO()
    assert isinstance(figure, Figure)
    if any(axes.get_legend_handles_labels()[0] for axes in panels):
        figure.legend(loc="upper right", ncols=8, frameon=False, borderaxespad=0.1)
    with rc_context({"svg.hashsalt": "ecgthesis", "savefig.bbox": None, "path.simplify_threshold": 0.3}):
        figure.savefig(drawn, format="svg", metadata={"Date": None})
    return drawn.getvalue()
