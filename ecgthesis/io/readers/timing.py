"""Time stamps and sample counters: repair them, find the rate, and put the samples on an even grid.

Stamps are fine or coarse. Fine ones tell when each sample was taken, so uneven samples are interpolated.
Coarse ones, from a terminal or a slow clock, are shared by a burst of samples that were taken evenly; they
give only the rate and the gaps. Long columns are worked on in place and in pieces, to spare memory.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ecgthesis.arrays import BoolArray, FloatArray, IntArray, true_runs
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.readers.labels import SECONDS_PER_UNIT
from ecgthesis.io.readers.request import Request, empty_leads

_PIECE = 1_000_000
_GAP_STEPS = 3.5
#: The length of a gap whose true length is lost, in samples.
_RESTART_GAP = 500
# Units of time are a thousand apart, so at most one gives a rate in this range.
_PLAUSIBLE_HZ = (10, 5000)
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
    return np.count_nonzero((steps == 1) | wraps) > 0.8 * steps.size and np.mean((steps < 0) & ~wraps) < 0.07


def is_rising(values: FloatArray, coarse_allowed: bool = False) -> bool:
    """Whether a column rises as time does, but for a few wraps and faults."""
    steps = np.diff(values)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return (
        up >= 2
        and down <= max(1, up / (5 if coarse_allowed else 50))
        and (coarse_allowed or up > steps.size / 2)
    )


def is_coarse(stamps: FloatArray) -> bool:
    steps = np.abs(np.diff(stamps[:_PIECE]))
    return bool(np.mean(steps <= _usual_step(stamps) / 5) > 0.15)


def unwrap_counter(counts: FloatArray, request: Request) -> FloatArray | None:
    """Each row's sample number from 0, in place; None if no sample was lost."""
    _mend(counts)
    modulus = 2.0 ** math.ceil(math.log2(np.ptp(counts) + 1))
    back = _rows_after(counts, lambda steps: steps <= 0)
    if (
        back.size > 1 and np.mean((counts[back - 1] == counts.max()) & (counts[back] == counts.min())) > 0.5
    ) or (back.size == 1 and counts[back[0] - 1] == counts.max() and (counts.max() + 1) % 100 in (0, 1)):
        modulus = np.ptp(counts) + 1
    steps = counts[back] - counts[back - 1]
    wrapped = np.where(steps == 0, 1, steps % modulus)
    restarts = (wrapped > 256) & (wrapped > modulus / 100)
    _warn_of_restarts(np.count_nonzero(restarts), "counter", request)
    _shift(counts, back, np.where(restarts, _RESTART_GAP, wrapped) - steps)
    _pull_in_ends(counts, 1, 1)
    counts -= counts[0]
    lost = counts[-1] + 1 - counts.size - np.count_nonzero(restarts) * (_RESTART_GAP - 1)
    if lost > 0:
        request.warnings.append(f"The counter skips {lost:,.0f} samples; they are kept as gaps.")
    return counts if counts[-1] + 1 > counts.size else None


def spread(signals: FloatArray, sample_numbers: FloatArray) -> FloatArray:
    """Put each row at its sample number, with gaps between."""
    grid = empty_leads(len(signals), int(sample_numbers[-1]) + 1)
    for start, stop in _pieces(0, sample_numbers.size):
        grid[:, sample_numbers[start:stop].astype(np.int64)] = signals[:, start:stop]
    return grid


def to_grid(
    stamps: FloatArray, unit_s: float | None, signals: FloatArray, counts: FloatArray | None, request: Request
) -> tuple[FloatArray, float | None]:
    """Even samples and their rate in Hz, which is None if the stamps' unit cannot be told."""
    known = stamps[:_PIECE][np.isfinite(stamps[:_PIECE])]
    if np.count_nonzero(np.diff(known) < 0) > np.count_nonzero(np.diff(known) > 0):
        request.notes.append("The rows run from the newest to the oldest; turned them round.")
        stamps, signals, counts = stamps[::-1], signals[:, ::-1], None
    coarse = is_coarse(known)
    if stamps.size < 3 or not (step := _usual_step(known)):
        return signals, None
    _mend(stamps)
    pause = _usual_pause(stamps, step) if coarse else step
    _unwrap_stamps(stamps, step, pause, request)
    _pull_in_ends(stamps, step, _GAP_STEPS * pause)
    stamps -= stamps[0]
    if not stamps[:_PIECE][-1] > 0:
        return signals, None
    if unit_s is None:
        unit_s = _unit_of(step, request)
    if coarse:
        grid, period = _from_bursts(stamps, signals, counts, pause, request)
        slack = pause / 4
    else:
        grid, period = _from_fine_stamps(stamps, signals, request)
        slack = min(_resolution(known), period)
    return grid, unit_s and _round_rate(1 / (period * unit_s), slack / (period * signals.shape[1]))


def _pieces(start: int, stop: int) -> Iterator[tuple[int, int]]:
    return pairwise([*range(start, stop, _PIECE), stop])


