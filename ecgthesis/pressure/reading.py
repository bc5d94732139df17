"""A cuff reading, as people write it down."""

import re
from typing import Any, NamedTuple

from ecgthesis.arrays import check_number
from ecgthesis.errors import EcgThesisError

SYSTOLIC_LIMITS_MMHG = (40, 300)
DIASTOLIC_LIMITS_MMHG = (20, 200)
#: Which way each reading errs: the systolic beat comes after the crossing, the diastolic one before it.
DELAY_SIGN = {"systolic": 1, "diastolic": -1}

_NUMBER = r"\s*(-?[0-9]{1,9}(?:[.,][0-9]{1,9})?)\s*"
_READING = re.compile(rf"{_NUMBER}/{_NUMBER}(?:mm ?Hg\s*)?[,;]?\s*", re.IGNORECASE)


class Reading(NamedTuple):
    """Pressures in mmHg."""

    systolic: float
    diastolic: float

    def __str__(self) -> str:
        return f"{self.systolic:g}/{self.diastolic:g}"


def parse_reading(text: str) -> Reading:
    """Read ``"118/82"``. A reading that no living person has is an error."""
    match = _READING.fullmatch(text) if isinstance(text, str) else None
    if not match:
        raise EcgThesisError(f"{text!r} is not a reading; write systolic/diastolic in mmHg, such as 118/82")
    return _possible(*(float(number.replace(",", ".")) for number in match.groups()))


def check_reading(reading: Any) -> Reading:
    """A possible reading, from its text or from a pair of numbers."""
    if isinstance(reading, str):
        return parse_reading(reading)
    try:
        systolic, diastolic = reading
    except (TypeError, ValueError):
        raise EcgThesisError(f'{reading!r} is not a reading; give "118/82" or (118, 82)') from None
    return _possible(check_number("a pressure", systolic), check_number("a pressure", diastolic))


def _possible(systolic: float, diastolic: float) -> Reading:
    reading = Reading(systolic, diastolic)
    if systolic <= diastolic:
        raise EcgThesisError(
            f"impossible reading {reading}: the systolic pressure comes first and must be above the diastolic"
        )
    check_number(f"impossible reading {reading}: the systolic mmHg", systolic, *SYSTOLIC_LIMITS_MMHG)
    check_number(f"impossible reading {reading}: the diastolic mmHg", diastolic, *DIASTOLIC_LIMITS_MMHG)
    return reading
