import io
import math
import wave
from functools import partial

import numpy as np
import pytest

from ecgthesis import monitor
from ecgthesis.app import cues
from ecgthesis.app.biofeedback import BiofeedbackTab
from ecgthesis.app.controls import Controls
from ecgthesis.app.exercise import LEVELS, Coach, SimulatedPerson
from ecgthesis.app.settings import DEFAULTS
from ecgthesis.io.protocol import Fault


@pytest.mark.parametrize("zone", [(100, 120), (135, 155)])
def test_the_coach_brings_the_simulated_person_into_the_zone(zone):
    coach = Coach(*zone)
    person, rates = SimulatedPerson(coach, speed=math.inf), []
    while coach.time_s < 100:
        update = person.poll()
        coach.follow(update.time_s, update.heart_rate_bpm)
        rates.append(update.heart_rate_bpm)
    assert rates[30] < 80 and zone[0] <= min(rates[-200:]) <= max(rates[-200:]) <= zone[1]


def test_the_level_falls_over_the_zone_and_holds_without_a_rate():
    coach, levels = Coach(100, 120), []
    for minute, rate in enumerate((60, None, 110, 150)):
        for second in range(60):
            coach.follow(60 * minute + second + 1, rate)
        levels.append((coach.cue, coach.level))
    assert levels == [("harder", LEVELS), ("wait", LEVELS), ("hold", LEVELS), ("easier", 1)]
    assert coach.in_zone_s == 60


def test_the_sound_has_the_pace_and_the_cue():
    pitches_hz = []
    for cue in ("easier", "hold", "harder"):
        with wave.open(io.BytesIO(cues.metronome(cue, 120))) as sound:
            samples = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
            assert samples.size == 2 * sound.getframerate()
        pitches_hz.append(np.abs(np.fft.rfft(samples)).argmax() / 2)
    assert 200 < pitches_hz[0] < pitches_hz[1] < pitches_hz[2]


@pytest.fixture
def run(monkeypatch):
    """Run a source to its end. Returns the tab and the heart rates that the coach was given."""

    def to_end(source, address=""):
        tab, rates, follow = (
            BiofeedbackTab(Controls(DEFAULTS | {"duration_s": 12.0}, lambda: None)),
            [],
            Coach.follow,
        )
        monkeypatch.setattr(Coach, "follow", lambda *given: (rates.append(given[2]), follow(*given)))
        tab._source.value, tab._address.value = source, address
        tab.start()
        tab._thread.join()
        assert tab._button.description == "Start" and not tab._sound.autoplay
        return tab, rates

    return to_end


def test_a_replay_gives_the_heart_rate_of_the_record(run, monkeypatch):
    monkeypatch.setattr(monitor, "replay_source", partial(monitor.replay_source, speed=math.inf))
    tab, rates = run("replay")
    assert rates[-1] == pytest.approx(75, abs=2) and "has ended" in tab._news.value


@pytest.mark.parametrize("kind", ["serial", "Bluetooth", "emulator"])
def test_a_lead_off_or_a_silence_gives_no_cue(kind, run, monkeypatch):
    beat = [monitor.Beat(0, None, "N")]
    updates = [
        monitor.Update(1, beats=beat, heart_rate_bpm=70),
        monitor.Update(2, beats=beat, heart_rate_bpm=70, faults=Fault.LEAD_OFF),
        monitor.Update(9, heart_rate_bpm=70),
    ]

    class Scripted:
        fs, finished = 250, property(lambda self: not updates)

        def poll(self):
            return updates.pop(0)

        def close(self):
            updates.append("closed")

    monkeypatch.setattr(monitor, f"{kind.lower()}_source", lambda address: Scripted())
    assert run(kind, "somewhere")[1] == [70, None, None] and updates == ["closed"]


def test_a_source_that_fails_is_explained(run, tmp_path):
    assert "needs a port" in run("serial")[0]._news.value
    assert "&lt;absent&gt;.csv" in run("replay", str(tmp_path / "<absent>.csv"))[0]._news.value
