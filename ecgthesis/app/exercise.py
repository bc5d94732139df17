"""Biofeedback's rule, and a simulated person to try it on."""

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecgthesis.io.protocol import FS
from ecgthesis.simulate import RECORD_16795

if TYPE_CHECKING:
    from ecgthesis.monitor import Update

LEVELS = 10
#: A heart needs some seconds to answer, so the level changes no faster than this.
STEP_S = 6.0
#: After this long without a beat, the last heart rate is not trusted.
SILENCE_S = 4.0


@dataclass
class Coach:
    """Raises the exercise's level while the heart rate is under the zone, and lowers it while it is over."""

    low_bpm: float
    high_bpm: float
    level: int = 1
    #: "harder", "hold", "easier", or "wait" without a heart rate.
    cue: str = "wait"
    in_zone_s: float = 0.0
    time_s: float = 0.0
    _changed_s: float = 0.0

    @property
    def steps_per_minute(self) -> int:
        return 50 + 10 * self.level

    def follow(self, time_s: float, heart_rate_bpm: float | None) -> None:
        if heart_rate_bpm is None:
            self.cue, self._changed_s = "wait", time_s
        elif self.low_bpm <= heart_rate_bpm <= self.high_bpm:
            self.cue = "hold"
            self.in_zone_s += max(0.0, time_s - self.time_s)
        else:
            self.cue = "harder" if heart_rate_bpm < self.low_bpm else "easier"
            if time_s - self._changed_s >= STEP_S:
                self.level = min(max(self.level + (1 if self.cue == "harder" else -1), 1), LEVELS)
                self._changed_s = time_s
        self.time_s = time_s


class SimulatedPerson:
    """A source whose heart rate closes in on 60 + 10 bpm for each of the coach's levels.

    Its beats are the model's own, not detected.
    """

    fs = FS
    finished = False
    _POLL_S = 0.1
    _LAG_S = 5.0

    def __init__(self, coach: Coach, *, speed: float = 1.0, seed: int = 0) -> None:
        self._coach, self._speed = coach, speed
        self._generator = np.random.default_rng(seed)
        self._rate_bpm, self._sample = 70.0, 0
        self._beats_s = deque([0.4], maxlen=7)
        self._started_s: float | None = None

    def poll(self) -> "Update":
        # Imported late: the monitor is slow to load, and only this tab needs it.
        from ecgthesis.monitor import Beat, Update

        time_s = (self._sample + np.arange(round(self._POLL_S * self.fs))) / self.fs
        self._sample += time_s.size
        end_s = self._sample / self.fs
        self._started_s = self._started_s or time.monotonic()
        time.sleep(max(0.0, self._started_s + end_s / self._speed - time.monotonic()))
        self._rate_bpm += (60 + 10 * self._coach.level - self._rate_bpm) * self._POLL_S / self._LAG_S
        # A beat is placed ahead of time, because its P wave comes before it.
        while self._beats_s[-1] < end_s + 0.3:
            self._beats_s.append(
                self._beats_s[-1] + 60 / self._rate_bpm * self._generator.uniform(0.98, 1.02)
            )
        beats_s = np.array(self._beats_s)
        squeeze = math.sqrt(75 / self._rate_bpm)
        samples = RECORD_16795((time_s - beats_s[:, None]) / squeeze + RECORD_16795.peak_s).sum(axis=0)
        samples += self._generator.normal(0, 0.01, samples.size)
        past_s = beats_s[beats_s < end_s]
        return Update(
            end_s,
            np.rint(2048 + 1000 * samples).astype(np.int64),
            [Beat(at_s, None, "N") for at_s in past_s[past_s >= time_s[0]]],
            heart_rate_bpm=round(60 / np.diff(past_s).mean()) if past_s.size > 1 else None,
        )

    def close(self) -> None:
        self.finished = True
