"""What a lab's notebook talks to."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ecgthesis.arrays import check_choice
from ecgthesis.labs import patients
from ecgthesis.labs.calling import call
from ecgthesis.labs.exercises import exercises_of, generator_of
from ecgthesis.labs.wire import decode

#: The grader sets this: it makes its own checks, and on simulated data alone.
GRADING = "ECGTHESIS_GRADING"


class Lab:
    """The checks and the data of one variant of a lab."""

    def __init__(self, name: str, variant: int) -> None:
        self._exercises = exercises_of(name, variant)
        self._passed: set[str] = set()
        self._is_graded = GRADING in os.environ
        self.name, self.variant = name, variant
        #: The variant's own random numbers.
        self.random = generator_of(name, variant, stream=1)
        #: The arguments on which the last check failed.
        self.failed_on: list[Any] = []

    def check(self, function: Callable[..., Any]) -> None:
        """Try `function` on new random inputs, and print the verdict with a hint."""
        if self._is_graded:
            return
        name = check_choice("exercise", getattr(function, "__name__", function), self._exercises)
        exercise = self._exercises[name]
        self._passed.discard(name)
        for case in exercise.cases(np.random.default_rng()):
            outcome = call(function, case, exercise.ready_made)
            if fault := exercise.fault(case, outcome):
                self.failed_on = decode(case)
                print(f"✗ {name} {fault}")
                if "unwritten" not in outcome:
                    print(f"  To try the same input yourself: {name}(*lab.failed_on)")
                return
        self._passed.add(name)
        print(f"✓ {name} is right.")

    def summary(self) -> None:
        left = [name for name in self._exercises if name not in self._passed]
        rest = f" Still to do: {', '.join(left)}." if left else ""
        print(f"{len(self._passed)} of {len(self._exercises)} exercises pass.{rest}")

    def patient(self, record: str, duration_s: float) -> patients.Patient:
        """The start of an MIT-BIH record if it is on this computer, or else a simulated patient."""
        real = None if self._is_graded else patients.real(record, duration_s)
        return real or self.simulated_patient(int(record), duration_s)

    def simulated_patient(self, number: int, duration_s: float) -> patients.Patient:
        return patients.simulated(number, duration_s, generator_of(self.name, self.variant, 2 + number))
