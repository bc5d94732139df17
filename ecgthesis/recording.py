"""One lead of an ECG with its sampling rate."""

from dataclasses import dataclass

from ecgthesis.arrays import FloatArray, check_fs, check_signal

__all__ = ["Recording"]


@dataclass(frozen=True, eq=False)
class Recording:
    """An evenly sampled ECG. Gaps are NaN."""

    signal: FloatArray
    fs: float
    lead: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "signal", check_signal(self.signal))
        object.__setattr__(self, "fs", check_fs(self.fs))

    @property
    def duration_s(self) -> float:
        return len(self.signal) / self.fs
