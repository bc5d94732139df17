"""Arguments and answers as JSON, so that nothing a student's process writes is ever executed."""

from typing import Any

import numpy as np


def encode(value: Any) -> Any:
    """Raises TypeError for anything but numbers, text, bytes, None, and arrays, lists and tuples of them."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, list | tuple | range):
        return [encode(item) for item in value]
    if hasattr(value, "__array__") and np.asarray(value).dtype.kind in "biufU":
        array = np.asarray(value)
        return {"array": array.ravel().tolist(), "shape": array.shape, "kind": array.dtype.kind}
    if isinstance(value, np.ndarray):
        raise TypeError(f"an array of {value.dtype} values")
    raise TypeError(f"a {type(value).__name__}")


def decode(stored: Any) -> Any:
    if isinstance(stored, list):
        return [decode(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "bytes" in stored:
        return bytes.fromhex(stored["bytes"])
    dtype = {"b": bool, "i": np.int64, "u": np.int64, "f": float, "U": str}[stored["kind"]]
    return np.array(stored["array"], dtype).reshape(stored["shape"])
