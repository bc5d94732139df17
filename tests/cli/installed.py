"""Use the installed program as a newcomer would. `make test-wheel` runs this in an empty folder."""

import json
import subprocess
import sys
from pathlib import Path

import ecgthesis


def run(*words):
    program = Path(sys.executable).with_name("ecgthesis")
    return subprocess.run([program, *words], check=True, stdout=subprocess.PIPE, text=True).stdout


def main():
    assert Path(ecgthesis.__file__).is_relative_to(sys.prefix), (
        "the package comes from outside this environment"
    )
    for name in ("in/a.hea", "in/b.csv"):
        run("simulate", name, "--fs", "360", "--heart-rate", "70", "--ventricular", "0.1")

    summary = json.loads(run("analyze", "in/a", "--pressure", "118/82", "--json"))
    assert abs(summary["heart_rate_bpm"] - 70) < 2, summary
    assert summary["counts"]["V"] and summary["waves"] and summary["pressure"], summary
    assert "Poincaré" in Path("ecg-reports/a.html").read_text("utf-8")

    summaries = json.loads(run("analyze", "in", "--method", "thesis", "--classifier", "thesis", "--json"))
    assert [row["error"] for row in summaries] == [None, None], summaries
    print("The installed program works.")


if __name__ == "__main__":
    main()
