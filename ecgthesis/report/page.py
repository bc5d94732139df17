"""The HTML report: one file that needs no network."""

import base64
import math
import os
import zlib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ecgthesis import __version__, palette
from ecgthesis.analysis import Analysis, wording
from ecgthesis.analysis.examination import qrs_height
from ecgthesis.analysis.intervals import known
from ecgthesis.arrays import CLASSES, IntArray, true_runs
from ecgthesis.io.atomic import write_text
from ecgthesis.morphology import BeatMeasures
from ecgthesis.morphology.limits import FRAGMENTS
from ecgthesis.recording import MILLIVOLTS_PER_UNIT
from ecgthesis.report import charts
from ecgthesis.report.packing import PAGE_S, PackedLeads, pack, pack_leads

MOST_BYTES = 9_700_000
_TEXT_AND_CHART_BYTES = 700_000
_LEAST_ECG_BYTES = 1_000_000
_EXAMPLES = 3
_INTERVALS = ("P", "PQ", "QRS", "ST", "T", "QT", "QTc", "QTcF")


def write_report(analysis: Analysis, path: str | os.PathLike[str], title: str = "ECG") -> None:
    """Write the report of an analysis as one HTML file."""
    write_text(Path(path), render(analysis, title))


def render(analysis: Analysis, title: str) -> str:
    examples = {label: _examples(analysis, label) for label in "VS"}
    viewer, packed, scale = _viewer(analysis, np.concatenate(list(examples.values())))
    has_ecg = analysis.heart_rate_bpm is not None
    figures = {"rate": charts.heart_rate, "poincare": charts.poincare, "features": charts.feature_space}
    data = viewer | {
        "figures": {name: figure(analysis) for name, figure in figures.items() if has_ecg},
        "medians": [charts.median_beat(beat) for beat in analysis.waves.values()],
    }
    return _template().render(
        title="".join(filter(str.isprintable, title)),
        version=__version__,
        analysis=analysis,
        has_ecg=has_ecg,
        wording=wording,
        resolution=_resolution(analysis, packed, scale),
        shown_leads=list(analysis.leads)[: len(packed.leads)],
        extrasystoles=[_extrasystoles(analysis, label, beats) for label, beats in examples.items()],
        nn_count=known(analysis.nn_s).size,
        waves={lead: _wave_cells(beat) for lead, beat in analysis.waves.items()},
        interval_names=_INTERVALS,
        fragments=FRAGMENTS,
        limits=_limit_cells(analysis),
        data=data,
        plotly=_plotly(),
    )


def _viewer(analysis: Analysis, events: IntArray) -> tuple[dict[str, Any], PackedLeads, float]:
    """What the ECG viewer needs, and the factor from the signal to the viewer's unit."""
    signals = list(analysis.leads.values())
    scale = MILLIVOLTS_PER_UNIT[analysis.unit] if analysis.unit else 1 / _usual_height(analysis)
    beats = pack(np.diff(analysis.beats, prepend=0))
    classes = pack(np.select([analysis.labels == label for label in CLASSES], range(len(CLASSES))))
    unreadable = pack(np.diff(analysis.unreadable.ravel(), prepend=0))
    spent = _TEXT_AND_CHART_BYTES + sum(map(len, (_plotly(), beats, classes, unreadable)))
    packed = pack_leads(signals, analysis.fs, scale, events, max(MOST_BYTES - spent, _LEAST_ECG_BYTES))
    viewer = {
        "fs": analysis.fs,
        "duration": analysis.duration_s,
        "rateUnit": charts.time_unit(analysis.duration_s)[1],
        "leads": packed.leads,
        "step": packed.tolerance,
        "unitsPerDivision": 1 if analysis.unit else 1 / scale,
        "calibrated": bool(analysis.unit),
        "beats": beats,
        "classes": classes,
        "unreadable": unreadable,
        "shade": charts.SHADE,
        "styles": [
            {"label": label, "colour": palette.CLASS_COLOURS[label], "symbol": charts.SYMBOLS[label]}
            for label in CLASSES
        ],
    }
    return viewer, packed, scale


