"""Recognise and repair time stamps and sample counters.

Long columns are worked on in place and in pieces, to spare memory.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, true_runs
from ecgthesis.io.readers.request import Request

PIECE = 1_000_000
GAP_STEPS = 3.5
#: The length of a gap whose true length is lost, in samples.
_RESTART_GAP = 500
_WRAPS = (
    *(2.0**bits for bits in range(8, 65)),
    *(10.0**digits for digits in range(10)),
    60,
    3600,
    43_200,
    86_400,
)


def is_counter(values: FloatArray) -> bool:
    """Whether a column goes up by one from row to row, but for wraps and a few losses."""
    steps = np.diff(values)
    if steps.size < 3 or np.any(values % 1):
        return False
    wraps = (values[1:] == values.min()) & (values[:-1] == values.max()) & (np.ptp(values) >= 3)
    return bool(np.mean((steps == 1) | wraps) > 0.8 and np.mean((steps < 0) & ~wraps) < 0.07)


def is_rising(values: FloatArray, coarse_allowed: bool = False) -> bool:
    """Whether a column rises as time does, but for a few wraps and faults."""
    steps = np.diff(values)
    up, down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return (
        up >= 2
        and down <= max(1, up / (5 if coarse_allowed else 50))
        and (coarse_allowed or up > steps.size / 2)
    )


def is_coarse(stamps: FloatArray) -> bool:
    steps = np.abs(np.diff(stamps[:PIECE]))
    return bool(np.mean(steps <= usual_step(stamps) / 5) > 0.15)


def unwrap_counter(counts: FloatArray, request: Request) -> FloatArray | None:
    """Each row's sample number from 0, in place; None if no sample was lost."""
    mend(counts)
    modulus = 2.0 ** math.ceil(math.log2(np.ptp(counts) + 1))
    back = rows_after(counts, lambda steps: steps <= 0)
    # A counter need not be binary: it may wrap again and again at one value, or once at a round one.
    at_top = counts[back - 1] == counts.max()
    repeated = back.size > 1 and np.mean(at_top & (counts[back] == counts.min())) > 0.5
    if repeated or (back.size == 1 and at_top[0] and (counts.max() + 1) % 100 in (0, 1)):
        modulus = float(np.ptp(counts)) + 1
    steps = counts[back] - counts[back - 1]
    wrapped = np.where(steps == 0, 1, steps % modulus)
    restarts = (wrapped > 256) & (wrapped > modulus / 100)
    _warn_of_restarts(restarts, "counter", request)
    shift(counts, back, np.where(restarts, _RESTART_GAP, wrapped) - steps)
    pull_in_ends(counts, 1, 1)
    counts -= counts[0]
    lost = counts[-1] + 1 - counts.size - np.count_nonzero(restarts) * (_RESTART_GAP - 1)
    if lost > 0:
        request.warnings.append(f"The counter skips {lost:,.0f} samples; they are kept as gaps.")
    return counts if counts[-1] + 1 > counts.size else None


def pieces(start: int, stop: int) -> Iterator[tuple[int, int]]:
    return pairwise([*range(start, stop, PIECE), stop])


def rows_after(values: FloatArray, rule: Callable[[FloatArray], BoolArray]) -> IntArray:
    """The rows that follow a step which meets `rule`."""
    found = [
        start + np.flatnonzero(rule(np.diff(values[start - 1 : stop])))
        for start, stop in pieces(1, values.size)
    ]
    return np.concatenate([np.empty(0, np.int64), *found])


def shift(values: FloatArray, rows: IntArray, amounts: FloatArray) -> None:
    """Add each amount to its row and all later ones."""
    totals = np.concatenate([[0], np.cumsum(amounts)])
    for start, stop in pieces(int(rows[0]), values.size) if rows.size else ():
        values[start:stop] += totals[np.searchsorted(rows, np.arange(start, stop), "right")]


def usual_step(stamps: FloatArray) -> float:
    """The time from row to row, over stretches that are longer than a burst and mostly free of gaps."""
    head = stamps[:PIECE]
    changes = max(1, int(np.count_nonzero(np.diff(head))))
    span = max(1, min(head.size // 3, max(256, 4 * head.size // changes)))
    return float(np.median(np.abs(head[span:] - head[:-span])) / span) if head.size > 1 else 0.0


def usual_pause(stamps: FloatArray, step: float) -> float:
    """The time from one burst to the next."""
    steps = np.diff(stamps[:PIECE])
    pauses = steps[steps > step]
    return float(np.median(pauses)) if pauses.size else step


def mend(values: FloatArray) -> None:
    """Fill in stamps that are missing, or out of order between two neighbours that are in order."""
    back = rows_after(values, lambda steps: steps < 0)
    for rows in (back - 1, back):
        rows = rows[(rows > 0) & (rows < values.size - 1)]
        with np.errstate(invalid="ignore"):
            values[rows[values[rows - 1] <= values[rows + 1]]] = np.nan
    for start, stop in true_runs(~np.isfinite(values)):
        before, after = values[max(start - 1, 0)], values[min(stop, values.size - 1)]
        if start and stop < values.size and after > before:
            values[start:stop] = np.linspace(before, after, stop - start + 2)[1:-1]
        elif start:
            values[start:stop] = before + np.arange(1, stop - start + 1) * _step_near(values[:start][-100:])
        else:
            values[:stop] = after - np.arange(stop, 0, -1) * _step_near(values[stop:][:100])


def _step_near(values: FloatArray) -> float:
    steps = np.diff(values[np.isfinite(values)])
    return float(np.median(steps)) if steps.size else 0.0


def pull_in_ends(values: FloatArray, step: float, longest: float) -> None:
    """A lone first or last stamp far from the rest belongs to a cut line."""
    if values.size > 2 and values[1] - values[0] > longest:
        values[0] = values[1] - step
    if values.size > 2 and values[-1] - values[-2] > longest:
        values[-1] = values[-2] + step


def unwrap_stamps(stamps: FloatArray, step: float, pause: float, request: Request) -> None:
    back = rows_after(stamps, lambda steps: steps < 0)
    steps = stamps[back] - stamps[back - 1]
    wraps = np.sort(_WRAPS)
    wrapped = steps + wraps[np.searchsorted(wraps, -steps).clip(max=wraps.size - 1)]
    is_wrap = (
        (wrapped >= 0) & (wrapped <= np.maximum(GAP_STEPS * pause, -steps / 100)) & (-steps > 10 * pause)
    )
    at_an_end = (back == 1) | (back == stamps.size - 1)
    restarts = ~is_wrap & ~at_an_end & (-steps > 10 * pause)
    _warn_of_restarts(restarts, "time", request)
    mended = np.select(
        [is_wrap, restarts, at_an_end], [wrapped, _RESTART_GAP * step + 4 * pause, step], steps
    )
    shift(stamps, back, mended - steps)
    np.maximum.accumulate(stamps, out=stamps)


def _warn_of_restarts(restarts: BoolArray, what: str, request: Request) -> None:
    if count := np.count_nonzero(restarts):
        times = "once" if count == 1 else f"{count} times"
        request.warnings.append(
            f"The {what} jumps back {times}, as after a reset; a short gap stands for each."
        )
