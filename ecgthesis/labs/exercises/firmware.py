"""Lab 6: integer firmware and its dumps."""

import math
from binascii import crc_hqx

import numpy as np
from numpy.random import Generator

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.io import protocol
from ecgthesis.io.protocol import FRAME_SAMPLES, FS, TOP_COUNT, WRAP
from ecgthesis.labs.exercise import Exercise, Given, Like

_TAPS = np.convolve([1, 0, 0, 0, -1], [1, 4, 6, 4, 1])


def given(generator: Generator) -> Given:
    return {
        "counts_per_mv": int(generator.integers(600, 1300)),
        "zero_count": int(generator.integers(1800, 2200)),
        "intervals": int(generator.integers(4, 9)),
    }


def _filtered(counts: IntArray) -> IntArray:
    return np.convolve(np.append(np.full(8, counts[0]), counts), _TAPS, "valid")


def _stream(history: list[int], count: int) -> tuple[int, IntArray]:
    latest = np.append(history, count)
    return int(_filtered(latest)[-1]), latest[1:]


def _samples_frame(line: bytes, *, checked: bool = True) -> tuple[int, list[int]] | None:
    if not checked and b"*" in line and line.startswith(b"$"):
        line = line[: line.index(b"*")]
        line += b"*%04X" % protocol.checksum(line[1:])
    decoded = protocol.decode(line.strip())
    if decoded is None or decoded[1].kind != "S":
        return None
    first, _, *counts = map(int, decoded[1].fields)
    return first, counts


def _signal(lines: list[bytes], *, gap: float | None = np.nan) -> FloatArray:
    frames = [frame for frame in map(_samples_frame, lines) if frame]
    if gap is None:
        return np.concatenate([counts for _, counts in frames])
    signal = np.full(frames[-1][0] + len(frames[-1][1]), gap)
    for first, counts in frames:
        signal[first : first + len(counts)] = counts
    return signal


def _line(generator: Generator, number: int) -> bytes:
    counts = generator.integers(1000, 3000, FRAME_SAMPLES)
    return protocol.encode(number, "S", FRAME_SAMPLES * number, 0, *counts)


def _corrupt(line: bytes) -> bytes:
    """One bit of the last count is flipped, which leaves a digit."""
    place = line.index(b"*") - 1
    return line[:place] + bytes([line[place] ^ 1]) + line[place + 1 :]


def _draw_line(generator: Generator, case: int) -> tuple:
    line = _line(generator, int(generator.integers(1000)))
    return ((line, _corrupt(line), line[:-4], protocol.encode(7, "RATE", 250, 75, 800, 0, 0))[case],)


def _draw_dump(generator: Generator, case: int) -> tuple:
    lines = [_line(generator, number) for number in range(8)]
    lines[case], lines[5] = _corrupt(lines[case]), lines[5][:30]
    return ([b"boot: \xff*ok*\r\n", *lines[:7], lines[6], b"\r\n", lines[7]],)


def _draw_beats(generator: Generator, case: int) -> tuple:
    """The counter wraps in every other case, and the rate's fraction is over a half in the first two."""
    while True:
        beats = np.cumsum(generator.integers(150, 260, 12))
        rates = 60 * FS * np.arange(1, 12) / (beats[-1] - beats[-2::-1])
        if case > 1 or np.all(rates[3:8] % 1 > 0.5):
            return (((beats - beats[-2] * (case % 2)) % WRAP).tolist(),)


