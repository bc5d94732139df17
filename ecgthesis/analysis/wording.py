"""An examination's findings as sentences."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ecgthesis.analysis.intervals import known
from ecgthesis.arrays import FloatArray
from ecgthesis.palette import CLASS_NAMES

if TYPE_CHECKING:
    from ecgthesis.analysis.result import Analysis

DISCLAIMER = "For research and teaching. Not a medical device, and not a diagnosis."
# The defaults of the personal monitor (Muromtsev and others).
_SLOW_BPM, _FAST_BPM = 60, 90
# The dissertation's Table 1.2: a rhythm is regular while RR stays within 10 %.
_REGULAR_SHARE = 0.1
# Steep T waves alone bring the quality of a clean signal down to about 0.75.
_CLEAN_QUALITY = 0.7
_PAUSE_S = 2.0
_EXPRESS_S = 120


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return (
        f"{minutes} min {rest_s} s"
        if minutes < 60
        else "{} h {} min".format(*divmod(round(seconds / 60), 60))
    )


def clock(seconds: float) -> str:
    minutes, rest_s = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest_s:02}" if minutes >= 60 else f"{minutes}:{rest_s:02}"


def percent(share: float) -> str:
    if 0 < share < 0.0005 or 0.995 <= share < 1:
        return "under 0.1 %" if share < 0.5 else "over 99 %"
    return f"{100 * share:.{1 if 0 < share < 0.1 else 0}f} %"


def key_figures(analysis: "Analysis") -> dict[str, str]:
    def shown(value: float | None, unit: str) -> str:
        return "–" if value is None else f"{value:.0f} {unit}"

    return {
        "Heart rate": shown(analysis.heart_rate_bpm, "bpm"),
        "Beats": f"{analysis.beats.size:,}",
        "Ventricular": f"{analysis.counts['V']:,}",
        "Supraventricular": f"{analysis.counts['S']:,}",
        "SDNN": shown(analysis.sdnn_ms, "ms"),
        "RMSSD": shown(analysis.rmssd_ms, "ms"),
        "Readable": percent(1 - analysis.unreadable_s / analysis.duration_s),
    }


def conclusion(analysis: "Analysis") -> tuple[str, ...]:
    rate_bpm = analysis.heart_rate_bpm
    if rate_bpm is None:
        return _no_ecg(analysis)
    pace = ""
    if not _SLOW_BPM <= round(rate_bpm) <= _FAST_BPM:
        pace = f", slower than {_SLOW_BPM}" if rate_bpm < _SLOW_BPM else f", faster than {_FAST_BPM}"
    sentences = (
        f"The mean heart rate is {rate_bpm:.0f} bpm{pace}, from {analysis.beats.size:,} beats "
        f"in {duration(analysis.duration_s)}.",
        _rhythm(analysis),
        _extrasystoles(analysis),
        _pauses(analysis),
        _waves(analysis),
        _pressure(analysis),
        _coverage(analysis),
    )
    return tuple(filter(None, sentences))


def _no_ecg(analysis: "Analysis") -> tuple[str, ...]:
    if analysis.unreadable_s < analysis.duration_s / 2:
        cause = (
            f"The method {analysis.method!r} found no two beats in a row in {duration(analysis.duration_s)}."
        )
    else:
        cause = _what_instead(analysis.recording.signal, analysis.fs)
    unused = ("The cuff readings cannot be corrected without a rhythm.",) if analysis.readings else ()
    return ("No ECG was found, so there is no heart rate.", cause, *unused)


def _what_instead(signal: FloatArray, fs: float) -> str:
    values = known(signal[: round(_EXPRESS_S * fs)]).astype(np.float64)
    if not values.size or not np.ptp(values):
        return "The signal is flat or missing: check the electrodes and the column."
    power = np.abs(np.fft.rfft(values - values.mean())) ** 2
    frequencies_hz = np.fft.rfftfreq(values.size, 1 / fs)
    for mains_hz in (50, 60):
        if power[np.abs(frequencies_hz - mains_hz) < 2].sum() > power.sum() / 3:
            return f"The signal is largely {mains_hz} Hz mains hum: check the electrodes and their cables."
    return (
        "The signal is noise, or something other than an ECG: check the electrodes, the column and the rate."
    )


def _rhythm(analysis: "Analysis") -> str:
    if analysis.fibrillation.any():
        return (
            f"{percent(analysis.fibrillation.mean()).capitalize()} of the beats are in a rhythm that looks like "
            "atrial fibrillation, where SDNN and RMSSD lose their usual meaning."
        )
    nn_s = analysis.nn_s
    changes = known(np.abs(nn_s[1:] / nn_s[:-1] - 1))
    if changes.size < 3:
        return ""
    within = float(np.mean(changes <= _REGULAR_SHARE))
    return (
        f"The normal beats are {'regular' if within >= 0.9 else 'irregular'}: {percent(within)} of their "
        f"intervals are within {100 * _REGULAR_SHARE:.0f} % of the one before."
    )


def _extrasystoles(analysis: "Analysis") -> str:
    found = [
        f"{count:,} {CLASS_NAMES[label]} ({percent(count / analysis.beats.size)})"
        for label, count in analysis.counts.items()
        if count and label != "N"
    ]
    if not found:
        return "No extrasystoles were found."
    noisy = np.count_nonzero((analysis.labels != "N") & (analysis.quality < _CLEAN_QUALITY))
    doubt = f" Noise surrounds {noisy:,} of them, and may be their cause." if noisy else ""
    return f"Extrasystoles: {' and '.join(found)}.{doubt}"


def _pauses(analysis: "Analysis") -> str:
    count = np.count_nonzero(analysis.rr_s > _PAUSE_S)
    if not count:
        return ""
    longest = np.nanargmax(analysis.rr_s)
    return (
        f"Intervals over {_PAUSE_S:g} s: {count:,}. The longest lasts {analysis.rr_s[longest]:.1f} s and ends at "
        f"{clock(analysis.beats[longest] / analysis.fs)}; check there for a missed beat."
    )


def _waves(analysis: "Analysis") -> str:
    if not analysis.waves:
        return ""
    lead, beat = next(iter(analysis.waves.items()))
    intervals = [
        f"{name} {1000 * beat.intervals_s[name]:.0f} ms"
        for name in ("PQ", "QRS", "QT", "QTc")
        if math.isfinite(beat.intervals_s[name])
    ]
    flagged = ", ".join(f"{flag.wave} {flag.quantity}" for flag in beat.flags)
    verdict = f"Outside the limits: {flagged}." if flagged else "Its measures are within the limits."
    others = [name for name, other in analysis.waves.items() if other.flags and other is not beat]
    more = f" Flagged in other leads: {', '.join(others)}." if others else ""
    unjudged = "" if beat.unit else " Amplitudes have no known unit and are not judged."
    return f"The median beat ({lead}) has {', '.join(intervals)}. {verdict}{more}{unjudged}"


def _pressure(analysis: "Analysis") -> str:
    if analysis.pressure is None:
        return ""
    best = analysis.pressure.best
    return (
        f"For this rhythm, the cuff's {', '.join(map(str, analysis.readings))} point to a pressure of "
        f"{best.systolic:.0f}/{best.diastolic:.0f} mmHg ({analysis.pressure.preferred} estimate)."
    )


def _coverage(analysis: "Analysis") -> str:
    sentences = []
    if analysis.unreadable_s:
        share = percent(analysis.unreadable_s / analysis.duration_s)
        sentences.append(f"Left out as unreadable: {duration(analysis.unreadable_s)} ({share}).")
    if analysis.duration_s - analysis.unreadable_s < _EXPRESS_S - 1:
        sentences.append(
            "An express examination needs 2 to 5 minutes; this is shorter, and may miss rare events."
        )
    return " ".join(sentences)
