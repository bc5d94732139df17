"""One alarm for each episode beyond the patient's limits (``firmware/core/alarms.c``)."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from ecgthesis.device.rhythm import Second
from ecgthesis.device.settings import ALARMS, RHYTHM_ALARMS

_SUDDEN_S = 12
_SHAPE_CALM_S = 60


class Change(NamedTuple):
    """An episode began, with the value that passed the limit; or it ended, and the value is None."""

    alarm: str
    value: int | None


class _Rule(NamedTuple):
    """An episode begins after `begin_s` seconds `beyond` the limit, and ends after `end_s` well `within` it."""

    value: int
    beyond: bool
    begin_s: int
    within: bool
    end_s: int


def _count_rule(count: int, limit: int) -> _Rule:
    return _Rule(count, count > limit, 1, 2 * count <= limit, 30)


class Alarms:
    def __init__(self, active: int = 0) -> None:
        #: A bit for each of `ALARMS`.
        self.active = active
        self._timers_s = [0] * len(ALARMS)
        self._seconds = 0
        self._rates = deque([0] * _SUDDEN_S, maxlen=_SUDDEN_S)
        self._by_second, self._by_minute = [0] * 60, [0] * 60
        self._ventricular_by_hour, self._supraventricular_by_hour = [0] * 24, [0] * 24
        self._matches: dict[int, int] = {}

    def match(self, slot: int, distance: int) -> None:
        """Note a complex near the dangerous template in `slot`."""
        self._matches[slot] = distance

    def second(self, rhythm: Second | None, limits: Mapping[str, int]) -> list[Change]:
        """Judge one second. `rhythm` is None if the signal could not be read: episodes then stay as they are."""
        self._count(rhythm)
        changes = []
        rules = self._rules(rhythm, limits) if rhythm else [_Rule(0, False, 1, False, 1)] * len(RHYTHM_ALARMS)
        for index, rule in enumerate(rules):
            changes += self._step(index, rule if limits[ALARMS[index]] else _Rule(0, False, 1, True, 1))
        if self._matches or self.active >> len(rules):
            for slot in range(len(ALARMS) - len(rules)):
                seen = slot in self._matches
                rule = _Rule(self._matches.get(slot, 0), seen, 1, not seen, _SHAPE_CALM_S)
                changes += self._step(len(rules) + slot, rule)
        self._matches.clear()
        self._rates.append(rhythm.bpm if rhythm else self._rates[-1])
        return changes

    def _count(self, rhythm: Second | None) -> None:
        second, minute, hour = self._seconds % 60, self._seconds // 60 % 60, self._seconds // 3600
        if second == 0:
            self._by_minute[minute] = 0
            if minute == 0:
                self._ventricular_by_hour[hour] = self._supraventricular_by_hour[hour] = 0
        ventricular, supraventricular = (rhythm.ventricular, rhythm.supraventricular) if rhythm else (0, 0)
        self._by_second[second] = ventricular + supraventricular
        self._by_minute[minute] += ventricular + supraventricular
        self._ventricular_by_hour[hour] += ventricular
        self._supraventricular_by_hour[hour] += supraventricular
        self._seconds = (self._seconds + 1) % 86_400

    def _rules(self, rhythm: Second, limits: Mapping[str, int]) -> list[_Rule]:
        fast, slow, paroxysm, minute, hour, ventricular, atrial, irregular = map(
            limits.__getitem__, RHYTHM_ALARMS
        )
        bpm, burst, uneven = rhythm.bpm, rhythm.burst_bpm, rhythm.uneven_percent
        is_sudden = 4 * burst >= 5 * self._rates[0]
        return [
            _Rule(bpm, bpm > fast, 10, 20 * bpm <= 19 * fast, 15),
            _Rule(
                bpm,
                0 < bpm < slow or rhythm.standstill,
                1 if rhythm.standstill else 10,
                20 * bpm >= 21 * slow,
                15,
            ),
            _Rule(burst, burst > paroxysm and is_sudden, 1, 20 * max(bpm, burst) <= 19 * paroxysm, 10),
            _count_rule(sum(self._by_second), minute),
            _count_rule(sum(self._by_minute), hour),
            _count_rule(sum(self._ventricular_by_hour), ventricular),
            _count_rule(sum(self._supraventricular_by_hour), atrial),
            _Rule(uneven, uneven > irregular, 5, 3 * uneven <= 2 * irregular, 15),
        ]

    def _step(self, index: int, rule: _Rule) -> list[Change]:
        is_active = self.active >> index & 1
        self._timers_s[index] = (
            self._timers_s[index] + 1 if (rule.within if is_active else rule.beyond) else 0
        )
        if self._timers_s[index] < (rule.end_s if is_active else rule.begin_s):
            return []
        self._timers_s[index] = 0
        self.active ^= 1 << index
        return [Change(ALARMS[index], None if is_active else rule.value)]
