"""The default classifier's speed beside other steps on the same record, and how its time and memory grow.

``python -m benchmarks.classifier 0.5 2`` measures those lengths in hours instead of 0.5, 4 and 24.
"""

import subprocess
import sys
import time
import timeit
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.output import save_table
from ecgthesis import classify_beats
from ecgthesis.io.annotated import AnnotatedRecord, Database

FIRST_CALL = """
import sys, time
from ecgthesis.io.annotated import Database
record = Database("mitdb").load(sys.argv[1])
signal = record.signal
started = time.process_time()
from ecgthesis import classify_beats
classify_beats(signal, record.fs, record.beats, sys.argv[2])
print(time.process_time() - started)
"""


def speed(record: AnnotatedRecord) -> pd.DataFrame:
    """Neither peer classifies beats as N, V or S; the nearest step is NeuroKit2's match to a template."""
    import neurokit2

    signal, fs, beats = record.signal, record.fs, record.beats
    calls = {
        "default": lambda: classify_beats(signal, fs, beats),
        "thesis": lambda: classify_beats(signal, fs, beats, "thesis"),
        "NeuroKit2 ecg_quality": lambda: neurokit2.ecg_quality(signal, beats, sampling_rate=round(fs)),
    }
    warm_s = {
        name: min(timeit.repeat(call, timer=time.process_time, number=1, repeat=3))
        for name, call in calls.items()
    }
    first_s = {
        method: float(subprocess.check_output([sys.executable, "-c", FIRST_CALL, record.name, method]))
        for method in ("default", "thesis")
    }
    table = pd.DataFrame({"warm, CPU s": warm_s, "first call, CPU s": first_s})
    table["warm, times the default"] = table["warm, CPU s"] / warm_s["default"]
    return table.rename_axis(f"30 minutes, {beats.size} beats")


def growth(record: AnnotatedRecord, lengths_h: list[float]) -> pd.DataFrame:
    rows = []
    for hours in lengths_h:
        signal = np.resize(record.signal, round(3600 * hours * record.fs))
        beats = (np.arange(0, signal.size, len(record.signals))[:, None] + record.beats).ravel()
        beats = beats[beats < signal.size]
        started = time.process_time()
        classify_beats(signal, record.fs, beats)
        seconds = time.process_time() - started
        tracemalloc.start()
        classify_beats(signal, record.fs, beats)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append(
            {"hours at 360 Hz": hours, "beats": beats.size, "CPU s": seconds}
            | {"CPU s an hour": seconds / hours, "peak MB beyond the input": peak_mb}
        )
    return pd.DataFrame(rows)


def main(arguments: list[str]) -> None:
    record = Database("mitdb").load("119")
    save_table("classifier-speed", speed(record), decimals=3)
    save_table("classifier-growth", growth(record, [*map(float, arguments)] or [0.5, 4, 24]), decimals=2)


if __name__ == "__main__":
    main(sys.argv[1:])
