import csv
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ecgthesis import analyze, classify, detect, read, simulate_ecg
from ecgthesis.cli import main
from ecgthesis.io.writing import write_signal
from ecgthesis.report import batch
from ecgthesis.report.job import Outcome
from ecgthesis.simulate import RhythmModel


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, rate_bpm=70, fs=250):
    ecg = simulate_ecg(20, fs, rhythm=RhythmModel(rate_bpm, ventricular=0.1), seed=1)
    write_signal(Path(name), ecg.signal, fs, ecg.beats, ecg.labels)
    return ecg


def table(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def folder():
    record("in/a/rec.hea", 60)
    record("in/b/rec.txt", 90)
    Path("in/bad.csv").write_text("not a recording")
    Path("in/README.txt").write_text("notes")


def check_folder_summary():
    rows = {row["file"]: row for row in table("out/summary.csv")}
    assert set(rows) == {"in/a/rec.hea", "in/b/rec.txt", "in/bad.csv"}
    assert (rows["in/bad.csv"]["status"], rows["in/bad.csv"]["error"]) == (
        "failed",
        "the file holds no samples",
    )
    good = [rows["in/a/rec.hea"], rows["in/b/rec.txt"]]
    assert [float(row["heart_rate_bpm"]) for row in good] == pytest.approx([60, 90], abs=2)
    assert sorted(row["report"] for row in good) == sorted(path.name for path in Path("out").glob("*.html"))


def test_one_file_gives_a_report_a_table_and_annotations(capsys):
    ecg = record("my ecg.v2.txt", fs=512.5)
    assert main(["analyze", "my ecg.v2.txt", "--json", "--pressure", "118/82", "120/80"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == analyze(read("my ecg.v2.txt"), pressure=["118/82", "120/80"]).summary()
    marks = wfdb.rdann("ecg-reports/my_ecg_v2", "qrs")
    assert_allclose(marks.sample, ecg.beats, atol=25)
    assert (marks.symbol, marks.fs) == (list(ecg.labels), 512.5)
    assert_array_equal([int(row["sample"]) for row in table("ecg-reports/my_ecg_v2.beats.csv")], marks.sample)
    assert summary["conclusion"][0] in Path("ecg-reports/my_ecg_v2.html").read_text("utf-8")


def test_limits_and_units_from_the_command_line(capsys):
    np.savetxt("a.txt", simulate_ecg(20, 250).signal)
    words = ["analyze", "a.txt", "--fs", "250", "--limit", "qrs_amplitude_mv=:0.5"]
    for more, flagged in (([], False), (["--unit", "mV"], True)):
        assert main(words + more) == 0
        assert ("QRS amplitude" in capsys.readouterr().out) == flagged


@pytest.mark.parametrize("method", detect.METHODS)
def test_every_method_runs_and_is_in_the_help(capsys, method):
    record("a.txt", fs=500)
    assert main(["analyze", "a.txt", "--method", method, "--classifier", classify.METHODS[-1], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["method"] == method
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    assert method in "".join(capsys.readouterr().out.split())


def test_a_name_in_the_header_reaches_no_output(capsys):
    values = "\n".join(f"{value:.3f}" for value in simulate_ecg(20, 250).signal)
    Path("a.csv").write_text(
        f"Date of Birth,12.04.1988\nSample Rate,250 hertz\nName,Ada Quillfeather\n{values}"
    )
    assert main(["analyze", "a.csv"]) == 0
    outputs = (
        b"".join(path.read_bytes() for path in Path("ecg-reports").iterdir())
        + str(capsys.readouterr()).encode()
    )
    assert b"Quillfeather" not in outputs and b"12.04.1988" not in outputs


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bare.txt"], "--fs"),
        (["absent.csv"], "No such file"),
        (["empty"], "no recordings"),
        (["bare.txt", "--fs", "nan"], "finite"),
        (["bare.txt", "--method", "best"], "unknown method"),
        (["bare.txt", "--pressure", "high"], "high"),
        (["bare.txt", "--limit", "qrs=1:2"], "unknown limit"),
        (["bare.txt", "--jobs", "0"], "--jobs"),
        (["bare.txt", "--out", "bare.txt"], "must be a folder"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(capsys, words, cause):
    Path("bare.txt").write_text("1\n2\n3\n")
    Path("empty").mkdir()
    assert main(["analyze", *words]) == 2
    printed = capsys.readouterr()
    assert not printed.out and printed.err.count("\n") == 1 and cause in printed.err
    assert not Path("ecg-reports").exists()


def test_help_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "ecgthesis", "analyze", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--scheduler" in done.stdout and "numpy" not in done.stderr


def test_a_folder_in_parallel_and_a_rerun(folder, capsys):
    def run(*more):
        assert main(["analyze", "in", "--out", "out", "--jobs", "1", *more]) == 1
        return capsys.readouterr().out

    assert "2 analysed, 0 skipped as finished, 1 failed" in run("--jobs", "2")
    check_folder_summary()
    assert "0 analysed, 2 skipped" in run()
    check_folder_summary()
    os.utime("in/a/rec.dat", (1, 1))
    assert "1 analysed, 1 skipped" in run()
    Path("out/rec.qrs").unlink()
    assert "1 analysed, 1 skipped" in run()
    assert [row["error"] is None for row in json.loads(run("--json"))] == [False, True, True]
    assert "2 analysed" in run("--force")
    assert "2 analysed" in run("--limit", "t_amplitude_mv=0:")


def test_outputs_never_replace_other_files_or_become_inputs(capsys):
    record("=a.txt")
    Path("_a.html").write_text("mine")
    for expected in (
        "1 analysed, 0 skipped as finished, 0 failed",
        "0 analysed, 1 skipped as finished, 0 failed",
    ):
        assert main(["analyze", ".", "--out", "."]) == 0
        assert expected in capsys.readouterr().out
    assert Path("_a.html").read_text() == "mine"
    assert table("summary.csv")[0]["file"] == "'=a.txt"
    Path("summary.csv").write_text("mine")
    assert main(["analyze", ".", "--out", "."]) == 2
    assert Path("summary.csv").read_text() == "mine"


def test_a_worker_that_dies_stops_nothing():
    class Job(int):
        def attempt(self):
            return Outcome({"number": int(self)}) if self else os._exit(1)

    outcomes = dict(batch.run_here([Job(0), Job(1)], 2))
    assert "died" in outcomes[0].error and outcomes[1].summary == {"number": 1}


def test_a_folder_on_a_dask_cluster(folder):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options
    ) as cluster:
        assert main(["analyze", "in", "--out", "out", "--scheduler", cluster.scheduler_address]) == 1
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 3
    check_folder_summary()


def test_a_scheduler_that_is_not_there(folder, capsys, monkeypatch):
    monkeypatch.setattr(batch, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        words = ["analyze", "in", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"]
        pytest.importorskip("distributed")
        assert main(words) == 2
        assert "cannot reach a Dask scheduler" in capsys.readouterr().err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert main(words) == 2
        assert "[cluster]" in capsys.readouterr().err
