"""An exercise: how to draw inputs for a student's function, and how to judge its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgthesis.labs.calling import Outcome
from ecgthesis.labs.wire import decode, encode

#: A variant's numbers, which the lab's text gives and the student types in.
Given = dict[str, Any]
#: Takes the answer and then the arguments. Returns what is wrong, or "".
Judge = Callable[..., str]
CASES = 4


@dataclass(frozen=True)
class Exercise:
    #: The name of the student's function.
    name: str
    #: Takes a generator and the number of the case, so that each kind of input is sure to come up.
    draw: Callable[[np.random.Generator, int], tuple]
    judge: Judge
    ready_made: tuple[str, ...] = ()

    def cases(self, generator: np.random.Generator) -> list[Any]:
        """The encoded arguments of each case."""
        return [encode(self.draw(generator, case)) for case in range(CASES)]

    def fault(self, case: list[Any], outcome: Outcome) -> str:
        """What is wrong with the outcome of one case, or ""."""
        if "unwritten" in outcome:
            return "is not written yet."
        if "borrowed" in outcome:
            return f"calls the ready-made {outcome['borrowed']}. Here you write the method yourself."
        if "error" in outcome:
            return str(outcome["error"])
        return self.judge(decode(outcome["answer"]), *decode(case))


@dataclass(frozen=True)
class Like:
    """A judge that wants what `solve` gives, and knows the usual `mistakes`: each a hint and its answer."""

    solve: Callable[..., Any]
    hint: str
    mistakes: Sequence[tuple[str, Callable[..., Any]]]
    tolerance: float = 1e-7
    #: The answer must be made of integers, not of floats that equal them.
    integers: bool = False

    def __call__(self, answer: Any, *arguments: Any) -> str:
        difference = self._difference(answer, self.solve(*arguments))
        if not difference:
            if self.integers and any(
                np.size(part) and np.asarray(part).dtype.kind not in "iu" for part in _parts(answer)
            ):
                return "has the right values as floats; they must be integers. Did a / slip in for a //?"
            return ""
        with np.errstate(all="ignore"):
            for hint, mistaken in self.mistakes:
                if not self._difference(answer, mistaken(*arguments)):
                    return f"{difference} {hint}"
        return f"{difference} {'Is the return missing?' if answer is None else self.hint}"

    def _difference(self, answer: Any, expected: Any) -> str:
        if answer is None or expected is None:
            return "" if answer is expected else f"gave {_brief(answer)} where {_brief(expected)} is right."
        if isinstance(expected, tuple):
            if not (isinstance(answer, list) or np.ndim(answer)) or len(answer) != len(expected):
                return f"must return {len(expected)} values."
            found = enumerate(map(self._difference, answer, expected), 1)
            return next((f"(value {n} of {len(expected)}) {text}" for n, text in found if text), "")
        expected = np.asarray(expected)
        is_text = expected.dtype.kind == "U"
        try:
            answer = np.asarray(answer, str if is_text else float)
        except (ValueError, TypeError, OverflowError):
            return f"gave something that is not {'text' if is_text else 'a number'} or an array of such."
        if answer.shape != expected.shape:
            return f"gave {_size(answer)} instead of {_size(expected)}."
        if is_text or self.integers:
            wrong = answer != expected
        else:
            wrong = ~np.isclose(answer, expected, rtol=1e-7, atol=self.tolerance, equal_nan=True)
        if not wrong.any():
            return ""
        first = np.unravel_index(wrong.argmax(), wrong.shape)
        place = f" at index {', '.join(map(str, first))}" if first else ""
        return f"gave {_brief(answer[first])}{place} where {_brief(expected[first])} is right."


def _parts(answer: Any) -> Sequence[Any]:
    return answer if isinstance(answer, list) else [] if answer is None else [answer]


def _size(array: np.ndarray) -> str:
    return {0: "a single value", 1: f"an array of length {array.size}"}.get(
        array.ndim, f"shape {array.shape}"
    )


def _brief(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)[:60]


def pick(generator: np.random.Generator, low: float, high: float, digits: int) -> float:
    """A number for a variant, short enough to type."""
    return round(float(generator.uniform(low, high)), digits)
