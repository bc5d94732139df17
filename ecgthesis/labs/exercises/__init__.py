"""The exercises of each lab. A module has ``given(generator)`` and ``exercises(given)``."""

from importlib import import_module

import numpy as np

from ecgthesis.arrays import check_choice
from ecgthesis.errors import EcgThesisError
from ecgthesis.labs.exercise import Exercise, Given

LABS = ("signal_model", "noise_filters", "detector", "classes", "order_statistics", "firmware")
LAST_VARIANT = 9999


def check_variant(variant: object) -> int:
    if isinstance(variant, bool) or not isinstance(variant, int) or not 0 <= variant <= LAST_VARIANT:
        raise EcgThesisError(f"a variant is a whole number from 0 to {LAST_VARIANT}, not {variant!r}")
    return variant


def generator_of(lab: str, variant: int, stream: int = 0) -> np.random.Generator:
    return np.random.default_rng([LABS.index(check_choice("lab", lab, LABS)), check_variant(variant), stream])


def given_of(lab: str, variant: int) -> Given:
    generator = generator_of(lab, variant)
    return import_module(f"{__name__}.{lab}").given(generator)


def exercises_of(lab: str, variant: int) -> dict[str, Exercise]:
    given = given_of(lab, variant)
    return {exercise.name: exercise for exercise in import_module(f"{__name__}.{lab}").exercises(given)}
