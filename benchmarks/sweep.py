"""The sweep beside running the detector at each point, and how the simulator's time grows."""

import timeit
from dataclasses import astuple, replace
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.output import save_table
from ecgthesis.detect import ThesisDetector, score_beats
from ecgthesis.detect.resampling import to_own_rate
from ecgthesis.detect.sweep import C_I_GRID, K_C_GRID, sweep
from ecgthesis.io.annotated import Database
from ecgthesis.simulate import NoiseModel, RhythmModel, simulate_ecg


def sweep_speed() -> pd.DataFrame:
    record = Database("mitdb").load("208")
    signal, fs = record.signal[: round(120 * record.fs)], record.fs
    beats, reading = record.beats[record.beats < signal.size], ThesisDetector()
    filtered = reading.filter(signal, fs)
    ways = {
        "the detector at each point": lambda detector: detector(signal, fs),
        "the same, filtering only once": lambda detector: to_own_rate(
            detector.decide(filtered), filtered.rate_hz, fs, signal.size
        ),
    }
    counts = sweep(signal, fs, beats, reading).reshape(-1, 3)
    seconds = {"sweep": min(timeit.repeat(lambda: sweep(signal, fs, beats, reading), number=1, repeat=5))}
    score_beats(beats, reading(signal, fs), fs)
    for name, detect in ways.items():
        started = timeit.default_timer()
        detectors = (replace(reading, k_c=k_c, c_i=int(c_i)) for k_c, c_i in product(K_C_GRID, C_I_GRID))
        direct = [astuple(score_beats(beats, detect(detector), fs)) for detector in detectors]
        seconds[name] = timeit.default_timer() - started
        np.testing.assert_array_equal(direct, counts)
    table = pd.DataFrame({"seconds": seconds}).rename_axis("4020 points on 2 minutes of record 208")
    return table.assign(**{"times the sweep": table["seconds"] / seconds["sweep"]})


def simulator_growth() -> pd.DataFrame:
    rhythm, noise = RhythmModel(variability=0.05, ventricular=0.1), NoiseModel(1, 1, 1, 1)
    rows = []
    for hours in (0.25, 2.5, 25):
        timer = timeit.Timer(
            lambda hours=hours: simulate_ecg(3600 * hours, 360, rhythm=rhythm, noise=noise, seed=0)
        )
        seconds = min(timer.repeat(2, 1))
        rows.append({"hours at 360 Hz": hours, "seconds": seconds, "seconds an hour": seconds / hours})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    save_table("sweep-speed", sweep_speed(), decimals=2)
    save_table("simulator-growth", simulator_growth(), decimals=2)
