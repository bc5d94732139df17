"""The tabs that plot a simulation."""

from html import escape

import ipywidgets as widgets
import numpy as np

from ecgthesis.app import plots
from ecgthesis.app.controls import Controls, note, row
from ecgthesis.app.downloads import SUFFIX_OF_FORMAT, data_address, link, stage_file
from ecgthesis.app.simulation import STAGES, Simulation
from ecgthesis.pressure import estimate_pressure


class Tab(widgets.VBox):
    """Controls above a plot. `show` redraws it and returns the status line's text."""

    title = ""
    #: Whether the plot shows a window of the record.
    scrolls = True
    #: Controls that are no settings, but change what is shown.
    selectors: tuple[widgets.Widget, ...] = ()

    def __init__(self, explanation: str, *controls: widgets.Widget) -> None:
        self._plot = widgets.HTML().add_class("ecg-plot")
        super().__init__([note(explanation), *controls, self._plot])

    def draw(self, svg: bytes) -> None:
        self._plot.value = f'<img alt="Plot: {self.title}" src="{data_address(svg, "image/svg+xml")}">'

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        raise NotImplementedError

    def withdraw(self) -> None:
        """Take away results that the settings no longer give."""


class BeatTab(Tab):
    title, scrolls = "One beat", False

    def __init__(self, controls: Controls) -> None:
        super().__init__(
            "A beat is the sum of six waves A·exp(−(t − μ)² / 2b²), with b = b₁ before the centre and b₂ "
            "after it. An amplitude of 0 removes a wave.",
            row(controls.wave_table(), controls["fs"]),
        )

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        self.draw(plots.beat(simulation))
        signal = simulation.signal("one beat")
        return f"One beat at {simulation.fs:g} Hz, from {signal.min():.2f} to {signal.max():.2f} mV."


class RecordTab(Tab):
    title = "Clean record"

    def __init__(self, controls: Controls) -> None:
        super().__init__(
            "The beat repeats, each time a little changed, and the record is scaled to 1 mV. An extrasystole "
            "comes early; the pause after a ventricular one makes up two whole RR.",
            controls.row(
                *("heart_rate_bpm", "variability_percent", "duration_s", "seed", "ventricular_percent"),
                *("atrial_percent", "pattern", "coupling_percent", "fibrillation"),
            ),
            widgets.Accordion([controls.wave_table("_change")], titles=["Changes from beat to beat"]),
        )

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        self.draw(plots.record(simulation, "clean", window))
        labels = simulation.ecg.labels
        return (
            f"{labels.size} beats in {simulation.settings['duration_s']:g} s: "
            f"{np.sum(labels == 'N')} normal, {np.sum(labels == 'V')} ventricular, {np.sum(labels == 'S')} atrial."
        )


class NoiseTab(Tab):
    def __init__(self, title: str, stage: str, explanation: str, controls: widgets.Widget) -> None:
        self.title, self._stage = title, stage
        super().__init__(explanation, controls)

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        self.draw(plots.noise(simulation, self._stage, window))
        clean = simulation.ecg.clean
        noise_mv = np.sqrt(np.mean((simulation.signal(self._stage) - clean) ** 2))
        if noise_mv < 1e-9:
            return "No noise is added at these settings."
        ratio_db = 20 * np.log10(clean.std() / noise_mv)
        return f"Noise of {noise_mv:.3f} mV rms; the signal-to-noise ratio is {ratio_db:.1f} dB."


def noise_tabs(controls: Controls) -> list[Tab]:
    return [
        NoiseTab(
            "Muscle noise",
            "muscle",
            "Tense muscles add random noise that forgets its past at the rate m. The dissertation's appendix "
            "has m = 500; its text has 1.5, which gives a slow drift.",
            controls.row("muscle", "muscle_deviation_mv", "muscle_decay_per_s"),
        ),
        NoiseTab(
            "Breathing",
            "breathing",
            "Breathing moves the electrodes, and the baseline follows as a slow sine.",
            controls.row("breathing", "breathing_mv", "breathing_hz"),
        ),
        NoiseTab(
            "Mains",
            "mains",
            "Hum at the mains frequency with its third and fifth harmonics. It swells with the breath, so it "
            "needs a breathing amplitude above 0.",
            controls.row("mains", "mains_hz", "mains_rectified"),
        ),
        NoiseTab(
            "All noises",
            "all noises",
            "The weighted sum of the three noises, and of steps from electrodes that slip. The dissertation "
            "tests weights from 0.2 to 2.",
            controls.row("muscle", "breathing", "mains", "electrode", "shifts_per_minute"),
        ),
    ]


