"""Call a student's function and record what came of it. The notebook's check and the grader share this."""

import sys
from collections.abc import Collection
from types import FrameType
from typing import Any

from ecgthesis.labs.wire import decode, encode

#: Holds one of "answer", "unwritten", "error" and "borrowed".
Outcome = dict[str, Any]
_LIBRARIES = ("numpy", "scipy", "sklearn", "statsmodels", "wfdb")


def call(function: Any, encoded_arguments: list[Any], ready_made: Collection[str]) -> Outcome:
    """`ready_made` names library functions that would do the exercise; all of ecgthesis counts as such."""
    if not callable(function):
        return {"unwritten": True}
    borrowed: list[str] = []

    def watch(frame: FrameType, event: str, builtin: Any) -> None:
        if event == "call":
            module, name = str(frame.f_globals.get("__name__")), frame.f_code.co_name
            if module.startswith("ecgthesis.") or (name in ready_made and module.startswith(_LIBRARIES)):
                borrowed.append(name)
        elif event == "c_call" and builtin.__name__ in ready_made:
            borrowed.append(builtin.__name__)

    arguments, profiler = decode(encoded_arguments), sys.getprofile()
    try:
        sys.setprofile(watch)
        try:
            answer = function(*arguments)
        finally:
            sys.setprofile(profiler)
    except NotImplementedError:
        return {"unwritten": True}
    except (Exception, SystemExit) as error:
        return {"error": f"raised {type(error).__name__}: {error}"}
    if borrowed:
        return {"borrowed": borrowed[0]}
    try:
        return {"answer": encode(answer)}
    except TypeError as error:
        return {"error": f"returned {error}, where numbers or arrays of them are expected"}