def exercises(given: Given) -> list[Exercise]:
    intervals = given["intervals"]

    def exact_counts(millivolts: FloatArray) -> FloatArray:
        return given["zero_count"] + given["counts_per_mv"] * millivolts

    def rate_bpm(beats: list[int], n: int = intervals, *, rounded: bool = True) -> int:
        span = (beats[-1] - beats[-1 - n]) % WRAP
        return (60 * FS * n + span // 2 * rounded) // span

    return [
        Exercise(
            "to_counts",
            lambda generator, case: (np.append(generator.uniform(-1, 1, 20), [-4, 4]),),
            Like(
                lambda mv: np.rint(exact_counts(mv)).clip(0, TOP_COUNT),
                "Use your variant's gain and zero; round, clip, and convert with astype(int).",
                [
                    (
                        "astype(int) cuts the fraction off; round first.",
                        lambda mv: np.trunc(exact_counts(mv)).clip(0, TOP_COUNT),
                    ),
                    ("The converter saturates at 0 and 4095.", lambda mv: np.rint(exact_counts(mv))),
                    ("Twelve bits end at 4095.", lambda mv: np.rint(exact_counts(mv)).clip(0, TOP_COUNT + 1)),
                ],
                integers=True,
            ),
        ),
        Exercise(
            "wrap",
            lambda generator, case: (
                np.append(generator.integers(-100_000, 100_000, 10), 2 ** (7 + 3 * case) + np.array([-1, 0])),
                8 + 3 * case,
            ),
            Like(
                lambda values, bits: (values + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1),
                "Shift the range to start at 0, take the remainder by 2**bits, and shift back.",
                [
                    (
                        "That is unsigned; the upper half of the range is negative.",
                        lambda values, bits: values % 2**bits,
                    ),
                    (
                        "An integer does not saturate: it wraps round.",
                        lambda values, bits: values.clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1),
                    ),
                ],
                integers=True,
            ),
        ),
        Exercise(
            "filter_step",
            lambda generator, case: (generator.integers(0, 4096, 8).tolist(), int(generator.integers(4096))),
            Like(
                _stream,
                "Expand y1 in s[n] … s[n-8]; history[0] is s[n-8]. Drop that one, and append the new count.",
                [
                    (
                        "The sign is wrong: the newest sample has the weight +1.",
                        lambda *arguments: (-_stream(*arguments)[0], _stream(*arguments)[1]),
                    )
                ],
                integers=True,
            ),
        ),
        Exercise(
            "integer_root",
            lambda generator, case: (
                (
                    int(generator.integers(2**30, 2**31)) ** 2 - 1,
                    int(generator.integers(2, 60_000)) ** 2,
                    0,
                    int(generator.integers(2**32)),
                )[case],
            ),
            Like(
                math.isqrt,
                "Try each bit from the top, and keep it if the square is still at most n.",
                [
                    (
                        "A float has 53 bits and rounds this root up; use integers only.",
                        lambda n: int(math.sqrt(n)),
                    ),
                    (
                        "The root of a perfect square is exact: compare with <=.",
                        lambda n: math.isqrt(max(n - 1, 0)),
                    ),
                ],
                integers=True,
            ),
            ("isqrt", "sqrt"),
        ),
        Exercise(
            "heart_rate",
            _draw_beats,
            Like(
                rate_bpm,
                "Use your variant's number of intervals, and take their span modulo 2**32.",
                [
                    (
                        "// rounds down: add half the divisor first.",
                        lambda beats: rate_bpm(beats, rounded=False),
                    ),
                    ("n intervals lie between n + 1 beats.", lambda beats: rate_bpm(beats, intervals - 1)),
                ],
                integers=True,
            ),
        ),
        Exercise(
            "crc16",
            lambda generator, case: (generator.bytes(1 + 9 * case),),
            Like(
                protocol.checksum,
                "Test the top bit before the shift, and keep 16 bits with & 0xFFFF after it.",
                [("The register starts at 0xFFFF, not at 0.", lambda content: crc_hqx(content, 0))],
                integers=True,
            ),
            ("crc_hqx",),
        ),
        Exercise(
            "parse_samples",
            _draw_line,
            Like(
                _samples_frame,
                "The checksum covers what lies between $ and *. The counts start after the flags.",
                [
                    (
                        "The checksum of this line is wrong, so it must give None.",
                        lambda line: _samples_frame(line, checked=False),
                    )
                ],
                integers=True,
            ),
        ),
        Exercise(
            "read_samples",
            _draw_dump,
            Like(
                _signal,
                "Make an array of NaN up to the last sample, then put each frame at its own number.",
                [
                    (
                        "Joining the frames closes the gaps, which would shorten RR intervals.",
                        lambda lines: _signal(lines, gap=None),
                    ),
                    (
                        "A lost sample is NaN: 0 would be a real, very low voltage.",
                        lambda lines: _signal(lines, gap=0.0),
                    ),
                ],
            ),
        ),
    ]
