"""Grade submissions into a CSV. Answers are judged here, outside the process that runs the student's code."""

import csv
import io
import re
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ecgthesis.errors import EcgThesisError
from ecgthesis.io.atomic import write_bytes
from ecgthesis.labs.build import file_stem
from ecgthesis.labs.exercise import Exercise
from ecgthesis.labs.exercises import exercises_of
from ecgthesis.labs.running import Lost, run_steps
from ecgthesis.labs.submissions import Submission

FORMAT_VERSION = 1
COLUMNS = ("student", "lab", "variant", "points", "out_of", "failed", "notes", "file", "format_version")
#: Short functions look alike by chance, so one or two that match say nothing.
_FEWEST_ALIKE = 4


@dataclass
class Grade:
    """A point for each exercise that passes."""

    student: str
    file: str
    lab: str = ""
    variant: int | None = None
    passed: list[str] = field(default_factory=list)
    #: What is wrong, by exercise.
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    outlines: dict[str, str] = field(default_factory=dict)


def grade(student: str, path: Path, roster: dict[str, int] | None, timeout_s: float) -> Grade:
    try:
        submission = Submission.read(path)
    except EcgThesisError as error:
        return Grade(student, str(path), notes=[f"Not graded: {error}."])
    variant = (roster or {}).get(student, submission.variant)
    result = Grade(student, str(path), file_stem(submission.lab), variant)
    if roster is not None and student not in roster:
        result.notes.append("Not on the roster.")
    if variant != submission.variant:
        result.notes.append(f"The notebook is of variant {submission.variant}.")

    exercises = exercises_of(submission.lab, variant)
    generator = np.random.default_rng(submission.seed)
    cells = [{"code": code} for code in submission.cells]
    trials = [
        {"name": name, "cases": exercise.cases(generator), "ready_made": exercise.ready_made}
        for name, exercise in exercises.items()
    ]
    reports = run_steps([*cells, *trials], timeout_s)
    for number, report in enumerate(reports[: len(cells)], 1):
        if isinstance(report, Lost):
            result.notes.append(f"Code cell {number} {report.reason}.")
        elif report and report != "NotImplementedError":
            result.notes.append(f"Code cell {number} raised {report!s:.60}.")
    for exercise, trial, report in zip(exercises.values(), trials, reports[len(cells) :], strict=True):
        if fault := _fault(exercise, trial["cases"], report):
            result.faults[exercise.name] = fault[:300]
        else:
            result.passed.append(exercise.name)
    result.outlines = submission.outlines(result.passed)
    return result


def _fault(exercise: Exercise, cases: Any, report: Any) -> str:
    if isinstance(report, Lost):
        return f"{report.reason}."
    try:
        faults = [exercise.fault(case, outcome) for case, outcome in zip(cases, report, strict=True)]
    except Exception as error:  # Whatever one student's answer holds, the class must get its grades.
        return f"gave an answer that cannot be judged ({type(error).__name__})."
    return next(filter(None, faults), "")


def note_copies(grades: list[Grade]) -> None:
    """These notes cost no points: they are for the teacher to follow up."""
    for one, other in permutations(grades, 2):
        if one.lab and one.lab == other.lab and one.student != other.student:
            if one.variant == other.variant:
                one.notes.append(f"Same variant as {other.student}.")
            alike = sum(other.outlines.get(name) == outline for name, outline in one.outlines.items())
            if alike >= _FEWEST_ALIKE:
                one.notes.append(f"{alike} functions have the same code as those of {other.student}.")


def write_grades(path: Path, grades: list[Grade]) -> None:
    table = io.StringIO()
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    for one in grades:
        notes = " ".join([*one.notes, *(f"{name} {fault}" for name, fault in one.faults.items())])
        points, out_of = len(one.passed), len(one.passed) + len(one.faults)
        row = (one.student, one.lab, one.variant, points, out_of, " ".join(one.faults), notes, one.file)
        writer.writerow(
            [*(_as_text(cell) if isinstance(cell, str) else cell for cell in row), FORMAT_VERSION]
        )
    # The byte-order mark tells Excel that Cyrillic names are UTF-8.
    write_bytes(path, table.getvalue().encode("utf-8-sig", errors="replace"))


def _as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading =1+1 as a formula, 007 as 7 or May 1 as a date."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    is_value = re.fullmatch(r"true|false|истина|ложь|[^\W\d_]{3,9}[-/. ]+[\d, ]+", text, re.IGNORECASE)
    return f"'{text}" if text and (is_value or not text[0].isalpha()) else text
