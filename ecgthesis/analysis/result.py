"""What an examination found."""

import math
from dataclasses import asdict, dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgthesis.analysis import intervals, wording
from ecgthesis.arrays import CLASSES, BoolArray, FloatArray, IntArray, StrArray
from ecgthesis.morphology import BeatMeasures, Limits
from ecgthesis.pressure import PressureEstimates, Reading
from ecgthesis.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyze`. Arrays have a value for each beat; beats in unreadable stretches are left out."""

    recording: Recording
    method: str
    classifier: str
    #: The leads that were used, the one with most readable beats first.
    leads: dict[str, FloatArray]
    #: The recording's unit, or None where it is unknown or cannot be right.
    unit: str | None
    #: Sample numbers.
    beats: IntArray
    #: "N", "V" or "S".
    labels: StrArray
    #: The interval that ends on the beat; NaN for the first, and across an unreadable stretch.
    rr_s: FloatArray
    #: `signal_quality` at the beat, up to 1.
    quality: FloatArray
    fibrillation: BoolArray
    #: The dissertation's W_len and W_form, beats by 2.
    features: FloatArray
    #: Start and end (exclusive) sample of each stretch that is missing or too noisy to read.
    unreadable: IntArray
    #: The median beat, intervals and flags of each lead that has them.
    waves: dict[str, BeatMeasures]
    limits: Limits
    readings: tuple[Reading, ...]
    pressure: PressureEstimates | None
    warnings: tuple[str, ...]

    @property
    def fs(self) -> float:
        return self.recording.fs

    @property
    def duration_s(self) -> float:
        return self.recording.duration_s

    @property
    def unreadable_s(self) -> float:
        return float(np.diff(self.unreadable).sum() / self.fs)

    @property
    def counts(self) -> dict[str, int]:
        return {label: int(np.count_nonzero(self.labels == label)) for label in CLASSES}

    @property
    def heart_rate_bpm(self) -> float | None:
        """Sixty over the mean RR interval; None when there is no ECG."""
        rr_s = intervals.known(self.rr_s)
        return 60 / float(rr_s.mean()) if rr_s.size else None

    @property
    def nn_s(self) -> FloatArray:
        """`rr_s` between two normal beats, unless it is long enough to hide a third; NaN elsewhere."""
        return intervals.nn_before_s(self.rr_s, self.labels)

    @property
    def sdnn_ms(self) -> float | None:
        return intervals.sdnn_ms(self.nn_s)

    @property
    def rmssd_ms(self) -> float | None:
        return intervals.rmssd_ms(self.nn_s)

    @property
    def conclusion(self) -> tuple[str, ...]:
        """The findings in plain sentences."""
        return wording.conclusion(self)

    def summary(self) -> dict[str, Any]:
        """What ``ecgthesis analyze --json`` prints: plain numbers, with None for what is unknown."""
        waves = {
            lead: {
                "intervals_ms": {name: 1000 * value for name, value in beat.intervals_s.items()},
                "amplitudes_mv": beat.amplitudes if beat.unit else None,
                "flags": [str(flag) for flag in beat.flags],
            }
            for lead, beat in self.waves.items()
        }
        found = {
            "beats": self.beats.size,
            "heart_rate_bpm": self.heart_rate_bpm,
            "counts": self.counts,
            "sdnn_ms": self.sdnn_ms,
            "rmssd_ms": self.rmssd_ms,
            "fibrillation_share": self.fibrillation.mean() if self.beats.size else None,
            "unreadable_s": self.unreadable_s,
            "waves": waves,
            "pressure": self.pressure and {**asdict(self.pressure.best), "method": self.pressure.preferred},
        }
        return {
            "format_version": SUMMARY_VERSION,
            "fs": self.fs,
            "duration_s": self.duration_s,
            "lead": next(iter(self.leads)),
            "leads": list(self.leads),
            "unit": self.recording.unit,
            "method": self.method,
            "classifier": self.classifier,
            **_plain(found),
            "conclusion": list(self.conclusion),
            "notes": list(self.recording.notes),
            "warnings": list(self.warnings),
        }

    def beat_table(self) -> "pd.DataFrame":
        """A row for each beat, as in the CSV that the command writes."""
        import pandas as pd

        return pd.DataFrame(
            {
                "sample": self.beats,
                "time_s": (self.beats / self.fs).round(4),
                "class": self.labels,
                "rr_ms": (1000 * self.rr_s).round(2),
                "quality": self.quality.round(2),
                "fibrillation": self.fibrillation.astype(int),
                "w_len": self.features[:, 0].round(4),
                "w_form": self.features[:, 1].round(4),
            }
        )

    def __repr__(self) -> str:
        return "\n".join(
            (*self.conclusion, *(f"Warning: {text}" for text in self.warnings), wording.DISCLAIMER)
        )

    def _repr_html_(self) -> str:
        findings = "".join(f"<li>{escape(sentence)}</li>" for sentence in self.conclusion)
        warnings = "".join(f"<li><b>Warning:</b> {escape(sentence)}</li>" for sentence in self.warnings)
        figures = wording.key_figures(self)
        names = "".join(f"<th>{escape(name)}</th>" for name in figures)
        values = "".join(f"<td>{escape(value)}</td>" for value in figures.values())
        small_print = escape(" ".join((*self.recording.notes, wording.DISCLAIMER)))
        return (
            f"<div><ul>{findings}{warnings}</ul><table><tr>{names}</tr><tr>{values}</tr></table>"
            f"<p><small>{small_print}</small></p></div>"
        )


def _plain(value: Any) -> Any:
    """As JSON allows it: no NaN, and no more digits than mean something."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return round(float(value), 4) if math.isfinite(value) else None
    return value