def _usual_height(analysis: Analysis) -> float:
    """A round number near the QRS height, to draw as 1 mV would be when the unit is unknown."""
    signal = next(iter(analysis.leads.values()))
    height = qrs_height(signal, analysis.fs, analysis.beats)
    if not height > 0:
        values = known(signal[:: max(1, signal.size // 100_000)])
        height = float(np.ptp(np.percentile(values, [1, 99]))) if values.size else 0
    if not height > 0:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(height))
    return decade * max(digit for digit in (1, 2, 5) if digit * decade <= 1.0001 * height)


def _resolution(analysis: Analysis, packed: PackedLeads, scale: float) -> str:
    within = f"{packed.tolerance:g} mV" if analysis.unit else f"{packed.tolerance / scale:.2g} of its units"
    kept = "the whole ECG"
    if packed.stride > 1:
        kept = f"{PAGE_S} s of every {wording.duration(PAGE_S * packed.stride)} of the ECG, and the example strips,"
    left_out = list(analysis.leads)[len(packed.leads) :]
    return (
        f"This page keeps {kept} as a line that passes within {within} of every sample at {analysis.fs:g} Hz. "
        + (f"Analysed but not drawn, to keep the page small: {', '.join(left_out)}. " if left_out else "")
        + "All figures come from the full signal."
    )


def _examples(analysis: Analysis, label: str) -> IntArray:
    return charts.evenly(analysis.beats[analysis.labels == label], _EXAMPLES)


def _extrasystoles(analysis: Analysis, label: str, examples: IntArray) -> dict[str, Any]:
    is_member = analysis.labels == label
    # An unreadable stretch ends a run.
    spaced = np.insert(is_member, np.flatnonzero(np.isnan(analysis.rr_s)), False)
    lengths = np.diff(true_runs(spaced)).ravel()
    count = analysis.counts[label]
    return {
        "label": label,
        "name": palette.CLASS_NAMES[label],
        "count": count,
        "share": wording.percent(count / max(1, analysis.beats.size)),
        "per_minute": 60 * count / max(analysis.duration_s - analysis.unreadable_s, 1e-9),
        "singles": np.count_nonzero(lengths == 1),
        "couplets": np.count_nonzero(lengths == 2),
        "runs": np.count_nonzero(lengths > 2),
        "longest": lengths.max(initial=0),
        "examples_s": (examples / analysis.fs).tolist(),
    }


def _wave_cells(beat: BeatMeasures) -> list[tuple[str, bool]]:
    """The text of each interval and amplitude, and whether it is flagged."""
    flagged = {(flag.wave, flag.quantity) for flag in beat.flags}
    cells = [(1000 * beat.intervals_s[name], ".0f", (name, "duration")) for name in _INTERVALS]
    cells += [
        (beat.amplitudes[name] if beat.unit else math.nan, "z.2f", (name, "amplitude")) for name in FRAGMENTS
    ]
    return [
        (format(value, spec) if math.isfinite(value) else "–", key in flagged) for value, spec, key in cells
    ]


def _limit_cells(analysis: Analysis) -> list[str]:
    def spelled(wave: str, quantity: str, factor: int) -> str:
        low, high = (factor * limit for limit in analysis.limits.of(wave, quantity))
        if math.isinf(low) or math.isinf(high):
            return f"from {low:g}" if math.isfinite(low) else f"to {high:g}" if math.isfinite(high) else ""
        return f"{low:g} to {high:g}"

    durations = [spelled(name, "duration", 1000) if name in FRAGMENTS else "" for name in _INTERVALS]
    return durations + [spelled(name, "amplitude", 1) if analysis.unit else "" for name in FRAGMENTS]


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("ecgthesis.report", "assets")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html")


@cache
def _plotly() -> str:
    """plotly.js as its Python package ships it, deflated to under half its size."""
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return base64.b64encode(zlib.compress(script, 1)).decode()