class SavingTab(Tab):
    title = "Saving"

    def __init__(self) -> None:
        self._stage = widgets.ToggleButtons(options=STAGES, value="all noises", description="Stage")
        self._format = widgets.ToggleButtons(options=list(SUFFIX_OF_FORMAT), description="Format")
        self._link = widgets.HTML()
        self.selectors = (self._stage, self._format)
        super().__init__(
            "Save the whole signal of any stage. Text has a value in mV on each line. CSV adds the time and "
            "the true beats. WFDB is a ZIP of the header, the signal and the true beats.",
            row(self._stage, self._format, self._link),
        )

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        stage = self._stage.value
        self.draw(plots.beat(simulation) if stage == "one beat" else plots.record(simulation, stage, window))
        name, content = stage_file(simulation, stage, self._format.value)
        self._link.value = link(f"Download {name}", name, content)
        samples = simulation.signal(stage).size
        return f"{name} holds {samples:,} samples at {simulation.fs:g} Hz in {len(content) / 1000:,.0f} kB."

    def withdraw(self) -> None:
        self._link.value = ""


class DetectorTab(Tab):
    title = "Detector"

    def __init__(self, controls: Controls) -> None:
        self._counts = widgets.HTML()
        super().__init__(
            "A sample is a hit if y₁ is above C = K_C · rms and, within 40 ms, falls below −C and "
            "(three lobes) rises above C again. A run of more than C_i hits is a beat.",
            controls.row("k_c", "c_i", "detector_input", "lobes", "running"),
            self._counts,
        )

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        detection = simulation.detect()
        self.draw(plots.detector(simulation, detection, window))
        counts = {
            "found": detection.found.size,
            "missed": detection.missed.size,
            "false": detection.false.size,
        }
        self._counts.value = _tiles({**counts, "% F-measure": f"{detection.f_percent:.1f}"})
        errors = np.concatenate([detection.missed, detection.false])
        first = (
            f"The first error is at {errors.min() / simulation.fs:.1f} s." if errors.size else "No errors."
        )
        return f"Counted over the whole record, within 150 ms. {first} The printed optimum is K_C = 5/3, C_i = 10."

    def withdraw(self) -> None:
        self._counts.value = ""


class CuffTab(Tab):
    title, scrolls = "Cuff", False

    def __init__(self, controls: Controls) -> None:
        self._controls, self._results = controls, widgets.HTML()
        super().__init__(
            "The cuff is read only at a beat, so the systolic reading is low and the diastolic high. The "
            "beats are those of the clean record: add extrasystoles there and see the errors grow.",
            controls.row(
                *("systolic_mmhg", "diastolic_mmhg", "cuff_start_mmhg", "deflation"),
                *("cuff_rate_per_s", "cuff_fall_mmhg_per_s", "readings"),
            ),
            self._results,
        )

    def show(self, simulation: Simulation, window: plots.Window) -> str:
        is_linear = simulation.settings["deflation"] == "linear"
        self._controls["cuff_rate_per_s"].disabled = is_linear
        self._controls["cuff_fall_mmhg_per_s"].disabled = not is_linear
        measurements = simulation.measure()
        readings = [measurement.reading for measurement in measurements]
        estimates = estimate_pressure(readings, simulation.rhythm, cuff=simulation.cuff).estimates
        self.draw(plots.cuff(simulation, measurements[0]))
        self._results.value = _tiles(
            {name: f"{value.systolic:.1f}/{value.diastolic:.1f}" for name, value in estimates.items()}
        )
        return f"Readings in mmHg: {', '.join(f'{upper:.1f}/{lower:.1f}' for upper, lower in readings)}."

    def withdraw(self) -> None:
        self._results.value = ""


def _tiles(values: dict[str, object]) -> str:
    tiles = (f"<span><b>{value}</b> {escape(name)}</span>" for name, value in values.items())
    return f'<div class="ecg-tiles">{" ".join(tiles)}</div>'
