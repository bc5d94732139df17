"""Biofeedback's picture and sound."""

import io
import wave
from functools import cache

import numpy as np

from ecgthesis import palette
from ecgthesis.app.exercise import LEVELS, Coach
from ecgthesis.arrays import FloatArray

#: Each cue has a shape and words as well as a colour, and a pitch in Hz.
_CUES = {
    "harder": ("M50 12 90 84H10Z", "Work harder", palette.BLUE, 880),
    "hold": ("M50 14a36 36 0 1 0 .1 0Z", "Hold this pace", palette.GREEN, 587),
    "easier": ("M50 88 90 16H10Z", "Ease off", palette.VERMILION, 330),
    "wait": ("M24 18h18v64H24ZM58 18h18v64H58Z", "No heart rate", palette.GREY, 0),
}
_SOUND_FS = 8000
_SCALE_BPM = (40, 220)
STRIP_S = 6


def picture(coach: Coach, heart_rate_bpm: float | None) -> str:
    shape, words, colour, _ = _CUES[coach.cue]
    rate = "–" if heart_rate_bpm is None else f"{heart_rate_bpm:.0f}"
    bars = "".join(
        f'<rect x="{830 + 26 * level}" y="{76 - 6 * level}" width="20" height="{6 * level}" '
        f'fill="{colour if level <= coach.level else "#ddd"}"/>'
        for level in range(1, LEVELS + 1)
    )
    low, high = _on_scale(coach.low_bpm), _on_scale(coach.high_bpm)
    ticks = "".join(
        f'<text x="{_on_scale(bpm)}" y="182" text-anchor="middle">{bpm}</text>'
        for bpm in range(_SCALE_BPM[0], _SCALE_BPM[1] + 1, 20)
    )
    needle = "" if heart_rate_bpm is None else f'<path d="M{_on_scale(heart_rate_bpm)} 150l-9-20h18Z"/>'
    return f"""<svg class="ecg-cue" viewBox="0 0 1140 190" font-size="15" fill="{palette.INK}">
<path d="{shape}" fill="{colour}" transform="translate(20 4)"/>
<text x="140" y="62" font-size="38" font-weight="600" fill="{colour}">{words}</text>
<text x="142" y="98">{coach.in_zone_s:.0f} of {coach.time_s:.0f} s in the zone</text>
<text class="ecg-rate" x="640" y="72" font-size="64" font-weight="600" text-anchor="end">{rate}</text>
<text x="650" y="72" font-size="22">bpm</text>{bars}
<text x="1110" y="98" text-anchor="end">Level {coach.level}: {coach.steps_per_minute} steps a minute</text>
<path d="M30 146h1080v16H30Z" fill="#e4e4e4"/><path d="M{low} 146H{high}v16H{low}Z" fill="{palette.GREEN}"/>
{ticks}{needle}</svg>"""


def _on_scale(bpm: float) -> int:
    return round(np.interp(bpm, _SCALE_BPM, (30, 1110)))


def strip(samples: FloatArray, fs: float) -> str:
    """The latest ECG, scaled to fit. Drawn by hand: matplotlib is too slow for several frames a second."""
    x = 1110 - 1080 * np.arange(samples.size)[::-1] / (STRIP_S * fs)
    low, high = (samples.min(), samples.max()) if samples.size else (0, 0)
    y = 110 - 190 * (samples - (low + high) / 2) / (high - low or 1)
    points = " ".join(map("{:.1f},{:.0f}".format, x.tolist(), y.tolist()))
    grid = "".join(
        f'<path d="M{1110 - 1080 * second / STRIP_S} 5v210" stroke="#e4e4e4"/>'
        f'<text x="{1110 - 1080 * second / STRIP_S}" y="234" text-anchor="middle">{-second} s</text>'
        for second in range(STRIP_S + 1)
    )
    return (
        f'<svg class="ecg-strip" viewBox="0 0 1140 240" font-size="15" fill="{palette.INK}" role="img" '
        f'aria-label="Live ECG">{grid}'
        f'<polyline points="{points}" fill="none" stroke="{palette.BLUE}" stroke-width="1.5"/></svg>'
    )


@cache
def metronome(cue: str, steps_per_minute: int) -> bytes:
    """Four steps as a WAV file to loop. The tempo is the exercise's pace, and the pitch is the cue's."""
    time_s = np.arange(round(_SOUND_FS * 60 / steps_per_minute)) / _SOUND_FS
    click = np.sin(2 * np.pi * _CUES[cue][3] * time_s) * np.exp(-time_s / 0.04)
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, _SOUND_FS, 0, "NONE", ""))
        sound.writeframes(np.tile(12_000 * click, 4).astype("<i2").tobytes())
    return file.getvalue()