def _rows_after(values: FloatArray, rule: Callable[[FloatArray], BoolArray]) -> IntArray:
    """The rows that follow a step which meets `rule`."""
    found = [
        start + np.flatnonzero(rule(np.diff(values[start - 1 : stop])))
        for start, stop in _pieces(1, values.size)
    ]
    return np.concatenate([np.empty(0, np.int64), *found])


def _shift(values: FloatArray, rows: IntArray, amounts: FloatArray) -> None:
    """Add each amount to its row and all later ones."""
    totals = np.concatenate([[0], np.cumsum(amounts)])
    for start, stop in _pieces(int(rows[0]), values.size) if rows.size else ():
        values[start:stop] += totals[np.searchsorted(rows, np.arange(start, stop), "right")]


def _usual_step(stamps: FloatArray) -> float:
    """The time from row to row, over stretches that are longer than a burst and mostly free of gaps."""
    head = stamps[:_PIECE]
    changes = max(1, np.count_nonzero(np.diff(head)))
    span = max(1, min(head.size // 3, max(256, 4 * head.size // changes)))
    return float(np.median(np.abs(head[span:] - head[:-span])) / span) if head.size > 1 else 0.0


def _usual_pause(stamps: FloatArray, step: float) -> float:
    """The time from one burst to the next."""
    steps = np.diff(stamps[:_PIECE])
    pauses = steps[steps > step]
    return float(np.median(pauses)) if pauses.size else step


def _resolution(stamps: FloatArray) -> float:
    """The last decimal place that the stamps use."""
    head = stamps[:1000]
    place = next(
        (10.0**-digits for digits in range(10) if np.allclose(head, head.round(digits), 0, 1e-11)), 0.0
    )
    return max(place, float(np.abs(stamps).max()) * 1e-15)


def _mend(values: FloatArray) -> None:
    """Fill in stamps that are missing, or out of order between two neighbours that are in order."""
    back = _rows_after(values, lambda steps: steps < 0)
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


def _pull_in_ends(values: FloatArray, step: float, longest: float) -> None:
    """A lone first or last stamp far from the rest belongs to a cut line."""
    if values.size > 2 and values[1] - values[0] > longest:
        values[0] = values[1] - step
    if values.size > 2 and values[-1] - values[-2] > longest:
        values[-1] = values[-2] + step


def _unwrap_stamps(stamps: FloatArray, step: float, pause: float, request: Request) -> None:
    back = _rows_after(stamps, lambda steps: steps < 0)
    steps = stamps[back] - stamps[back - 1]
    wraps = np.sort(_WRAPS)
    wrapped = steps + wraps[np.searchsorted(wraps, -steps).clip(max=wraps.size - 1)]
    is_wrap = (
        (wrapped >= 0) & (wrapped <= np.maximum(_GAP_STEPS * pause, -steps / 100)) & (-steps > 10 * pause)
    )
    at_an_end = (back == 1) | (back == stamps.size - 1)
    restarts = ~is_wrap & ~at_an_end & (-steps > 10 * pause)
    _warn_of_restarts(np.count_nonzero(restarts), "time", request)
    mended = np.select(
        [is_wrap, restarts, at_an_end], [wrapped, _RESTART_GAP * step + 4 * pause, step], steps
    )
    _shift(stamps, back, mended - steps)
    np.maximum.accumulate(stamps, out=stamps)


def _warn_of_restarts(count: int, what: str, request: Request) -> None:
    if count:
        times = "once" if count == 1 else f"{count} times"
        request.warnings.append(
            f"The {what} jumps back {times}, as after a reset; a short gap stands for each."
        )


def _unit_of(step: float, request: Request) -> float | None:
    for name in ("s", "ms", "us", "ns"):
        if _PLAUSIBLE_HZ[0] <= 1 / (step * SECONDS_PER_UNIT[name]) <= _PLAUSIBLE_HZ[1]:
            request.notes.append(
                f"The time has no stated unit; only {name} gives a rate that an ECG can have."
            )
            return SECONDS_PER_UNIT[name]
    return None


def _round_rate(rate_hz: float, share: float) -> float:
    """The roundest rate that the stamps cannot tell from the measured one."""
    rounded = (round(rate_hz, digits) for digits in range(-1, 7))
    return next((rate for rate in rounded if abs(rate - rate_hz) <= max(share, 1e-7) * rate_hz), rate_hz)


def _fine_period(stamps: FloatArray, starts: IntArray, stops: IntArray, median: float, slack: float) -> float:
    """The mean step within the runs, but a steady clock that lost single samples keeps its own."""
    covered = float(np.sum(stamps[stops - 1] - stamps[starts]))
    if not covered > 0:
        raise EcgThesisError("the time stamps do not advance evenly enough to give a rate")
    n_steps = stamps.size - starts.size
    skips = _rows_after(stamps, lambda steps: (steps > 1.6 * median) & (steps <= _GAP_STEPS * median))
    steps = np.diff(stamps[:_PIECE]) / median
    if not skips.size or np.mean(np.abs(steps - steps.round()) < 0.05 + min(slack, 0.4)) < 0.99:
        return covered / n_steps
    # Rounded stamps skip too, as Arduino's millis() does, but so evenly that they keep to a line.
    longest = np.argmax(stops - starts)
    run = stamps[starts[longest] : stops[longest]][:5000]
    rows = np.arange(run.size)
    if skips.size > n_steps / 200 and np.ptp(run - np.polyfit(rows, run, 1)[0] * rows) < 1.2 * median:
        return covered / n_steps
    lost = np.rint((stamps[skips] - stamps[skips - 1]) / median) - 1
    return covered / (n_steps + lost.sum())


def _from_fine_stamps(stamps: FloatArray, signals: FloatArray, request: Request) -> tuple[FloatArray, float]:
    steps = np.diff(stamps[:_PIECE])
    median = float(np.median(steps[steps > 0]))
    after_gaps = _rows_after(stamps, lambda steps: steps > _GAP_STEPS * median)
    starts, stops = np.append(0, after_gaps), np.append(after_gaps, stamps.size)
    slack = min(_resolution(stamps) / median, 1.0)
    period = _fine_period(stamps, starts, stops, median, slack)
    stamps /= period
    uneven = not all(
        [_snap(stamps[start:stop], max(0.1, slack)) for start, stop in zip(starts, stops, strict=True)]
    )
    if not uneven and not after_gaps.size and stamps[-1] - stamps[0] == stamps.size - 1:
        return signals, period
    if uneven:
        request.notes.append("The samples are unevenly spaced; interpolated them on an even grid.")
    stamps -= stamps[0]
    grid = empty_leads(len(signals), int(stamps[-1] + 0.5) + 1)
    for first, last in zip(starts, stops, strict=True):
        for start, stop in _pieces(first, last):
            rows = slice(max(first, start - 1), stop)
            places = np.arange(int(stamps[rows.start] + 0.5), int(stamps[stop - 1] + 0.5) + 1)
            # The next piece starts from this one's last row, and redoes the place that lies past it.
            places = places if rows.start == first else places[places >= stamps[rows.start]]
            for lead, signal in zip(grid, signals, strict=True):
                lead[places] = np.interp(places, stamps[rows], signal[rows])
    return grid, period


def _snap(places: FloatArray, tolerance: float) -> bool:
    """Move a run of samples to consecutive whole places, if it is that even. Then no value is altered."""
    offset = (places[0] + places[-1] - (places.size - 1)) / 2
    for start, stop in _pieces(0, places.size):
        if np.abs(places[start:stop] - np.arange(start, stop) - offset).max() > tolerance:
            return False
    for start, stop in _pieces(0, places.size):
        places[start:stop] = np.arange(start, stop) + round(offset)
    return True


def _from_bursts(
    stamps: FloatArray, signals: FloatArray, counts: FloatArray | None, pause: float, request: Request
) -> tuple[FloatArray, float]:
    """The last sample of a burst is the one that waited least, so the rate is fitted to those."""
    anchors = _rows_after(stamps, lambda steps: steps > pause / 4) - 1
    # A sketch prints its lead-off marks at another pace than its samples, so they end a run too.
    edges = true_runs(np.isnan(signals[0]))
    edges = edges[np.diff(edges).ravel() > 10].ravel()
    breaks = np.unique([0, *_rows_after(stamps, lambda steps: steps > 2.5 * pause), *edges, stamps.size])
    anchors = anchors[~np.isin(anchors + 1, breaks) & np.isfinite(signals[0, anchors])]
    run = np.searchsorted(breaks, anchors, "right") - 1
    numbers, times = anchors.astype(float) if counts is None else counts[anchors], stamps[anchors]
    size = np.bincount(run, minlength=breaks.size - 1).clip(1)
    mean_number, mean_time = (np.bincount(run, values, size.size) / size for values in (numbers, times))
    spread_of_numbers = numbers - mean_number[run]
    if not np.any(spread_of_numbers):
        if request.fs:
            return signals, math.inf
        raise EcgThesisError("the time stamps are too coarse to give a rate; give it with --fs HZ")
    period = float(spread_of_numbers @ (times - mean_time[run]) / (spread_of_numbers @ spread_of_numbers))
    drift = np.abs(times - mean_time[run] - period * spread_of_numbers)
    if np.percentile(drift, 95) > max(3 * pause, stamps[-1] / 200):
        request.warnings.append("The samples did not arrive at a steady rate, so intervals may be distorted.")

    # A late run follows lost samples. A run that is on time again followed only a stall of the computer.
    lags = (mean_time - period * mean_number) / period
    timed = np.unique(run)
    shifts, lag = np.zeros(size.size), lags[timed[0]]
    for index in timed[1:]:
        before = breaks[index] - 1
        spare = breaks[index] - breaks[index - 1] - 1 if np.isnan(signals[0, before]) else 0
        if abs(lags[index] - lag) > pause / period:
            shifts[index] = max(round(lags[index] - lag), -spare)
            lag += shifts[index]
    if counts is None and not shifts.any():
        return signals, period
    for start, stop in _pieces(0, stamps.size):
        stamps[start:stop] = np.arange(start, stop) if counts is None else counts[start:stop]
    _shift(stamps, breaks[:-1], shifts)
    return spread(signals, np.minimum(stamps, stamps[-1], out=stamps)), period
