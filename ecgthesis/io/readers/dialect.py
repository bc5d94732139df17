"""What separates the values of a line."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ecgthesis.arrays import FloatArray
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.readers.cells import is_value
from ecgthesis.io.readers.timing import is_counter, is_rising

BLANKS = " "
#: No line holds one, so it leaves a line whole.
ONE_COLUMN = "\n"
_USUAL = ("\t", ";", "|", ", ", ",")
_INTEGER_PAIR = re.compile(r"\s*([-+]?\d+),(\d+)[\s,]*")


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    if '"' in line and separator != ONE_COLUMN and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
    return line.split(separator)


def find_separator(lines: Sequence[str], *, decimal_comma: bool | None = None) -> str:
    """The separator that leaves one value in each cell of `lines`, which hold data for the most part.

    `decimal_comma` is what the header says of lines such as ``57,992``, where it says anything.
    """
    sample = lines[:: max(1, len(lines) // 200)]
    marks = Counter(
        mark for line in sample for mark in set(re.findall(r"(?<=\d) ?([^\w\s.+\"'-]) ?(?=[-+\d])", line))
    )
    rare = [mark for mark in marks if mark not in _USUAL]
    present = [
        mark for mark in (*_USUAL, BLANKS, *rare) if sum(mark in line for line in sample) > len(sample) / 2
    ]
    # A clock time has colons of its own, so the whole line gets its chance before the rare marks.
    candidates = sorted([*present, ONE_COLUMN], key=lambda mark: mark in rare)
    shares = [_share_of_values(sample, mark) for mark in candidates]
    separator = next(
        mark for mark, share in zip(candidates, shares, strict=True) if share >= max(shares) - 0.1
    )
    if separator != ",":
        return separator
    pairs = [match.groups() for line in lines if (match := _INTEGER_PAIR.fullmatch(line))]
    if len(pairs) > 0.9 * sum("," in line for line in lines):
        whole_numbers = sum(line.strip().lstrip("-").isdigit() for line in lines)
        if decimal_comma is None:
            decimal_comma = whole_numbers > 2 + len(lines) / 20 or _is_one_number(pairs)
        return ONE_COLUMN if decimal_comma else ","
    _refuse_commas_in_both_roles(sample)
    return ","


def _share_of_values(lines: Sequence[str], separator: str) -> float:
    """The share of all digits that stand in a cell with just one value. Dates do not count."""
    good = total = 0
    for line in lines:
        for cell in split(line, separator):
            digits = len(re.findall(r"\d", re.sub(r"\d{1,4}([-./])\d\d?\1\d{2,4}(?!\d)", "", cell)))
            total += digits
            good += digits * is_value(cell)
    return good / max(1, total)


def _is_one_number(pairs: Sequence[tuple[str, ...]]) -> bool:
    """Whether lines such as ``57,992`` are one value with a decimal comma, and not two columns."""
    left, right = np.array(pairs, np.float64).T
    if any(is_rising(side) or is_counter(side) for side in (left, right)):
        return False
    padded = sum(len(fraction) > 1 and fraction[0] == "0" for _, fraction in pairs)
    if padded > len(pairs) / 100 or any(whole == "-0" for whole, _ in pairs):
        return True
    if set(right) <= {0, 1}:
        return False
    joined = np.array([f"{whole}.{fraction}" for whole, fraction in pairs], np.float64)
    if np.unique(left).size <= 3:
        # Beside a flag, the joined values would leap where the flag changes or the digits grow.
        leaps = np.abs(np.diff(joined))[np.diff(left) != 0]
        return (not leaps.size or np.median(leaps) < 0.7) and _roughness(joined) <= 1.01 * _roughness(right)
    # Longer fractions would often start with a zero.
    return bool(right.max() < 10) and _roughness(right) > 0.6


def _roughness(values: FloatArray) -> float:
    """The mean step over the deviation: 1.13 for white noise, and far less for a sampled signal."""
    return float(np.abs(np.diff(values)).sum() / values.size / (values.std() or 1))


def _refuse_commas_in_both_roles(lines: Sequence[str]) -> None:
    if any("." in line or '"' in line for line in lines):
        return
    minus_zero = sum(bool(re.search(r"(?:^|,)-0,\d", line)) for line in lines)
    padded = sum(bool(re.search(r"(?:^|,)-?(?:0|[1-9]\d*),0\d", line)) for line in lines)
    if minus_zero > len(lines) / 50 or len(lines) / 50 < padded < 0.9 * len(lines):
        raise EcgThesisError(
            "commas seem to mark both decimals and columns; save the file with semicolons or decimal points"
        )
