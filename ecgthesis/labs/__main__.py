"""``python -m ecgthesis.labs``, which ``make labs`` and ``make grade`` run."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ecgthesis.arrays import check_number
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.databases import checkout_root
from ecgthesis.io.protocol import readable
from ecgthesis.labs import build, grading, submissions


def _build(arguments: argparse.Namespace) -> None:
    for variant in build.parse_variants(arguments.variants):
        build.build(checkout_root() / "notebooks" / "labs", arguments.out, variant)
    print(
        f"Variant {arguments.variants}: hand out {arguments.out / 'student'}, and keep {arguments.out / 'solutions'}"
    )


def _grade(arguments: argparse.Namespace) -> None:
    timeout_s = check_number("the timeout in s", arguments.timeout, 1)
    roster = submissions.read_roster(arguments.roster) if arguments.roster else None
    if arguments.out.suffix.lower() != ".csv":
        raise EcgThesisError(f"the grades go to a .csv file, not to {arguments.out}")
    if arguments.roster and arguments.out.resolve() == arguments.roster.resolve():
        raise EcgThesisError(f"the grades would overwrite the roster {arguments.roster}")
    grades = []
    for student, path in submissions.find(arguments.folder):
        one = grading.grade(student, path, roster, timeout_s)
        grades.append(one)
        points = f"{len(one.passed)} of {len(one.passed) + len(one.faults)}" if one.lab else one.notes[0]
        print(readable(f"{student}, {one.lab or path.name}: {points}"), flush=True)
    grading.note_copies(grades)
    seen = {one.student for one in grades}
    grades += [
        grading.Grade(name, "", notes=["Nothing handed in."]) for name in roster or () if name not in seen
    ]
    grading.write_grades(arguments.out, grades)
    print(f"Wrote {arguments.out}")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m ecgthesis.labs", description="Build and grade the labs.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    builder = commands.add_parser("build", help="write student copies and solutions")
    builder.add_argument("variants", help="7, 1-25 or 1,4-6")
    builder.add_argument("--out", type=Path, default=Path("build/labs"))
    builder.set_defaults(run=_build)
    grader = commands.add_parser(
        "grade", help="run a folder of submissions, with your rights, and write a CSV"
    )
    grader.add_argument("folder", type=Path)
    grader.add_argument("--roster", type=Path, help="a CSV with the columns student and variant")
    grader.add_argument("--timeout", type=float, default=30, help="seconds for a cell or an exercise")
    grader.add_argument("--out", type=Path, default=Path("build/grades.csv"))
    grader.set_defaults(run=_grade)
    arguments = parser.parse_args(argv)
    try:
        arguments.run(arguments)
    except (EcgThesisError, OSError) as error:
        print(f"ecgthesis: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
