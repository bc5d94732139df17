"""The Python reference of the firmware, which gives the same bytes for the same samples.

Each module mirrors the file of its name in ``firmware/core``. Nothing here needs a compiler, but for `builds`.
"""

from ecgthesis.device.converter import to_counts
from ecgthesis.device.reference import Device
from ecgthesis.device.replay import DumpCheck, check_dump

__all__ = ["Device", "DumpCheck", "check_dump", "to_counts"]
